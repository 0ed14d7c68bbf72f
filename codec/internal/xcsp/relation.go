package xcsp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// listed builds a relation's table for the current layout.
func (r *reader) listed(d *definition, arguments []argument) (*dcop.Table, error) {
	fallback, cost, soft, err := r.semantics(d, len(arguments))
	if err != nil {
		return nil, lineError{d.line, err}
	}
	builder, err := dcop.NewTable(r.layout.Sizes, fallback)
	if err != nil {
		return nil, err
	}
	if d.used { // it is read again, for other domains
		if err := r.budget.Cells(int64(len(d.text) / 4)); err != nil {
			return nil, err
		}
	}
	builder.Expect(min(strings.Count(d.text, "|")+1, len(d.text)/(2*len(arguments)+1)))
	tuple, priced, offset := make([]int, len(arguments)), !soft, 0
	for written := range strings.SplitSeq(d.text, "|") {
		values, inside := written, false
		if price, rest, found := strings.Cut(written, ":"); found && soft {
			cost, err = r.price(strings.TrimSpace(price), len(arguments))
			values, priced = rest, true
		} else if found {
			err = errors.New(`a tuple has a cost, so the semantics must be "soft"`)
		} else if strings.TrimSpace(written) == "" {
			offset += len(written) + 1
			continue
		} else if !priced {
			err = errors.New(`the first tuple of a soft relation needs a cost, as in "5: 1 2"`)
		}
		if err == nil {
			inside, err = r.lookUp(tuple, arguments, values)
		}
		if err != nil {
			offset += len(written) - len(strings.TrimLeft(written, " \t\n"))
			return nil, lineError{d.textLine + strings.Count(d.text[:offset], "\n"), err}
		}
		offset += len(written) + 1
		if inside {
			r.layout.Set(builder, tuple, cost)
		}
	}
	return builder.Table(), nil
}

// semantics returns the cost of the cells that a relation leaves out and, unless it is soft, of those that it lists.
func (r *reader) semantics(d *definition, arity int) (fallback, listed dcop.Cost, soft bool, err error) {
	semantics, written := strings.ToLower(d.attributes[1]), d.attributes[2]
	if semantics == "" && (written != "" || strings.Contains(d.text, ":")) {
		semantics = "soft" // as DCOPSolver reads it
	}
	if r.kind == "discsp" && semantics != "soft" {
		r.warnOnce("DisCSP", d.line, `conflicts are forbidden, as XCSP specifies; under type="DisCSP", DCOPSolver charges 1 for each instead, and so has an answer where none may be found here`)
	}
	switch {
	case semantics == "":
		return fallback, listed, false, errors.New("it has no semantics, and no costs; say whether its tuples are supports or conflicts")
	case semantics == "supports":
		return dcop.Forbidden(), dcop.Cost{}, false, nil
	case semantics == "conflicts":
		return dcop.Cost{}, dcop.Forbidden(), false, nil
	case semantics != "soft":
		hint := source.Hint(semantics, slices.Values([]string{"soft", "supports", "conflicts"}))
		return fallback, listed, false, fmt.Errorf("its semantics is %.40q; it must be soft, supports or conflicts%s", d.attributes[1], hint)
	case written == "":
		return dcop.Forbidden(), listed, true, nil
	default:
		fallback, err = r.price(written, arity)
		if err != nil {
			err = fmt.Errorf("defaultCost: %w", err)
		}
		return fallback, listed, true, err
	}
}

// price reads a tuple's cost. In an asymmetric problem each variable's agent may have its own, and all of them count.
func (r *reader) price(written string, arity int) (total dcop.Cost, err error) {
	total, err = tables.ParseCost(written, r.problem.Objective)
	if err == nil {
		return total, nil
	}
	shares := strings.Fields(written)
	switch {
	case len(shares) < 2, r.kind != "adcop" && len(shares) != arity:
		return total, err
	case r.kind != "adcop":
		return total, fmt.Errorf(`%w; a cost for each agent needs <presentation type="ADCOP">`, err)
	case len(shares) != arity:
		return total, fmt.Errorf("%.60q is %d costs, but the scope has %d variables", written, len(shares), arity)
	}
	total = dcop.Cost{}
	for _, share := range shares {
		cost, err := tables.ParseCost(share, r.problem.Objective)
		if err != nil {
			return total, err
		}
		if hugecost.Is(cost) || hugecost.Is(total) { // the worse stands for both
			if r.problem.Objective.Prefers(total, cost) {
				total = cost
			}
			continue
		}
		if sum := total.Float() + cost.Float(); math.Abs(sum) > dcop.MaxTotal && !math.IsInf(sum, 0) {
			return total, errkind.Errorf(dcop.ErrLimit, "the costs %.60q add up to more than 2^60 (1.15e18)", written)
		}
		total = total.Add(cost)
	}
	return total, nil
}

// lookUp turns a tuple's values into indices, and reports whether all are inside their domains.
func (r *reader) lookUp(tuple []int, arguments []argument, values string) (inside bool, err error) {
	inside, count := true, 0
	for word := range strings.FieldsSeq(values) {
		value, isNumber := parseValue(word)
		if !isNumber {
			return false, fmt.Errorf("the value %.40q is not a number", word)
		}
		if count < len(tuple) {
			index, found := r.domainOf[arguments[count].variable].index(value)
			tuple[count], inside = index, inside && found
		}
		count++
	}
	if count != len(tuple) {
		return false, fmt.Errorf("the tuple %.60q does not have one value for each of the scope's %d variables", strings.TrimSpace(values), len(tuple))
	}
	return inside, nil
}
