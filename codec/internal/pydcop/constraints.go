package pydcop

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

var constraintKeys = schema{
	vital: []string{"type", "variables", "default", "values", "function", "source", "partial", "terms", "steps"},
	other: []string{"name", "description"},
}

// tableKey is equal for constraints that can share a table.
type tableKey struct {
	rows     yamltree.ID
	fallback dcop.Cost
	module   *module
	shape    string
	// columns says where each column or argument comes from.
	columns string
}

func (r *reader) readConstraint(name string, e entry) error {
	what := named("constraint", name)
	if first, repeated := r.constraints[name]; repeated {
		return e.key.errorf("%s is also defined at %s; rename one to keep both, or remove one (pyDcop keeps the last)", what, first.Place())
	}
	r.constraints[name] = e.key.ID()
	found, err := r.fields(e.value, what, constraintKeys, r.room.fields)
	if err != nil {
		return err
	}
	if kind := found.get("type"); !kind.isNull() && strings.EqualFold(kind.Value, "sum") {
		return r.readSum(name, what, e.key, found)
	} else if !found.get("terms").isNull() || !found.get("steps").isNull() {
		r.warnOnce("terms", e.key, what+` does not have the type sum, so its "terms" and "steps" are ignored`)
	}
	isFunction, err := isIntention(what, e.key, found)
	if err != nil {
		return err
	}
	// pyDcop takes a function's scope from its names alone. In a part it must stay that of the neighbours' copies.
	var columns []int
	if !isFunction || r.isPart {
		if columns, err = r.columns(what, found.get("variables")); err != nil {
			return err
		}
	}
	if isFunction {
		return r.intention(name, what, e.key, found, columns)
	}
	constraint := dcop.Constraint{Name: name}
	constraint.Scope, constraint.Table, err = r.extension(what, e.key, found, columns)
	if err == nil {
		r.add(e.key, constraint)
	}
	return err
}

func (r *reader) add(at node, constraint dcop.Constraint) {
	r.problem.Constraints, r.places = append(r.problem.Constraints, constraint), append(r.places, at.ID())
}

func isIntention(what string, key node, found fields) (bool, error) {
	intention := !found.get("function").isNull()
	if kind := found.get("type"); !kind.isNull() {
		switch strings.ToLower(strings.TrimSpace(kind.Value)) {
		case "intention", "intentional", "intension", "intensional":
			intention = true
		case "extensional", "extension", "extentional":
			intention = false
		default:
			return false, kind.errorf("%s has the type %.40q; it must be intention or extensional%s",
				what, kind.Value, source.Hint(kind.Value, slices.Values([]string{"intention", "extensional"})))
		}
	}
	hasRows := !found.get("values").isMissing()
	switch {
	case intention && found.get("function").isNull():
		return false, key.errorf(`%s has the type intention but no "function"`, what)
	case intention && hasRows:
		return false, key.errorf(`%s has both a "function" and "values"; keep one`, what)
	case !intention && !found.get("function").isNull():
		return false, key.errorf(`%s has a "function", so its type must be intention`, what)
	case !intention && (found.get("variables").isNull() || !hasRows && found.get("default").isNull()):
		return false, key.errorf(`%s needs "variables" and "values", or a "function"; check the indentation of the lines below it`, what)
	}
	return intention, nil
}

func (r *reader) columns(what string, list node) (columns []int, err error) {
	columns = make([]int, 0, list.Len())
	for item := range list.Items() {
		variable, err := r.variableIndex(node{item}, what)
		if err != nil {
			return nil, err
		}
		columns = append(columns, variable)
	}
	return columns, nil
}

// signature describes the current layout's domains, for a [tableKey].
func (r *reader) signature() []byte {
	text := r.room.signature[:0]
	for _, dimension := range r.layout.Dimensions {
		text = append(strconv.AppendInt(text, int64(dimension), 10), ':')
		text = append(strconv.AppendInt(text, int64(r.declared[r.layout.Scope[dimension]].domain.number), 10), ' ')
	}
	r.room.signature = text
	return text
}
