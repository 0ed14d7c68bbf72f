package slicing

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Restrict returns a whole problem with only the values that a slice allows. It shares the tables that do not change.
func (c Cutset) Restrict(whole *dcop.Part, s Slice) (*dcop.Part, error) {
	part, problem := *whole, *whole.Problem
	part.Problem, problem.Variables, problem.Constraints = &problem, slices.Clone(problem.Variables), slices.Clone(problem.Constraints)
	spans := make(map[int]Span, len(s))
	for i, span := range s {
		cut := c.Variables[i]
		index := slices.IndexFunc(problem.Variables, func(v dcop.Variable) bool { return v.Name == cut.Name })
		if index < 0 || problem.Variables[index].External || len(problem.Variables[index].Domain) != cut.Values {
			return nil, fmt.Errorf("the stored cutset names %.80q with %d values, and the problem decides no such variable", cut.Name, cut.Values)
		}
		variable := &problem.Variables[index]
		spans[index], variable.Domain = span, variable.Domain[span.First:span.Last+1]
		if variable.Initial != nil && !slices.Contains(variable.Domain, *variable.Initial) {
			variable.Initial = nil
		}
	}
	for i, constraint := range problem.Constraints {
		if !slices.ContainsFunc(constraint.Scope, func(index int) bool { _, cut := spans[index]; return cut }) {
			continue
		}
		kept := make([]Span, len(constraint.Scope))
		for place, index := range constraint.Scope {
			kept[place].First, kept[place].Last = spans[index].First, spans[index].First+len(problem.Variables[index].Domain)-1
		}
		var err error
		problem.Constraints[i].Table, err = restrictTable(constraint.Table, kept)
		if err != nil {
			return nil, fmt.Errorf("constraint %q: %w", constraint.Name, err)
		}
	}
	return &part, nil
}

func restrictTable(table *dcop.Table, kept []Span) (*dcop.Table, error) {
	if sum := table.Sum(); sum != nil {
		terms := make([][]int64, len(kept))
		for i, span := range kept {
			terms[i] = sum.Terms[i][span.First : span.Last+1]
		}
		return dcop.NewSumTable(dcop.Sum{Terms: terms, Steps: sum.Steps})
	}
	sizes := make([]int, len(kept))
	for i, span := range kept {
		sizes[i] = span.size()
	}
	builder, err := dcop.NewTable(sizes, table.Default())
	if err != nil {
		return nil, err
	}
	indices := make([]int, len(kept))
cells:
	for cell, cost := range table.Listed() {
		table.Indices(cell, indices)
		for i, span := range kept {
			if indices[i] < span.First || indices[i] > span.Last {
				continue cells
			}
			indices[i] -= span.First
		}
		builder.Set(indices, cost)
	}
	return builder.Table(), nil
}

// PlainBound returns the total of each constraint's best cost, which no assignment beats.
func PlainBound(problem *dcop.Problem) *dcop.Cost {
	var total dcop.Cost
	bests := map[*dcop.Table]dcop.Cost{}
	for _, constraint := range problem.Constraints {
		best, known := bests[constraint.Table]
		if !known {
			best = dcop.Forbidden()
			for cost := range constraint.Table.Costs() {
				if problem.Objective.Prefers(cost, best) {
					best = cost
				}
			}
			bests[constraint.Table] = best
		}
		total = total.Add(best)
	}
	if total.IsForbidden() {
		return nil
	}
	return &total
}

// interchangeable reports whether renaming the values, at all variables alike, changes no cost. It tries a swap and a
// rotation, from which every permutation can be made.
func interchangeable(problem *dcop.Problem) bool {
	size := len(problem.Variables[0].Domain)
	if size < 2 || slices.ContainsFunc(problem.Variables, func(v dcop.Variable) bool { return v.External || len(v.Domain) != size }) {
		return false
	}
	swap, rotate := func(value int) int { return value ^ max(0, 1-value/2) }, func(value int) int { return (value + 1) % size }
	checked := map[*dcop.Table]bool{}
	for _, constraint := range problem.Constraints {
		if table := constraint.Table; !checked[table] && (table.Sum() != nil || !keepsCosts(table, swap) || !keepsCosts(table, rotate)) {
			return false
		}
		checked[constraint.Table] = true
	}
	return true
}

// keepsCosts needs to look only at the listed cells, since a renaming that keeps them among themselves does so with the rest.
func keepsCosts(table *dcop.Table, rename func(int) int) bool {
	indices := make([]int, len(table.Sizes()))
	for cell, cost := range table.Listed() {
		table.Indices(cell, indices)
		for i, value := range indices {
			indices[i] = rename(value)
		}
		if table.At(indices...) != cost {
			return false
		}
	}
	return true
}
