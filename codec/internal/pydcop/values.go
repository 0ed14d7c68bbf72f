package pydcop

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Values are what a result, or a plain map from names to values, gives to some variables of a problem.
type Values struct {
	// Assignment has a plain map's values. Readings has those of a result's external variables.
	Assignment, Readings dcop.Assignment
	// Total is the one that a result states, or nil.
	Total *dcop.Cost
}

type valuesReader struct {
	variables map[string]*dcop.Variable
	isPart    bool
}

// ReadValues reads JSON or YAML. A null is no value. The names that a problem lacks are errors, unless it is only a part.
func ReadValues(file *source.File, problem *dcop.Problem, isPart bool) (values Values, err error) {
	root, err := valuesRoot(file)
	if err != nil {
		return Values{}, err
	}
	entries, err := root.entries("the file")
	if err != nil {
		return Values{}, err
	}
	r := valuesReader{make(map[string]*dcop.Variable, len(problem.Variables)), isPart}
	for i := range problem.Variables {
		r.variables[norm.NFC.String(problem.Variables[i].Name)] = &problem.Variables[i]
	}
	for i := range problem.Variables { // an exact name comes before one that only looks the same
		r.variables[problem.Variables[i].Name] = &problem.Variables[i]
	}
	top := make(map[string]node, len(entries))
	for _, e := range entries {
		top[e.key.Value] = e.value
	}
	if assignment := top["assignment"]; !assignment.isNull() && assignment.Kind == yamltree.Map {
		return r.result(top)
	}
	// A part cannot know whether someone else has a variable of that name.
	if status := top["status"]; !status.isNull() && r.variables["status"] == nil && (!isPart || !top["algorithm"].isNull()) {
		return Values{}, invalid(status.errorf("the result has no assignment; its status is %.40q", status.Value))
	}
	values.Assignment, err = r.match(root, "the file")
	return values, err
}

func valuesRoot(file *source.File) (node, error) {
	const expected = "a result, or a map from variables to their values in JSON or YAML"
	var notJSON error
	if strings.HasPrefix(strings.TrimSpace(file.Text), "{") {
		notJSON = json.Unmarshal([]byte(file.Text), new(json.RawMessage))
		if notJSON == nil {
			root, err := yamltree.ReadJSON(file, 2)
			return node{root}, err
		}
	}
	roots, err := yamltree.Read(file, expected)
	if syntax, ok := errors.AsType[*json.SyntaxError](notJSON); ok && err != nil {
		return node{}, file.Offset(int(syntax.Offset)).Errorf("invalid JSON: %w", syntax)
	}
	if err != nil {
		return node{}, err
	}
	if len(roots) > 1 {
		return node{}, roots[1].Place().Errorf("a second document begins here; the file must be one map")
	}
	return node{roots[0]}, nil
}

func (r valuesReader) result(top map[string]node) (values Values, err error) {
	if cost := top["cost"]; !cost.isNull() && cost.isPlain() {
		if total, err := dcop.ParseCost(cost.Value); err == nil {
			values.Total = &total
		}
	}
	values.Assignment, err = r.match(top["assignment"], `"assignment"`)
	if err != nil {
		return Values{}, err
	}
	values.Readings, err = r.match(top["readings"], `"readings"`)
	return values, err
}

// match finds each written value in its variable's domain.
func (r valuesReader) match(written node, what string) (dcop.Assignment, error) {
	entries, err := written.entries(what)
	if err != nil {
		return nil, err
	}
	matched := make(dcop.Assignment, min(len(entries), len(r.variables)))
	for _, e := range entries {
		name := e.key.Value
		variable := cmp.Or(r.variables[name], r.variables[norm.NFC.String(name)])
		if variable == nil && !r.isPart {
			return nil, invalid(e.key.errorf("the problem has no variable %.60q%s", name, source.Hint(name, maps.Keys(r.variables))))
		}
		if variable == nil || e.value.isNull() {
			continue
		}
		value, err := e.value.member(variable)
		if err != nil {
			return nil, invalid(e.value.errorf("%w", err))
		}
		if first, repeated := matched[variable.Name]; repeated && first != value {
			return nil, invalid(e.key.errorf("variable %q has two values, %.60q and %.60q", name, first, value))
		}
		matched[variable.Name] = value
	}
	return matched, nil
}

func invalid(err error) error { return errkind.Mark(dcop.ErrInvalidAssignment, err) }
