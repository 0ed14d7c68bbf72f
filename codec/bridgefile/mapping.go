// Package bridgefile reads the mapping between a run and the topics of an MQTT broker, and translates messages by it.
// docs/bridge.md describes the file.
package bridgefile

import (
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Version is the latest bridge_version that this package reads.
const Version = 1

// The limits, beside those of any YAML file.
const (
	// MaxEntries is the most sensors, and the most variables, in a mapping.
	MaxEntries = 100_000
	// MaxTopic is MQTT's limit on the bytes of a topic.
	MaxTopic = 65_535
	// MaxPayload is the most bytes in a sensor's message, and in a template.
	MaxPayload = 1 << 20
)

// The kinds of error, for [errors.Is].
var (
	// ErrInvalidMapping means that a mapping cannot be read, breaks a rule or does not fit its problem.
	// The message starts with the file and the line.
	ErrInvalidMapping = errors.New("invalid mapping")
	// ErrNoReading means that a message has no field for a sensor, or an empty one. Devices send such messages between others.
	ErrNoReading = errors.New("the message has no reading")
	// ErrUntranslatable means that a message or a value does not fit its entry.
	ErrUntranslatable = errors.New("the mapping cannot translate it")
)

// Mapping is a valid mapping, in the file's order. It is safe for concurrent use.
type Mapping struct {
	Sensors   []*Sensor
	Variables []*Variable
	// StatusTopic is where the run's status goes, if anywhere.
	StatusTopic string
}

// Options tune the reading. The zero value is ready to use.
type Options struct {
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Warn, if set, is told of a guess at the file's encoding.
	Warn func(string)
}

// Load reads the mapping at a path.
func Load(path string, options Options) (*Mapping, error) {
	var file *source.File
	var err error
	if path == "-" && options.Stdin != nil {
		file, err = source.Read("standard input", options.Stdin, options.Warn)
	} else {
		file, err = source.Open(path, options.Warn)
	}
	if err != nil {
		return nil, errkind.Mark(ErrInvalidMapping, err)
	}
	mapping, err := read(file)
	return mapping, errkind.Mark(ErrInvalidMapping, err)
}

// Check finds what a file alone cannot show: names and values that a problem does not have, and values of its
// variables that could not be sent.
func (m *Mapping) Check(problem *dcop.Problem) error {
	variables := make(map[string]dcop.Variable, len(problem.Variables))
	for _, variable := range problem.Variables {
		variables[variable.Name] = variable
	}
	domainOf := func(name string, place source.Place, external bool) ([]dcop.Value, error) {
		switch variable, found := variables[name]; {
		case !found:
			return nil, place.Errorf("the problem has nothing named %.60q%s", name, source.Hint(name, maps.Keys(variables)))
		case external && !variable.External:
			return nil, place.Errorf("the agents decide %q, so it belongs under variables", name)
		case !external && variable.External:
			return nil, place.Errorf("%q is an external variable, so it belongs under sensors", name)
		default:
			return variable.Domain, nil
		}
	}
	for _, sensor := range m.Sensors {
		domain, err := domainOf(sensor.Name, sensor.place, true)
		if err == nil {
			err = sensor.check(domain)
		}
		if err != nil {
			return errkind.Mark(ErrInvalidMapping, err)
		}
	}
	for _, variable := range m.Variables {
		domain, err := domainOf(variable.Name, variable.place, false)
		if err == nil {
			err = variable.check(domain)
		}
		if err != nil {
			return errkind.Mark(ErrInvalidMapping, err)
		}
	}
	return nil
}

func hasMember(domain []dcop.Value, text string) bool {
	return slices.ContainsFunc(domain, func(v dcop.Value) bool { return looseForm(wordOf(v).text) == looseForm(text) })
}
