package python

import (
	"iter"
	"math"
	"strconv"
	"strings"
)

type kind uint8

const (
	unsetKind kind = iota
	noneKind
	boolKind
	intKind
	floatKind
	strKind
	tupleKind
	listKind
	setKind
	dictKind
	rangeKind
	viewKind // what keys(), values() and items() give
	iteratorKind
	functionKind
	moduleKind
	hugeKind
	symbolKind // only while tracing
)

func (k kind) String() string {
	return [...]string{"nothing", "None", "bool", "int", "float", "str", "tuple", "list", "set", "dict", "range",
		"dict view", "generator", "function", "module", "number beyond 64 bits", "value that depends on a variable"}[k]
}

// value is any Python value. Numbers need no object, and so no allocation.
type value struct {
	kind kind
	n    int64 // a bool, an int, the bits of a float, or the length of a range
	*object
}

type object struct {
	text        string
	items       []value     // a sequence's items, a set's members or a dict's keys
	values      []value     // a dict's
	places      map[key]int // in items, for a set or a dict
	start, step int64       // of a range
	epoch       *int
	generate    func(ordered bool) iter.Seq[value] // nil once it has been used
	run         func(call) value
	members     map[string]value
	home        home   // of a function
	receiver    *value // of a method
	*symbol
}

// home says where a function was defined.
type home uint8

const (
	builtIn home = iota
	inModule
	inConstraint
)

var none = value{kind: noneKind}

func integer(n int64) value { return value{kind: intKind, n: n} }

func float(f float64) value { return value{kind: floatKind, n: int64(math.Float64bits(f))} }

func str(text string) value { return value{kind: strKind, object: &object{text: text}} }

func boolean(b bool) value {
	if b {
		return value{kind: boolKind, n: 1}
	}
	return value{kind: boolKind}
}

func moduleOf(name string, members map[string]value) value {
	return value{kind: moduleKind, object: &object{text: name, members: members}}
}

func (v value) isInt() bool { return v.kind == intKind || v.kind == boolKind }

func (v value) isNumber() bool { return v.isInt() || v.kind == floatKind }

func (v value) isSequence() bool { return v.kind == tupleKind || v.kind == listKind }

func (v value) int() int64 {
	if !v.isInt() {
		fail("an int is needed, not a %s", v.kind)
	}
	return v.n
}

func (v value) float() float64 {
	if v.kind == floatKind {
		return math.Float64frombits(uint64(v.n))
	}
	if !v.isInt() {
		fail("a number is needed, not a %s", v.kind)
	}
	return float64(v.n)
}

func (v value) string() string {
	if v.kind != strKind {
		fail("a str is needed, not a %s", v.kind)
	}
	return v.text
}

func (v value) truth() bool {
	switch v.kind {
	case unsetKind, noneKind, boolKind, intKind, rangeKind:
		return v.n != 0
	case floatKind:
		return v.float() != 0
	case strKind:
		return v.text != ""
	case tupleKind, listKind, setKind, dictKind, viewKind:
		return len(v.items) > 0
	case symbolKind:
		fail("a condition that depends on a variable stands where no sum can follow it")
	}
	return true
}

// spelling is what Python's str gives for a simple value. For others, ok is false.
func (v value) spelling() (text string, ok bool) {
	switch v.kind {
	case noneKind:
		return "None", true
	case boolKind:
		return [...]string{"False", "True"}[v.n], true
	case intKind:
		return strconv.FormatInt(v.n, 10), true
	case floatKind:
		return spellFloat(v.float()), true
	case strKind:
		return v.text, true
	default:
		return "a " + v.kind.String(), false
	}
}

func spellFloat(f float64) string {
	if size := math.Abs(f); size != 0 && !(1e-4 <= size && size < 1e16) {
		return strings.TrimPrefix(strings.ToLower(strconv.FormatFloat(f, 'e', -1, 64)), "+")
	}
	text := strconv.FormatFloat(f, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}
