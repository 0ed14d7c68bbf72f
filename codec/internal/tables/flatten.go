package tables

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Freeze returns p with each external variable made an ordinary one whose only value is its reading.
// Format names the format that needs this, for the warning.
func Freeze(p *dcop.Problem, format string, warn func(string)) (*dcop.Problem, error) {
	frozen := *p
	frozen.Variables, frozen.Constraints = slices.Clone(p.Variables), slices.Clone(p.Constraints)
	for i, variable := range p.Variables {
		if variable.External {
			frozen.Variables[i] = dcop.Variable{Name: variable.Name, Domain: variable.Domain[variable.Reading:][:1]}
			warn(fmt.Sprintf("%s has no external variables: %q is fixed at %s", format, variable.Name, variable.Domain[variable.Reading]))
		}
	}
	for i, constraint := range p.Constraints {
		if slices.ContainsFunc(constraint.Scope, func(variable int) bool { return p.Variables[variable].External }) {
			table, err := atReadings(p, constraint)
			if err != nil {
				return nil, fmt.Errorf("constraint %q: %w", constraint.Name, err)
			}
			frozen.Constraints[i].Table = table
		}
	}
	return &frozen, nil
}

func atReadings(p *dcop.Problem, constraint dcop.Constraint) (*dcop.Table, error) {
	if sum := constraint.Table.Sum(); sum != nil {
		return sumAtReadings(p, constraint.Scope, sum)
	}
	sizes := slices.Clone(constraint.Table.Sizes())
	for i, variable := range constraint.Scope {
		if p.Variables[variable].External {
			sizes[i] = 1
		}
	}
	builder, err := dcop.NewTable(sizes, constraint.Table.Default())
	if err != nil {
		return nil, err
	}
	indices := make([]int, len(sizes))
	for cell, cost := range constraint.Table.Listed() {
		constraint.Table.Indices(cell, indices)
		current := true
		for i, index := range constraint.Scope {
			if variable := p.Variables[index]; variable.External {
				current, indices[i] = current && indices[i] == variable.Reading, 0
			}
		}
		if current {
			builder.Set(indices, cost)
		}
	}
	return builder.Table(), nil
}

// Anchor returns p with each constant made a flat price on the first variable, for formats whose constraints need a scope.
func Anchor(p *dcop.Problem) *dcop.Problem {
	anchored := *p
	anchored.Constraints = slices.Clone(p.Constraints)
	for i, constraint := range p.Constraints {
		if len(constraint.Scope) == 0 && len(p.Variables) > 0 {
			table := Constant(constraint.Table.At(), len(p.Variables[0].Domain))
			anchored.Constraints[i] = dcop.Constraint{Name: constraint.Name, Scope: []int{0}, Table: table}
		}
	}
	return &anchored
}

// Totals returns a lower and an upper bound on the total of any assignment that breaks no constraint.
func Totals(p *dcop.Problem) (low, high dcop.Cost) {
	known := map[*dcop.Table][2]dcop.Cost{}
	for _, constraint := range p.Constraints {
		bounds, seen := known[constraint.Table]
		if !seen {
			bounds[0], bounds[1], _ = Range(constraint.Table)
			known[constraint.Table] = bounds
		}
		low, high = low.Add(bounds[0]), high.Add(bounds[1])
	}
	return low, high
}

// CutoffBinds reports whether p has a cutoff that some total might reach.
func CutoffBinds(p *dcop.Problem) bool {
	if p.Cutoff == nil {
		return false
	}
	low, high := Totals(p)
	return !p.Objective.Prefers(low, *p.Cutoff) || !p.Objective.Prefers(high, *p.Cutoff)
}

// Row is the cells of a table that have one cost.
type Row struct {
	Cost  dcop.Cost
	Cells []int64
}

// Rows groups a table's listed cells by cost, from the lowest.
func Rows(table *dcop.Table) (rows []Row) {
	place := map[dcop.Cost]int{}
	for cell, cost := range table.Listed() {
		at, seen := place[cost]
		if !seen {
			at, place[cost] = len(rows), len(rows)
			rows = append(rows, Row{Cost: cost})
		}
		rows[at].Cells = append(rows[at].Cells, cell)
	}
	slices.SortFunc(rows, func(a, b Row) int { return a.Cost.Compare(b.Cost) })
	return rows
}
