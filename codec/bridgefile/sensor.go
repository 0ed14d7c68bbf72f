package bridgefile

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Sensor says how an external variable gets its readings.
type Sensor struct {
	Name, Topic string

	place         source.Place
	field         []string
	values        dictionary
	scale, offset float64
}

// Place returns the file and the line of the entry.
func (s *Sensor) Place() string { return s.place.String() }

// Field returns the keys that lead to the reading in a JSON message, or none if the whole payload is the reading.
func (s *Sensor) Field() []string { return slices.Clone(s.field) }

// Reading returns the JSON scalar that a message on the sensor's topic stands for.
// The errors are [ErrNoReading] and [ErrUntranslatable].
func (s *Sensor) Reading(payload []byte) ([]byte, error) {
	if len(payload) > MaxPayload {
		return nil, errkind.Errorf(ErrUntranslatable, "it is longer than %d bytes", MaxPayload)
	}
	raw, err := s.extract(bytes.TrimSpace(payload))
	if err != nil {
		return nil, err
	}
	reading := word{text: string(raw)}
	switch {
	case len(raw) == 0 || reading.text == "null":
		return nil, errkind.Errorf(ErrNoReading, "its reading is empty")
	case !json.Valid(raw):
		reading.isText = true
	case raw[0] == '{' || raw[0] == '[':
		return nil, errkind.Errorf(ErrUntranslatable, "the reading is not one value; name one with the key field%s", listKeys(raw))
	case raw[0] == '"':
		reading.isText = json.Unmarshal(raw, &reading.text) == nil
	}
	if translated, found := s.values.translate(reading.text); found {
		return []byte(translated.json()), nil
	}
	if s.scale == 1 && s.offset == 0 {
		return []byte(reading.json()), nil
	}
	return s.convert(reading.text)
}

func (s *Sensor) extract(payload json.RawMessage) (json.RawMessage, error) {
	if len(s.field) > 0 && len(payload) > 0 && !json.Valid(payload) {
		return nil, errkind.Errorf(ErrUntranslatable, "it is not JSON, so it has no field %q", strings.Join(s.field, "."))
	}
	for depth, key := range s.field {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		if json.Unmarshal(payload, &object) == nil && object[key] != nil {
			payload = object[key]
		} else if i, err := strconv.Atoi(key); err == nil && json.Unmarshal(payload, &list) == nil && 0 <= i && i < len(list) {
			payload = list[i]
		} else {
			return nil, errkind.Errorf(ErrNoReading, "it has no field %q%s", strings.Join(s.field[:depth+1], "."), listKeys(payload))
		}
	}
	return payload, nil
}

// listKeys ends a message with the first keys of a JSON object.
func listKeys(raw json.RawMessage) string {
	const most, longest = 12, 40
	var object map[string]json.RawMessage
	if json.Unmarshal(raw, &object) != nil || len(object) == 0 {
		return ""
	}
	keys := slices.Sorted(maps.Keys(object))
	keys = keys[:min(len(keys), most)]
	for i, key := range keys {
		keys[i] = key[:min(len(key), longest)]
	}
	return "; there are " + strings.Join(keys, ", ")
}

// convert keeps 12 digits, so that 150000 W at a scale of 0.001 is 150 kW, and not just above the domain.
func (s *Sensor) convert(text string) ([]byte, error) {
	const digits = 12
	rounded := func(number float64) float64 {
		number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', digits, 64), 64) // at worst it is infinite
		return number
	}
	if number, valid := finiteNumber(text); valid {
		if converted, err := json.Marshal(rounded(rounded(number*s.scale) + s.offset)); err == nil {
			return converted, nil
		}
	}
	return nil, errkind.Errorf(ErrUntranslatable, "%.40q is not a number that scale and offset can apply to", text)
}

// check leaves numbers and booleans to the run, which takes other spellings of them, and the nearest value.
func (s *Sensor) check(domain []dcop.Value) error {
	onlyTexts := !slices.ContainsFunc(domain, func(v dcop.Value) bool { return v.Kind() != dcop.KindText })
	for _, t := range s.values {
		_, isNumber := finiteNumber(t.to.text)
		if !hasMember(domain, t.to.text) && (onlyTexts || !isNumber && !hasMember(domain, "true")) {
			return t.place.Errorf("%.60q is not in the domain of %q; a sensor's values go from what the device sends to the domain", t.to.text, s.Name)
		}
	}
	return nil
}
