package wcsp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// ErrCosts is wrapped by the refusals that [Rescale] cures.
var ErrCosts = errors.New("wcsp cannot hold these costs")

// Write appends p as a wcsp file with the same optimum. It fails if the format cannot hold p's costs; see [Rescale].
func Write(out *bytes.Buffer, p *dcop.Problem, warn func(string)) error {
	if p.Objective == dcop.Maximize {
		return fmt.Errorf("%w: the problem maximises", ErrCosts)
	}
	p, err := tables.Freeze(p, "wcsp", warn)
	if err != nil {
		return err
	}
	p, err = tables.Rewrite(p, func(c dcop.Constraint) (*dcop.Table, error) { return tables.Tabulate(c.Table) })
	if err != nil {
		return fmt.Errorf("wcsp cannot hold %w", err)
	}
	p, err = naturalCosts(p)
	if err != nil {
		return err
	}
	warnOfNames(p, warn)
	_, high := tables.Totals(p)
	top := high.Scale(0) + 1
	if p.Cutoff != nil && p.Cutoff.Compare(dcop.Whole(dcop.MaxTotal)) <= 0 {
		top = roundUp(*p.Cutoff)
	}
	if top < 1 { // no total is allowed
		top, p.Constraints = 1, append(p.Constraints, dcop.Constraint{Table: tables.Constant(dcop.Forbidden())})
	}
	sizes, largest := make([]string, len(p.Variables)), 0
	for i, variable := range p.Variables {
		sizes[i], largest = strconv.Itoa(len(variable.Domain)), max(largest, len(variable.Domain))
	}
	name := strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' || strings.ContainsRune("#:<{", r) {
			return '_'
		}
		return r
	}, cmp.Or(p.Name, "problem"))
	fmt.Fprintf(out, "%s %d %d %d %d\n%s\n", name, len(p.Variables), largest, len(p.Constraints), top, strings.Join(sizes, " "))
	for _, constraint := range p.Constraints {
		writeFunction(out, constraint, top)
		if out.Len() > source.MaxBytes {
			return errkind.Errorf(dcop.ErrLimit, "wcsp cannot hold this problem within the limit of %d MiB; XCSP and YAML write a shared table once", source.MaxBytes>>20)
		}
	}
	return nil
}

func roundUp(cost dcop.Cost) int64 {
	nearest := cost.Scale(0)
	if dcop.Whole(nearest).Compare(cost) < 0 {
		return nearest + 1
	}
	return nearest
}

// naturalCosts returns p with the same totals and no negative cost.
func naturalCosts(p *dcop.Problem) (*dcop.Problem, error) {
	negative, seen := "", map[*dcop.Table]bool{}
	for _, constraint := range p.Constraints {
		if seen[constraint.Table] {
			continue
		}
		seen[constraint.Table] = true
		for cost := range constraint.Table.Costs() {
			if cost.Decimals() > 0 {
				return nil, fmt.Errorf("%w: constraint %q has the decimal cost %s", ErrCosts, constraint.Name, cost)
			} else if negative == "" && cost.Compare(dcop.Cost{}) < 0 {
				negative = fmt.Sprintf("constraint %q has the negative cost %s", constraint.Name, cost)
			}
		}
	}
	if negative == "" {
		return p, nil
	}
	low, _ := tables.Totals(p)
	if low.Compare(dcop.Cost{}) < 0 {
		return nil, fmt.Errorf("%w: %s", ErrCosts, negative)
	}
	shifted, err := fromZero(p, func(cost dcop.Cost) dcop.Cost { return cost })
	if err == nil {
		shifted.Constraints = append(shifted.Constraints, dcop.Constraint{Table: tables.Constant(low)})
	}
	return shifted, err
}

// fromZero changes every cost, and then shifts each table so that its lowest cost is 0.
func fromZero(p *dcop.Problem, change func(dcop.Cost) dcop.Cost) (*dcop.Problem, error) {
	return tables.Rewrite(p, func(constraint dcop.Constraint) (*dcop.Table, error) {
		low, high, _ := tables.Range(constraint.Table)
		shift := slices.MinFunc([]dcop.Cost{change(low), change(high)}, dcop.Cost.Compare).Neg()
		return tables.Map(constraint.Table, func(cost dcop.Cost) dcop.Cost { return change(cost).Add(shift) })
	})
}

func warnOfNames(p *dcop.Problem, warn func(string)) {
	renamed, regrouped := false, len(p.Agents()) < len(p.Variables)
	for i, variable := range p.Variables {
		renamed = renamed || variable.Name != "x"+strconv.Itoa(i)
		for index, value := range variable.Domain {
			renamed = renamed || value != dcop.Int(int64(index))
		}
	}
	if renamed {
		warn("wcsp holds no names or values: the variables become x0, x1, … in their order, and each value its place in its domain, from 0")
	}
	if regrouped {
		warn("wcsp holds no agents: each variable gets an agent of its own")
	}
}

func writeFunction(out *bytes.Buffer, constraint dcop.Constraint, top int64) {
	number := func(n int64, end byte) { out.Write(append(strconv.AppendInt(out.AvailableBuffer(), n, 10), end)) }
	capped := func(cost dcop.Cost) int64 {
		if cost.Compare(dcop.Whole(top)) >= 0 {
			return top
		}
		return cost.Scale(0)
	}
	table := constraint.Table
	number(int64(len(constraint.Scope)), ' ')
	if len(constraint.Scope) == 0 {
		number(capped(table.At()), ' ')
		number(0, '\n')
		return
	}
	for _, variable := range constraint.Scope {
		number(int64(variable), ' ')
	}
	var listed int64
	for range table.Listed() {
		listed++
	}
	if listed < table.Cells() {
		number(capped(table.Default()), ' ')
	} else {
		number(0, ' ') // no cell has the default, so it may be anything, even negative
	}
	number(listed, '\n')
	indices := make([]int, len(constraint.Scope))
	for cell, cost := range table.Listed() {
		table.Indices(cell, indices)
		for _, index := range indices {
			number(int64(index), ' ')
		}
		number(capped(cost), '\n')
	}
}
