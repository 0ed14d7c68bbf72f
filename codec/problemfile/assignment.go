package problemfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// LoadAssignment reads a value for every variable of a problem from JSON or YAML: a result of cecdpop or pyDcop, or a
// map from names to values. Total is the one that a result states, or nil. An external variable takes the
// result's reading if there is one. Of the options, only Stdin and Warn apply.
func LoadAssignment(path string, problem *dcop.Problem, options Options) (assignment dcop.Assignment, total *dcop.Cost, err error) {
	name, values, err := options.readValues(path, problem, false)
	if err != nil {
		return nil, nil, err
	}
	assignment = values.Assignment
	maps.Copy(assignment, values.Readings)
	for _, variable := range problem.Variables {
		switch _, given := assignment[variable.Name]; {
		case given:
		case variable.External:
			assignment[variable.Name] = variable.Domain[variable.Reading]
		default:
			return nil, nil, &FileError{File: name, Err: errkind.Errorf(dcop.ErrInvalidAssignment, "the assignment has no value for variable %q", variable.Name)}
		}
	}
	return assignment, values.Total, nil
}

// LoadStart reads values for a search to begin with, from the files that [LoadAssignment] reads. Any variable may be
// left out, or be null. External variables keep their readings, and are not returned.
func LoadStart(path string, problem *dcop.Problem, options Options) (dcop.Assignment, error) {
	return options.loadStart(path, problem, nil)
}

// LoadPartStart is [LoadStart] for the variables that a part's own agents decide. The file may be about the whole
// problem, so names that the part does not know are passed over.
func LoadPartStart(path string, part *dcop.Part, options Options) (dcop.Assignment, error) {
	return options.loadStart(path, part.Problem, part)
}

func (o Options) loadStart(path string, problem *dcop.Problem, part *dcop.Part) (dcop.Assignment, error) {
	name, values, err := o.readValues(path, problem, part != nil)
	if err != nil {
		return nil, err
	}
	start := values.Assignment
	for _, variable := range problem.Variables {
		value, given := start[variable.Name]
		if given && variable.External && value != variable.Domain[variable.Reading] {
			o.warn(fmt.Sprintf("%s: %q is an external variable, and keeps its reading of %s", name, variable.Name, variable.Domain[variable.Reading]))
		}
		if given && (variable.External || part != nil && !slices.Contains(part.Agents, variable.Owner())) {
			delete(start, variable.Name)
		}
	}
	if len(start) == 0 {
		o.warn(name + ": it has no value for any variable that is decided here")
	}
	return start, nil
}

// readValues also returns the name that messages call the file.
func (o Options) readValues(path string, problem *dcop.Problem, isPart bool) (name string, values pydcop.Values, err error) {
	var file *source.File
	file, err = o.open(path)
	if err != nil {
		return "", values, export(err)
	}
	file.Text = quoteEndless(file.Text)
	values, err = pydcop.ReadValues(file, problem, isPart)
	return file.Name, values, export(err)
}

var stringOrEndless = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?Infinity|NaN`)

// quoteEndless makes valid JSON of Python's, which has the bare words Infinity, -Infinity and NaN. It leaves other text alone.
func quoteEndless(text string) string {
	if !strings.Contains(text, "Infinity") && !strings.Contains(text, "NaN") {
		return text
	}
	quoted := stringOrEndless.ReplaceAllStringFunc(text, func(word string) string {
		if word[0] == '"' {
			return word
		}
		return `"` + word + `"`
	})
	if json.Valid([]byte(quoted)) {
		return quoted
	}
	return text
}
