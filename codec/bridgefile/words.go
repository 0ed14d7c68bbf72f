package bridgefile

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

// word is a number, a boolean or a text.
type word struct {
	text   string
	isText bool
}

func wordOf(value dcop.Value) word {
	if value.Kind() == dcop.KindFloat { // devices read 1000000 more readily than 1e+06
		return word{text: strconv.FormatFloat(value.Float(), 'f', -1, 64)}
	}
	return word{value.String(), value.Kind() == dcop.KindText}
}

func (w word) json() string {
	if lower := strings.ToLower(w.text); !w.isText && json.Valid([]byte(lower)) { // YAML also has True, and 0x10
		return lower
	}
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(w.text) // any string has a JSON form
	return strings.TrimSuffix(quoted.String(), "\n")
}

func finiteNumber(text string) (number float64, valid bool) {
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
}

// looseForm is the same for texts that differ only in letter case, or in how they write a number.
func looseForm(text string) string {
	const exactUpTo = 1 << 53
	if number, valid := finiteNumber(text); valid && math.Abs(number) < exactUpTo {
		return strconv.FormatFloat(number, 'g', -1, 64)
	}
	return strings.ToLower(text)
}

// dictionary is the "values" of an entry.
type dictionary []translation

type translation struct {
	from, loosely string
	to            word
	place         source.Place
}

// translate takes an exact match, or else the one loose match.
func (d dictionary) translate(text string) (to word, found bool) {
	loosely, matches := looseForm(text), 0
	for _, t := range d {
		if t.from == text {
			return t.to, true
		}
		if t.loosely == loosely {
			to, matches = t.to, matches+1
		}
	}
	return to, matches == 1
}
