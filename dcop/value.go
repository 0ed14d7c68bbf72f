package dcop

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Kind is the type of a [Value].
type Kind uint8

// The kinds of value that a domain can hold.
const (
	KindInt Kind = iota
	KindFloat
	KindText
	KindBool
)

// Value is one member of a domain. It keeps its type from the problem file to the result.
// Values are comparable; Int(1), Float(1) and Text("1") all differ.
type Value struct {
	text string
	bits uint64
	kind Kind
}

// Int returns a whole-number value.
func Int(n int64) Value { return Value{kind: KindInt, bits: uint64(n)} }

// Float returns a decimal value.
func Float(f float64) Value { return Value{kind: KindFloat, bits: math.Float64bits(f)} }

// Text returns a string value.
func Text(s string) Value { return Value{kind: KindText, text: s} }

// Bool returns a true or false value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, bits: 1}
	}
	return Value{kind: KindBool}
}

// Range returns the domain of whole numbers from first to last, both included.
func Range(first, last int) []Value {
	domain := make([]Value, max(0, last-first+1))
	for i := range domain {
		domain[i] = Int(int64(first + i))
	}
	return domain
}

// Texts returns a domain of strings.
func Texts(names ...string) []Value {
	domain := make([]Value, len(names))
	for i, name := range names {
		domain[i] = Text(name)
	}
	return domain
}

// Kind returns the value's type.
func (v Value) Kind() Kind { return v.kind }

// Int returns a number cut toward zero, 0 or 1 for a boolean, and 0 for text.
func (v Value) Int() int64 {
	if v.kind == KindFloat {
		return int64(v.Float())
	}
	return int64(v.bits)
}

// Float returns a number, 0 or 1 for a boolean, and 0 for text.
func (v Value) Float() float64 {
	if v.kind == KindFloat {
		return math.Float64frombits(v.bits)
	}
	return float64(int64(v.bits))
}

// Bool reports whether the value is true, a number other than zero, or text that is not empty.
func (v Value) Bool() bool { return v.Float() != 0 || v.text != "" }

// String returns the value as a person writes it. A float always has a point or an exponent.
func (v Value) String() string {
	switch v.kind {
	case KindText:
		return v.text
	case KindBool:
		return strconv.FormatBool(v.Bool())
	case KindFloat:
		text := strconv.FormatFloat(v.Float(), 'g', -1, 64)
		if strings.ContainsAny(text, ".eIN") {
			return text
		}
		return text + ".0"
	default:
		return strconv.FormatInt(v.Int(), 10)
	}
}

// MarshalJSON writes the value as the JSON number, string or boolean that it is.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.kind == KindText {
		return json.Marshal(v.text)
	}
	return []byte(v.String()), nil
}

// UnmarshalJSON reads a JSON number, string or boolean. A number with a point or an exponent is a float.
func (v *Value) UnmarshalJSON(data []byte) error {
	text := string(bytes.TrimSpace(data))
	if strings.HasPrefix(text, `"`) {
		*v = Value{kind: KindText}
		return json.Unmarshal(data, &v.text)
	}
	if text == "true" || text == "false" {
		*v = Bool(text == "true")
	} else if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		*v = Int(n)
	} else if f, err := strconv.ParseFloat(text, 64); err == nil {
		*v = Float(f)
	} else {
		return errkind.Errorf(ErrInvalidProblem, "%.40s is not a number, a string or a boolean", text)
	}
	return nil
}
