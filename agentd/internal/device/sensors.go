package device

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	maxReadingBytes = 64 << 10
	// maxComplaints bounds the refused readings that wait to be reported.
	maxComplaints = 16
	// maxListed bounds the values that a complaint lists.
	maxListed = 12

	// unevenNote ends the complaint of a reading that would be taken if its sensor were named as nearest. The command
	// knows it by these words, and adds its flag.
	unevenNote = "whose numbers are not evenly spaced and may be codes"
)

// sensors keeps the latest good reading of each external variable until the session takes it.
// Merging here, and not in a queue that could overflow, is what lets the last reading of a burst win.
type sensors struct {
	arrived chan struct{}

	mutex   sync.Mutex
	domains map[string][]dcop.Value
	// scales has the sensors whose readings count as the nearest value.
	scales         map[string]scale
	latest         map[string]reading
	complaints     []string
	heard          map[string]time.Time
	taken, ignored uint64
}

// newSensors gives a scale to each domain of evenly spaced numbers, and to those of the sensors named as nearest.
func newSensors(problem *dcop.Problem, nearest []string) *sensors {
	s := &sensors{
		domains: map[string][]dcop.Value{}, scales: map[string]scale{}, arrived: make(chan struct{}, 1),
		latest: map[string]reading{}, heard: map[string]time.Time{},
	}
	named := setOf(nearest)
	for _, variable := range problem.Variables {
		if !variable.External {
			continue
		}
		s.domains[variable.Name] = variable.Domain
		if scale := scaleOf(variable.Domain); scale != nil && (named[variable.Name] || scale.isEven()) {
			s.scales[variable.Name] = scale
		}
	}
	return s
}

// replace takes the sensors of another problem, and calls then before any reading for those is taken.
func (s *sensors) replace(problem *dcop.Problem, nearest []string, then func()) {
	next := newSensors(problem, nearest)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.domains, s.scales = next.domains, next.scales
	maps.DeleteFunc(s.latest, func(name string, r reading) bool { return !slices.Contains(s.domains[name], r.value) })
	then()
}

// CheckNearest refuses names that are not those of sensors with a domain of numbers.
func CheckNearest(problem *dcop.Problem, names []string) error {
	if len(names) == 0 {
		return nil
	}
	sensors := newSensors(problem, names)
	for _, name := range names {
		switch domain := sensors.domains[name]; {
		case domain == nil:
			return &dcop.OptionError{Option: "Nearest", Key: name, Err: errNoSensor}
		case sensors.scales[name] == nil:
			return &dcop.OptionError{Option: "Nearest", Key: name, Err: fmt.Errorf("its domain %s is not two or more different numbers", listValues(domain))}
		}
	}
	return nil
}

func (s *sensors) receive(message *nats.Msg) {
	name := nameAt(message.Subject, 3)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	reading, err := s.read(name, message.Data)
	defer signal(s.arrived)
	if err == nil {
		s.keep(name, reading)
		return
	}
	s.ignored++
	if len(s.complaints) < maxComplaints {
		s.complaints = append(s.complaints, fmt.Sprintf("ignored the reading %.40q of %.80q: %v", message.Data, name, err))
	}
}

// set takes readings from this process itself: all of them, or none.
func (s *sensors) set(values dcop.Assignment) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	readings := make(map[string]reading, len(values))
	for name, value := range values {
		reading, err := s.read(name, []byte(toJSON(value)))
		if err != nil {
			return errkind.Errorf(ErrBadReading, "the reading %.40q of %.80q: %w", value, name, err)
		}
		readings[name] = reading
	}
	for name, reading := range readings {
		s.keep(name, reading)
	}
	signal(s.arrived)
	return nil
}

func (s *sensors) keep(name string, reading reading) {
	if earlier, waiting := s.latest[name]; waiting {
		reading = reading.after(earlier)
	}
	s.latest[name], s.heard[name] = reading, time.Now()
	s.taken++
}

func (s *sensors) take() (latest map[string]reading, complaints []string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	latest, complaints = s.latest, s.complaints
	s.latest, s.complaints = map[string]reading{}, nil
	return latest, complaints
}

// lastHeard returns when each sensor last gave a good reading, changed or not.
func (s *sensors) lastHeard() map[string]time.Time {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return maps.Clone(s.heard)
}

func (s *sensors) counts() (taken, ignored uint64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.taken, s.ignored
}

// inDomain reports whether a value, as JSON, is a member of a sensor's domain.
func (s *sensors) inDomain(name, text string) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return indexOf(s.domains[name], text) >= 0
}

func (s *sensors) read(name string, payload []byte) (reading, error) {
	domain := s.domains[name]
	if domain == nil {
		return reading{}, errNoSensor
	}
	if len(payload) > maxReadingBytes {
		return reading{}, fmt.Errorf("it is longer than %d bytes", maxReadingBytes)
	}
	given, text := unwrap(name, payload)
	if value, found := member(domain, given, text); found {
		return reading{value: value}, nil
	}
	if number, valid := asNumber(text); valid && s.scales[name].covers(number.Float()) {
		return s.scales[name].nearest(number.Float()), nil
	} else if valid && scaleOf(domain).covers(number.Float()) {
		return reading{}, fmt.Errorf("it is outside the domain %s, %s", listValues(domain), unevenNote)
	}
	return reading{}, fmt.Errorf("it is outside the domain %s", listValues(domain))
}

// unwrap returns the value in a payload, and its text: a JSON scalar, the field "value" or the sensor's own field of a
// JSON object, or plain text.
func unwrap(sensor string, payload []byte) (given dcop.Value, text string) {
	payload = bytes.TrimSpace(payload)
	var fields map[string]json.RawMessage
	if json.Unmarshal(payload, &fields) == nil {
		if field, ok := fields["value"]; ok {
			payload = field
		} else if field, ok := fields[sensor]; ok {
			payload = field
		}
	}
	if json.Unmarshal(payload, &given) != nil {
		given = dcop.Text(string(payload))
	}
	if given.Kind() == dcop.KindText {
		return given, given.String()
	}
	return given, string(payload)
}

// member finds the member of a domain that a value means.
func member(domain []dcop.Value, given dcop.Value, text string) (dcop.Value, bool) {
	for _, means := range []func(dcop.Value) bool{
		func(v dcop.Value) bool { return v == given },
		func(v dcop.Value) bool { return v.String() == text },
		sameNumber(text),
		sameWord(text),
	} {
		if value, found := only(domain, means); found {
			return value, true
		}
	}
	return dcop.Value{}, false
}

// sameNumber lets 3, 3.0 and "3" stand for each other.
func sameNumber(text string) func(dcop.Value) bool {
	number, valid := asNumber(text)
	return func(v dcop.Value) bool {
		return valid && isNumber(v) && v.Float() == number.Float() && v.Int() == number.Int()
	}
}

func asNumber(text string) (number dcop.Value, valid bool) {
	valid = number.UnmarshalJSON([]byte(text)) == nil && isNumber(number)
	return number, valid
}

var truths = map[string]bool{"true": true, "on": true, "yes": true, "1": true, "false": false, "off": false, "no": false, "0": false}

// sameWord ignores letter case, and knows the words that switches use for true and false.
func sameWord(text string) func(dcop.Value) bool {
	truth, isTruth := truths[strings.ToLower(text)]
	return func(v dcop.Value) bool {
		return isTruth && v == dcop.Bool(truth) || strings.EqualFold(v.String(), text)
	}
}

// only returns the one value that matches. With two, the reading is ambiguous.
func only(domain []dcop.Value, matches func(dcop.Value) bool) (value dcop.Value, found bool) {
	for _, candidate := range domain {
		if matches(candidate) {
			if found {
				return dcop.Value{}, false
			}
			value, found = candidate, true
		}
	}
	return value, found
}

func listValues(domain []dcop.Value) string {
	var words []string
	for _, value := range domain[:min(len(domain), maxListed)] {
		words = append(words, toJSON(value))
	}
	if len(domain) > maxListed {
		words = append(words, "...", toJSON(domain[len(domain)-1]))
	}
	return "[" + strings.Join(words, ", ") + "]"
}

func toJSON(value dcop.Value) string {
	text, _ := value.MarshalJSON() // a member of a valid domain always has a JSON form
	return string(text)
}

func fromJSON(text string) (value dcop.Value, valid bool) {
	valid = json.Unmarshal([]byte(text), &value) == nil
	return value, valid
}

// nameAt returns the name in one token of a subject, or the token itself if it is not an escaped name.
func nameAt(subject string, position int) string {
	token := strings.Split(subject, ".")[position]
	if name, err := bus.Name(token); err == nil {
		return name
	}
	return token
}
