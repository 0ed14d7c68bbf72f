package tables

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Rewrite returns a copy of p with each table replaced. Change sees a shared table once, and it stays shared.
func Rewrite(p *dcop.Problem, change func(dcop.Constraint) (*dcop.Table, error)) (*dcop.Problem, error) {
	result := *p
	result.Constraints = slices.Clone(p.Constraints)
	changed := map[*dcop.Table]*dcop.Table{}
	for i, constraint := range p.Constraints {
		if changed[constraint.Table] == nil {
			table, err := change(constraint)
			if err != nil {
				return nil, fmt.Errorf("constraint %q: %w", constraint.Name, err)
			}
			changed[constraint.Table] = table
		}
		result.Constraints[i].Table = changed[constraint.Table]
	}
	return &result, nil
}

// Map returns a table with change applied to the default and to every cost that is not forbidden.
func Map(table *dcop.Table, change func(dcop.Cost) dcop.Cost) (*dcop.Table, error) {
	apply := func(cost dcop.Cost) dcop.Cost {
		if cost.IsForbidden() {
			return cost
		}
		return change(cost)
	}
	if sum := table.Sum(); sum != nil {
		return mapSum(sum, apply)
	}
	builder, err := dcop.NewTable(table.Sizes(), apply(table.Default()))
	if err != nil {
		return nil, err
	}
	for cell, cost := range table.Listed() {
		builder.SetCell(cell, apply(cost))
	}
	return builder.Table(), nil
}

// Range returns the lowest and the highest cost of an allowed cell. Both are 0 if there is none.
func Range(table *dcop.Table) (low, high dcop.Cost, allowed bool) {
	for cost := range table.Costs() {
		if cost.IsForbidden() {
			continue
		}
		if !allowed || cost.Compare(low) < 0 {
			low = cost
		}
		if !allowed || cost.Compare(high) > 0 {
			high = cost
		}
		allowed = true
	}
	return low, high, allowed
}

// Constant returns a table over the given sizes whose cells all cost the same. They must fit a table.
func Constant(cost dcop.Cost, sizes ...int) *dcop.Table {
	builder, err := dcop.NewTable(sizes, cost)
	if err != nil {
		panic(err)
	}
	return builder.Table()
}
