package xcsp

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// maxNameWords is the most words that a variable's name may have and still be found in a scope.
	maxNameWords = 8
	// pairCells is what one pair of an allDifferent takes from the budget: about its size in memory.
	pairCells = 16
)

// tableKey is equal for constraints that can share a table.
type tableKey struct {
	definition *definition // nil for a pair of an allDifferent
	columns    string
}

// argument is a variable's index, or a constant if that is negative.
type argument struct {
	variable int
	constant number
}

func (r *reader) readConstraint(e *element) error {
	scope, reference := e.attributes[1], e.attributes[2]
	if scope == "" && e.parameters == "" {
		return errors.New("it has no scope")
	}
	list := scope
	if strings.TrimSpace(e.parameters) != "" {
		list = e.parameters
	}
	d := r.definitions[reference]
	switch global, isGlobal := e.global(); {
	case isGlobal && global == "alldifferent":
		return r.allDifferent(e.name(), list)
	case isGlobal && global == "weightedsum":
		return r.weightedSum(e)
	case isGlobal:
		return fmt.Errorf("the global constraint %q is not supported; only global:allDifferent and global:weightedSum are", reference)
	case d == nil:
		return fmt.Errorf("there is no relation, predicate or function %q%s", reference, source.Hint(reference, maps.Keys(r.definitions)))
	case d.tag == "relation":
		list = scope
	}
	arguments, err := r.arguments(list, d.tag != "relation")
	if err != nil {
		return err
	}
	constraint := dcop.Constraint{Name: e.name()}
	if d.tag != "relation" && r.isLarge(arguments) {
		constraint.Scope, constraint.Table, err = r.sumOrTable(d, arguments)
	} else {
		constraint.Scope, constraint.Table, err = r.table(d, arguments)
	}
	r.problem.Constraints = append(r.problem.Constraints, constraint)
	return err
}

func (r *reader) sumOrTable(d *definition, arguments []argument) (scope []int, table *dcop.Table, err error) {
	if err := d.prepare(len(arguments)); err != nil {
		return nil, nil, d.blame(err)
	}
	if key, err := r.lay(d, arguments); err == nil && r.shared[key] != nil {
		return r.layout.Scope, r.shared[key], nil
	}
	scope = variablesOf(arguments)
	table, obstacle := r.asSum(d, arguments, scope)
	if obstacle == nil {
		if key, err := r.lay(d, arguments); err == nil {
			r.shared[key] = table
		}
		return scope, table, nil
	}
	scope, table, err = r.table(d, arguments)
	if errors.Is(err, dcop.ErrLimit) {
		err = fmt.Errorf("%w. A function of one sum, such as le(add(mul(2,a),b,c),9), needs no table, but here %w", err, obstacle)
	}
	return scope, table, err
}

func (r *reader) table(d *definition, arguments []argument) (scope []int, table *dcop.Table, err error) {
	key, err := r.lay(d, arguments)
	if err != nil {
		return nil, nil, err
	}
	if r.shared[key] == nil {
		build := r.computed
		if d.tag == "relation" {
			build = r.listed
		}
		table, err = build(d, arguments)
		if err != nil {
			return nil, nil, d.blame(err)
		}
		r.shared[key], d.used = table, true
	}
	return r.layout.Scope, r.shared[key], nil
}

func (d *definition) blame(err error) error { return fmt.Errorf("%s %q: %w", d.tag, d.name(), err) }

// arguments reads a scope, or parameters, which may hold constants too.
func (r *reader) arguments(list string, constants bool) ([]argument, error) {
	words := strings.Fields(list)
	arguments := make([]argument, 0, len(words))
	for len(words) > 0 {
		variable, length, err := r.leadingVariable(words)
		if err != nil {
			return nil, err
		}
		next := argument{variable: variable}
		if length == 0 {
			var isNumber bool
			next.constant, isNumber = parseNumber(words[0])
			if !isNumber || !constants {
				return nil, fmt.Errorf("there is no variable %.60q%s", words[0], source.Hint(words[0], maps.Keys(r.variables)))
			}
		}
		arguments, words = append(arguments, next), words[max(length, 1):]
	}
	return arguments, nil
}

// leadingVariable finds the variable whose name, which may hold spaces, the words start with. Length is 0 if none does.
func (r *reader) leadingVariable(words []string) (variable, length int, err error) {
	variable = -1
	for count := 1; count <= min(len(words), r.longestName, maxNameWords); count++ {
		index, found := r.variables[strings.Join(words[:count], " ")]
		if !found {
			continue
		}
		if length > 0 {
			if _, restIsVariable := r.variables[words[length]]; restIsVariable {
				return 0, 0, fmt.Errorf("%q is one variable and also starts a list of several; take the spaces out of its name", r.problem.Variables[index].Name)
			}
		}
		variable, length = index, count
	}
	return variable, length, nil
}

// lay sets the layout for the arguments' variables.
func (r *reader) lay(d *definition, arguments []argument) (tableKey, error) {
	columns := make([]int, 0, len(arguments))
	for _, a := range arguments {
		if a.variable >= 0 {
			columns = append(columns, a.variable)
		}
	}
	if err := r.layout.Reset(r.problem.Variables, columns); err != nil {
		return tableKey{}, err
	}
	text, column := make([]byte, 0, 64), 0
	for _, a := range arguments {
		if a.variable < 0 {
			text = fmt.Appendf(text, "=%v ", a.constant)
			continue
		}
		text = append(strconv.AppendInt(text, int64(r.layout.Dimensions[column]), 10), ':')
		text = append(strconv.AppendInt(text, int64(r.domainOf[a.variable].number), 10), ' ')
		column++
	}
	return tableKey{d, string(text)}, nil
}

// allDifferent adds a constraint for each pair of the list.
func (r *reader) allDifferent(name, list string) error {
	arguments, err := r.arguments(strings.NewReplacer("[", " ", "]", " ").Replace(list), true)
	if inner, bracketed := strings.CutPrefix(strings.TrimSpace(list), "["); err != nil {
		// The names themselves may hold brackets, as x[0] does.
		if bracketed {
			inner = strings.TrimSuffix(inner, "]")
		}
		arguments, err = r.arguments(inner, true)
	}
	if err != nil {
		return err
	}
	if err := r.budget.Cells(pairCells * int64(len(arguments)) * int64(len(arguments)) / 2); err != nil {
		return err
	}
	for i, first := range arguments {
		for _, second := range arguments[i+1:] {
			key, err := r.lay(nil, []argument{first, second})
			if err == nil && r.shared[key] == nil {
				r.shared[key], err = r.different(first, second)
			}
			if err != nil {
				return err
			}
			r.problem.Constraints = append(r.problem.Constraints, dcop.Constraint{Name: name, Scope: r.layout.Scope, Table: r.shared[key]})
		}
	}
	return nil
}

func (r *reader) different(pair ...argument) (*dcop.Table, error) {
	builder, err := dcop.NewTable(r.layout.Sizes, dcop.Cost{})
	if err != nil {
		return nil, err
	}
	candidates, candidate := 1, func(int) number { return pair[0].constant }
	if pair[0].variable >= 0 {
		d := r.domainOf[pair[0].variable]
		candidates, candidate = len(d.values), d.written
	}
	for i := range candidates {
		value := candidate(i)
		tuple, shared := make([]int, 0, 2), true
		for _, a := range pair {
			if a.variable < 0 {
				shared = shared && a.constant.compare(value) == 0
				continue
			}
			index, found := r.domainOf[a.variable].index(value)
			tuple, shared = append(tuple, index), shared && found
		}
		if shared {
			r.layout.Set(builder, tuple, dcop.Forbidden())
		}
	}
	return builder.Table(), r.budget.Cells(2 * int64(candidates))
}
