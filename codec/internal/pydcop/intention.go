package pydcop

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

// formula is a constraint's function, with what "source" and "partial" add to it.
type formula struct {
	what     string
	code     node
	module   *module
	fixed    map[string]dcop.Value
	function *python.Function
}

// intention computes a table from a function. Its scope is the given variables, then those that the function names.
func (r *reader) intention(what string, key node, found fields, columns []int) (scope []int, table *dcop.Table, err error) {
	f, err := r.compile(what, found)
	if err != nil {
		return nil, nil, err
	}
	var fixed []byte
	for i, name := range f.function.Names {
		if value, isFixed := f.fixed[name]; isFixed {
			fixed = fmt.Appendf(fixed, "%d=%d%q", i, value.Kind(), value)
		} else {
			columns = append(columns, r.variables[name])
		}
	}
	if err := r.layout.Reset(r.problem.Variables, columns); err != nil {
		return nil, nil, key.errorf("%s: %w", what, err)
	}
	sharing := tableKey{module: f.module, shape: f.function.Shape, columns: string(append(r.signature(), fixed...))}
	if r.shared[sharing] == nil {
		var failure error
		price := r.pricer(f, r.layout.Scope)
		r.shared[sharing], err = r.budget.Compute(r.layout.Sizes, func(indices []int) (cost dcop.Cost, steps int, _ error) {
			cost, steps, failure = price(indices)
			return cost, steps, failure
		})
		if failure != nil {
			return nil, nil, failure
		} else if err != nil {
			return nil, nil, key.errorf("%s: %w", what, err)
		}
	}
	return r.layout.Scope, r.shared[sharing], nil
}

func (r *reader) compile(what string, found fields) (_ *formula, err error) {
	f := &formula{what: what, code: found["function"]}
	text, err := f.code.text("the function of " + what)
	if err != nil {
		return nil, err
	}
	if f.fixed, err = r.partial(what, found["partial"]); err != nil {
		return nil, err
	}
	var code *python.Module
	if path := found["source"]; !path.isNull() {
		if f.module, err = r.loadSource(what, path); err != nil {
			return nil, err
		}
		code = f.module.code
	}
	f.function, err = python.Compile(text, func(name string) bool {
		_, isVariable := r.variables[name]
		_, isFixed := f.fixed[name]
		return isVariable || isFixed
	}, code)
	if failure, failed := errors.AsType[*python.Error](err); failed {
		return nil, f.code.lineOfText(failure.Line).Errorf("%s: %w%s", what, err, r.advice(failure, f.code))
	}
	for _, name := range slices.Sorted(maps.Keys(f.fixed)) {
		if !slices.Contains(f.function.Names, name) {
			return nil, found["partial"].errorf("%s: partial fixes %q, which the function does not name%s", what, name, source.Hint(name, slices.Values(f.function.Names)))
		}
	}
	return f, err
}

func (r *reader) partial(what string, n node) (map[string]dcop.Value, error) {
	entries, err := n.entries("the partial of " + what)
	if len(entries) == 0 {
		return nil, err
	}
	fixed := map[string]dcop.Value{}
	for _, e := range entries {
		if fixed[e.key.Value], err = r.value(e.value, "a value in the partial of "+what); err != nil {
			return nil, err
		}
	}
	return fixed, nil
}

// advice returns the likely way out of a fault in a function's text, for the end of its message.
func (r *reader) advice(failure *python.Error, code node) string {
	switch name := strings.ToLower(failure.Unknown); {
	case name == "" && code.Style == 0 && strings.HasSuffix(failure.Message, "is never closed"):
		return "; inside { }, a function with a comma needs quotes around it"
	case name == "" && code.Style&yaml.LiteralStyle == 0 && strings.Contains(code.Value, "return"):
		return `; start code of several lines with "function: |"`
	case name == "":
		return ""
	case name == "inf" || name == "infinity":
		return "; write infinity as float('inf')"
	case name == "source":
		return `; name the Python file with "source: ./FILE.py"`
	}
	for _, variable := range r.problem.Variables {
		if len(variable.Name) > len(failure.Unknown) && strings.HasPrefix(variable.Name, failure.Unknown) && strings.Contains(code.Value, variable.Name) {
			return fmt.Sprintf("; write the name %q in backquotes", variable.Name)
		}
	}
	for _, d := range r.domains {
		if _, isValue := d.indices[dcop.Text(failure.Unknown)]; isValue {
			return fmt.Sprintf("; write the value as '%s', in quotes", failure.Unknown)
		}
	}
	return source.Hint(failure.Unknown, slices.Values(slices.AppendSeq(python.Predefined(), maps.Keys(r.variables))))
}

func (r *reader) pricer(f *formula, scope []int) tables.Price {
	names := f.function.Names
	arguments, dimensions := make([]dcop.Value, len(names)), make([]int, len(names))
	for i, name := range names {
		if value, isFixed := f.fixed[name]; isFixed {
			arguments[i], dimensions[i] = value, -1
		} else {
			dimensions[i] = slices.Index(scope, r.variables[name])
		}
	}
	return func(indices []int) (cost dcop.Cost, steps int, err error) {
		for i, dimension := range dimensions {
			if dimension >= 0 {
				arguments[i] = r.problem.Variables[scope[dimension]].Domain[indices[dimension]]
			}
		}
		result, steps, err := f.function.Call(arguments)
		switch {
		case err != nil:
		case result.Kind() != dcop.KindFloat:
			cost = dcop.Whole(result.Int())
		case math.IsInf(result.Float(), 0):
			cost, err = tables.Infinity(result.Float() < 0, r.problem.Objective)
		default:
			cost, err = dcop.Decimal(result.Float())
		}
		if err != nil {
			return cost, 0, f.failed(arguments, err)
		}
		return cost, steps, nil
	}
}

// failed words an error with the values that it happened on.
func (f *formula) failed(arguments []dcop.Value, err error) error {
	what, place := f.what, f.code.place()
	for i, name := range f.function.Names {
		separator, format := ",", "%s%s %s=%s"
		if i == 0 {
			separator = " at"
		}
		if arguments[i].Kind() == dcop.KindText {
			format = "%s%s %s=%q"
		}
		what = fmt.Sprintf(format, what, separator, name, arguments[i])
	}
	if failure, ok := errors.AsType[*python.Error](err); ok && failure.InModule {
		err = f.module.file.Line(failure.Line).Errorf("%w", err)
	} else if ok {
		place = f.code.lineOfText(failure.Line)
	}
	return place.Errorf("%s: %w", what, err)
}
