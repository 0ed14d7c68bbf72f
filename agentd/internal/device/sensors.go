package device

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	maxReadingBytes = 64 << 10
	// maxComplaints bounds the refused readings that wait to be reported.
	maxComplaints = 16
	// maxListed bounds the values that a complaint lists.
	maxListed = 12
)

// sensors keeps the latest good reading of each external variable until the session takes it.
// Merging here, and not in a queue that could overflow, is what lets the last reading of a burst win.
type sensors struct {
	domains map[string][]dcop.Value
	arrived chan struct{}

	mutex      sync.Mutex
	latest     dcop.Assignment
	complaints []string
}

func newSensors(problem *dcop.Problem) *sensors {
	s := &sensors{domains: map[string][]dcop.Value{}, arrived: make(chan struct{}, 1), latest: dcop.Assignment{}}
	for _, variable := range problem.Variables {
		if variable.External {
			s.domains[variable.Name] = variable.Domain
		}
	}
	return s
}

func (s *sensors) receive(message *nats.Msg) {
	name := nameAt(message.Subject, 3)
	value, err := s.read(name, message.Data)
	s.mutex.Lock()
	if err == nil {
		s.latest[name] = value
	} else if len(s.complaints) < maxComplaints {
		s.complaints = append(s.complaints, fmt.Sprintf("ignored the reading %.40q of %.80q: %v", message.Data, name, err))
	}
	s.mutex.Unlock()
	signal(s.arrived)
}

func (s *sensors) take() (latest dcop.Assignment, complaints []string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	latest, complaints = s.latest, s.complaints
	s.latest, s.complaints = dcop.Assignment{}, nil
	return latest, complaints
}

// inDomain reports whether a value, as JSON, is a member of a sensor's domain.
func (s *sensors) inDomain(name, text string) bool {
	return slices.ContainsFunc(s.domains[name], func(v dcop.Value) bool { return toJSON(v) == text })
}

func (s *sensors) read(name string, payload []byte) (dcop.Value, error) {
	domain := s.domains[name]
	if domain == nil {
		return dcop.Value{}, errors.New("the problem has no external variable of that name")
	}
	if len(payload) > maxReadingBytes {
		return dcop.Value{}, fmt.Errorf("it is longer than %d bytes", maxReadingBytes)
	}
	if value, found := parseReading(name, payload, domain); found {
		return value, nil
	}
	return dcop.Value{}, fmt.Errorf("it is outside the domain %s", listValues(domain))
}

// parseReading finds the member of a domain that a payload means: a JSON scalar, the field "value" or the
// sensor's own field of a JSON object, or plain text.
func parseReading(sensor string, payload []byte, domain []dcop.Value) (dcop.Value, bool) {
	payload = bytes.TrimSpace(payload)
	var fields map[string]json.RawMessage
	if json.Unmarshal(payload, &fields) == nil {
		if field, ok := fields["value"]; ok {
			payload = field
		} else if field, ok := fields[sensor]; ok {
			payload = field
		}
	}
	var given dcop.Value
	if json.Unmarshal(payload, &given) != nil {
		given = dcop.Text(string(payload))
	}
	text := string(payload)
	if given.Kind() == dcop.KindText {
		text = given.String()
	}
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
	isNumber := func(v dcop.Value) bool { return v.Kind() == dcop.KindInt || v.Kind() == dcop.KindFloat }
	var number dcop.Value
	valid := number.UnmarshalJSON([]byte(text)) == nil && isNumber(number)
	return func(v dcop.Value) bool {
		return valid && isNumber(v) && v.Float() == number.Float() && v.Int() == number.Int()
	}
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

// nameAt returns the name in one token of a subject, or the token itself if it is not an escaped name.
func nameAt(subject string, position int) string {
	token := strings.Split(subject, ".")[position]
	if name, err := bus.Name(token); err == nil {
		return name
	}
	return token
}
