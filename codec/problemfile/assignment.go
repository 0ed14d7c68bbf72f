package problemfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// LoadAssignment reads a value for every variable of a problem from JSON: a result of cecdpop or pyDcop, or an
// object from names to values. Total is the one that a result states, or nil. An external variable takes the
// result's reading if there is one. Of the options, only Stdin and Warn apply.
func LoadAssignment(path string, problem *dcop.Problem, options Options) (assignment dcop.Assignment, total *dcop.Cost, err error) {
	assignment, total, err = loadAssignment(path, problem, options)
	return assignment, total, export(err)
}

func loadAssignment(path string, problem *dcop.Problem, options Options) (assignment dcop.Assignment, total *dcop.Cost, err error) {
	file, err := options.open(path)
	if err != nil {
		return nil, nil, err
	}
	var fields map[string]json.RawMessage
	err = json.Unmarshal([]byte(file.Text), &fields)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, nil, file.Offset(int(syntax.Offset)).Errorf("invalid JSON: %w", err)
	} else if err != nil {
		return nil, nil, source.Errorf(file.Name, "an assignment must be a JSON object")
	}
	written := dcop.Assignment{}
	if strings.HasPrefix(string(fields["assignment"]), "{") {
		err = json.Unmarshal([]byte(file.Text), &struct{ Assignment, Readings *dcop.Assignment }{&written, &written})
		if cost, notNumber := dcop.ParseCost(string(fields["cost"])); notNumber == nil {
			total = &cost
		}
	} else if status := fields["status"]; status != nil && !slices.ContainsFunc(problem.Variables, func(v dcop.Variable) bool { return v.Name == "status" }) {
		err = fmt.Errorf("the result has no assignment; its status is %.40s", status)
	} else {
		err = json.Unmarshal([]byte(file.Text), &written)
	}
	if err == nil {
		assignment, err = match(problem, written)
	}
	if err != nil {
		return nil, nil, source.Errorf(file.Name, "%w", errkind.Mark(dcop.ErrInvalidAssignment, err))
	}
	return assignment, total, nil
}

// match finds each written value in its domain.
func match(problem *dcop.Problem, written dcop.Assignment) (dcop.Assignment, error) {
	matched := make(dcop.Assignment, len(problem.Variables))
	for _, variable := range problem.Variables {
		value, given := written[variable.Name]
		if !given && variable.External {
			value = variable.Domain[variable.Reading]
		} else if !given {
			return nil, fmt.Errorf("the assignment has no value for variable %q", variable.Name)
		}
		index := slices.Index(variable.Domain, value)
		if index < 0 {
			index = slices.IndexFunc(variable.Domain, func(member dcop.Value) bool { return alike(member, value) })
		}
		if index < 0 {
			return nil, fmt.Errorf("%.60q is not in the domain of variable %q", value, variable.Name)
		}
		matched[variable.Name] = variable.Domain[index]
	}
	for _, name := range slices.Sorted(maps.Keys(written)) {
		if _, known := matched[name]; !known {
			return nil, fmt.Errorf("the problem has no variable %.60q%s", name, source.Hint(name, maps.Keys(matched)))
		}
	}
	return matched, nil
}

// alike allows for what JSON tools do to values: 2.0 becomes 2, and 2 becomes "2".
func alike(a, b dcop.Value) bool {
	isNumber := func(v dcop.Value) bool { return v.Kind() == dcop.KindInt || v.Kind() == dcop.KindFloat }
	return a.String() == b.String() || a.Kind() != b.Kind() && isNumber(a) && isNumber(b) && a.Float() == b.Float()
}
