package pydcop

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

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
	f, err := r.readFormula(what, found)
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
		r.checkStrings(f, r.layout.Scope)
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

func (r *reader) readFormula(what string, found fields) (_ *formula, err error) {
	f := &formula{what: what, code: found["function"]}
	if _, err := f.code.text("the function of " + what); err != nil {
		return nil, err
	}
	f.fixed, err = r.partial(what, found["partial"])
	if err != nil {
		return nil, err
	}
	if path := found["source"]; !path.isNull() {
		f.module, err = r.loadSource(what, path)
		if err != nil {
			return nil, err
		}
	}
	f.function, err = r.compile(f)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(f.fixed)) {
		if !slices.Contains(f.function.Names, name) {
			return nil, found["partial"].errorf("%s: partial fixes %q, which the function does not name%s", what, name, source.Hint(name, slices.Values(f.function.Names)))
		}
	}
	return f, nil
}

// compilation is long code as it was last compiled. Aliases can use it far more often than the file's size shows.
type compilation struct {
	module   *module
	fixed    []string
	function *python.Function
}

func (r *reader) compile(f *formula) (*python.Function, error) {
	const longCode, stepsPerByte = 256, 128
	text, fixed := f.code.Value, slices.Sorted(maps.Keys(f.fixed))
	if last, seen := r.compiled[f.code.Node]; seen && last.module == f.module && slices.Equal(last.fixed, fixed) {
		return last.function, nil
	} else if seen {
		if err := r.budget.Steps(stepsPerByte * len(text)); err != nil {
			return nil, f.code.errorf("%s: %w", f.what, err)
		}
	}
	var code *python.Module
	if f.module != nil {
		code = f.module.code
	}
	function, err := python.Compile(text, func(name string) bool {
		_, isVariable := r.variables[name]
		_, isFixed := f.fixed[name]
		return isVariable || isFixed
	}, code)
	if failure, failed := errors.AsType[*python.Error](err); failed {
		return nil, f.code.lineOfText(failure.Line).Errorf("%s: %w%s", f.what, err, r.advice(failure, f.code))
	}
	if len(text) >= longCode && r.hasAliases {
		r.compiled[f.code.Node] = compilation{f.module, fixed, function}
	}
	return function, err
}

func (r *reader) partial(what string, n node) (map[string]dcop.Value, error) {
	entries, err := n.entries("the partial of " + what)
	if len(entries) == 0 {
		return nil, err
	}
	fixed := map[string]dcop.Value{}
	for _, e := range entries {
		fixed[e.key.Value], err = r.value(e.value, "a value in the partial of "+what)
		if err != nil {
			return nil, err
		}
	}
	return fixed, nil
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
