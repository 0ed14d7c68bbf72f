package xcsp

import (
	"errors"
	"fmt"
	"maps"
	"slices"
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
	if len(reference) > 7 && strings.EqualFold(reference[:7], "global:") {
		if !strings.EqualFold(strings.TrimSpace(reference[7:]), "allDifferent") {
			return fmt.Errorf("the global constraint %q is not supported; only global:allDifferent is", reference)
		}
		return r.allDifferent(e.name(), list)
	} else if d == nil {
		return fmt.Errorf("there is no relation, predicate or function %q%s", reference, source.Hint(reference, maps.Keys(r.definitions)))
	} else if d.tag == "relation" {
		list = scope
	}
	arguments, err := r.arguments(list, d.tag != "relation")
	if err != nil {
		return err
	}
	key, err := r.lay(d, arguments)
	if err != nil {
		return err
	}
	table := r.shared[key]
	if table == nil {
		build := r.computed
		if d.tag == "relation" {
			build = r.listed
		}
		if table, err = build(d, arguments); err != nil {
			return fmt.Errorf("%s %q: %w", d.tag, d.name(), err)
		}
		r.shared[key], d.used = table, true
	}
	r.problem.Constraints = append(r.problem.Constraints, dcop.Constraint{Name: e.name(), Scope: r.layout.Scope, Table: table})
	return nil
}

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
	if slices.ContainsFunc(arguments, func(a argument) bool { return a.constant.isFloat }) {
		return errors.New("allDifferent takes variables and whole numbers")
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
	candidates := []dcop.Value{dcop.Int(pair[0].constant.whole)}
	if pair[0].variable >= 0 {
		candidates = r.domainOf[pair[0].variable].values
	}
	for _, value := range candidates {
		tuple, shared := make([]int, 0, 2), true
		for _, a := range pair {
			if a.variable < 0 {
				shared = shared && a.constant.whole == value.Int()
				continue
			}
			index, found := r.domainOf[a.variable].index(value.Int())
			tuple, shared = append(tuple, index), shared && found
		}
		if shared {
			r.layout.Set(builder, tuple, dcop.Forbidden())
		}
	}
	return builder.Table(), r.budget.Cells(2 * int64(len(candidates)))
}
