package pydcop

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

// formula is a constraint's function, with what "source" and "partial" add to it.
type formula struct {
	name, what string
	key, code  node
	module     *module
	fixed      map[string]dcop.Value
	function   *python.Function

	scope, sizes []int
	// dimensions has the place in scope of each of the function's names, or -1 if it is fixed.
	dimensions []int
	// cells stops counting just past the limit of a table.
	cells   int64
	sharing tableKey
}

func (f *formula) fixedNames() []string {
	if len(f.fixed) == 0 {
		return nil
	}
	return slices.Sorted(maps.Keys(f.fixed))
}

// intention adds the constraint that a function states. Its scope is the given variables, then those that the function names.
func (r *reader) intention(name, what string, key node, found fields, columns []int) error {
	f, err := r.readFormula(what, found)
	if err != nil {
		return err
	}
	f.name, f.key = name, key
	r.layOut(f, columns)
	if table := r.shared[f.sharing]; table != nil {
		r.add(key, dcop.Constraint{Name: name, Scope: f.scope, Table: table})
		return nil
	}
	r.checkStrings(f, f.scope)
	var obstacle error
	if f.cells > maxPlainCells || len(f.scope) > tables.MaxArity {
		obstacle = r.addAsSums(f)
		if obstacle == nil {
			return nil
		}
	}
	table, err := r.tabulate(f)
	if obstacle != nil && errors.Is(err, dcop.ErrLimit) {
		return f.tooLarge(err, obstacle)
	} else if err != nil {
		return err
	}
	r.add(key, dcop.Constraint{Name: name, Scope: f.scope, Table: table})
	return nil
}

// layOut sets a formula's scope, and all that follows from it.
func (r *reader) layOut(f *formula, columns []int) {
	places, signature := map[int]int{}, r.room.signature[:0]
	most := max(len(columns), len(f.function.Names))
	f.cells, f.scope, f.sizes, f.dimensions = 1, slices.Grow(f.scope, most), make([]int, 0, most), make([]int, 0, most)
	place := func(variable int) int {
		if _, seen := places[variable]; !seen {
			size := len(r.problem.Variables[variable].Domain)
			places[variable], f.scope, f.sizes = len(f.scope), append(f.scope, variable), append(f.sizes, size)
			f.cells = min(f.cells*int64(size), dcop.MaxTableCells+1)
		}
		signature = append(strconv.AppendInt(signature, int64(places[variable]), 10), ':')
		signature = append(strconv.AppendInt(signature, int64(r.declared[variable].domain.number), 10), ' ')
		return places[variable]
	}
	for _, variable := range columns {
		place(variable)
	}
	for i, name := range f.function.Names {
		if value, isFixed := f.fixed[name]; isFixed {
			f.dimensions, signature = append(f.dimensions, -1), fmt.Appendf(signature, "%d=%d%q", i, value.Kind(), value)
		} else {
			f.dimensions = append(f.dimensions, place(r.variables[name]))
		}
	}
	r.room.signature = signature
	f.sharing = tableKey{module: f.module, shape: f.function.Shape, columns: string(signature)}
}

// tabulate runs a function for every cell.
func (r *reader) tabulate(f *formula) (*dcop.Table, error) {
	if table := r.shared[f.sharing]; table != nil {
		return table, nil
	} else if len(f.scope) > tables.MaxArity {
		return nil, f.key.errorf("%s: %w", f.what, tables.ErrArity)
	}
	var failure error
	price := r.pricer(f)
	table, err := r.budget.Compute(f.sizes, func(indices []int) (cost dcop.Cost, steps int, _ error) {
		cost, steps, failure = price(indices)
		return cost, steps, failure
	})
	if failure != nil {
		return nil, failure
	} else if err != nil {
		return nil, f.key.errorf("%s: %w", f.what, err)
	}
	r.shared[f.sharing] = table
	return table, nil
}

func (r *reader) readFormula(what string, found fields) (_ *formula, err error) {
	f := &formula{what: what, code: found.get("function")}
	if f.code.Kind != yamltree.Scalar {
		return nil, f.code.notText("the function of " + what)
	}
	f.fixed, err = r.partial(what, found.get("partial"))
	if err != nil {
		return nil, err
	}
	if path := found.get("source"); !path.isNull() {
		f.module, err = r.loadSource(what, path)
		if err != nil {
			return nil, err
		}
	}
	f.function, err = r.compile(f)
	if err != nil {
		return nil, err
	}
	for _, name := range f.fixedNames() {
		if !slices.Contains(f.function.Names, name) {
			return nil, found.get("partial").errorf("%s: partial fixes %q, which the function does not name%s", what, name, source.Hint(name, slices.Values(f.function.Names)))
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
	text, fixed := f.code.Value, f.fixedNames()
	if last, seen := r.compiled[f.code.ID()]; seen && last.module == f.module && slices.Equal(last.fixed, fixed) {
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
	function, err := r.compiler.Compile(text, func(name string) bool {
		_, isVariable := r.variables[name]
		_, isFixed := f.fixed[name]
		return isVariable || isFixed
	}, code)
	if failure, failed := errors.AsType[*python.Error](err); failed {
		return nil, f.code.lineOfText(failure.Line).Errorf("%s: %w%s", f.what, err, r.advice(failure, f.code))
	}
	if len(text) >= longCode && r.hasAliases {
		r.compiled[f.code.ID()] = compilation{f.module, fixed, function}
	}
	return function, err
}

func (r *reader) partial(what string, n node) (map[string]dcop.Value, error) {
	if n.isNull() {
		return nil, nil
	}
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

func (r *reader) pricer(f *formula) tables.Price {
	arguments := make([]dcop.Value, len(f.dimensions))
	for i, name := range f.function.Names {
		arguments[i] = f.fixed[name]
	}
	return func(indices []int) (cost dcop.Cost, steps int, err error) {
		for i, dimension := range f.dimensions {
			if dimension >= 0 {
				arguments[i] = r.problem.Variables[f.scope[dimension]].Domain[indices[dimension]]
			}
		}
		result, steps, err := f.function.Call(arguments)
		if err == nil {
			cost, err = r.costOf(result)
		}
		if err != nil {
			return cost, 0, f.failed(arguments, err)
		}
		return cost, steps, nil
	}
}

// costOf returns the cost that a function's result stands for.
func (r *reader) costOf(result dcop.Value) (dcop.Cost, error) {
	if result.Kind() != dcop.KindFloat {
		return tables.WholeCost(result.Int(), r.problem.Objective)
	}
	return tables.FloatCost(result.Float(), r.problem.Objective)
}

// failed words an error with the values that it happened on.
func (f *formula) failed(arguments []dcop.Value, err error) error {
	what, place := f.what, f.code.Place()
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
