package slicing

import (
	"cmp"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// MaxCutset is the most variables that a slice fixes.
const MaxCutset = 48

// Cutset lists the variables that slices fix, in the order in which they do.
type Cutset struct {
	Variables []Variable `json:"variables"`
	// Interchangeable says that all variables have the same number of values, and that no cost depends on which is which.
	Interchangeable bool `json:"interchangeable,omitempty"`
}

// Variable is one of a cutset.
type Variable struct {
	Name   string `json:"name"`
	Values int    `json:"values"`
	// Saving is the share of the work that lies in tables over the variable, once those before it are fixed.
	// The rest is repeated for each of its values.
	Saving float64 `json:"saving"`
}

// Table is one that an algorithm would join, by the indices of its variables in the problem.
type Table struct {
	Variables []int
	// Bits is the logarithm of its cells. Running totals may add to it, which no slice can fix.
	Bits float64
}

// Tables returns those of a tree over a problem's own variables.
func Tables(graph ordering.Graph, tree *ordering.Tree) []Table {
	tables := make([]Table, len(tree.Order))
	for vertex, separator := range tree.Separators {
		for _, member := range append(slices.Clip(separator), int32(vertex)) {
			tables[vertex].Variables = append(tables[vertex].Variables, int(member))
			tables[vertex].Bits += math.Log2(float64(graph.Sizes[member]))
		}
	}
	return tables
}

// Choose returns the cutset for some tables. Each next variable is in nearly as much of the remaining work as any,
// and of those has the most constraints, since fixing it also gives bounds the most.
func Choose(problem *dcop.Problem, tables []Table) (c Cutset) {
	const nearly = 0.95
	tables, degrees := slices.Clone(tables), make([]int, len(problem.Variables))
	for _, constraint := range problem.Constraints {
		for _, index := range constraint.Scope {
			degrees[index] += min(len(constraint.Scope)-1, 1)
		}
	}
	var free []int
	for index, variable := range problem.Variables {
		if !variable.External && len(variable.Domain) > 1 {
			free = append(free, index)
		}
	}
	for len(free) > 0 && len(c.Variables) < MaxCutset {
		shares := sharesOfWork(tables, len(problem.Variables))
		enough := nearly * shares[slices.MaxFunc(free, func(a, b int) int { return cmp.Compare(shares[a], shares[b]) })]
		chosen := -1
		for _, index := range free {
			if shares[index] >= enough && (chosen < 0 || cmp.Or(degrees[index]-degrees[chosen], cmp.Compare(shares[index], shares[chosen])) > 0) {
				chosen = index
			}
		}
		variable := problem.Variables[chosen]
		c.Variables = append(c.Variables, Variable{variable.Name, len(variable.Domain), math.Round(1000*shares[chosen]) / 1000})
		free = slices.DeleteFunc(free, func(index int) bool { return index == chosen })
		for i, table := range tables {
			if slices.Contains(table.Variables, chosen) {
				tables[i].Bits -= math.Log2(float64(len(variable.Domain)))
			}
		}
	}
	c.Interchangeable = len(c.Variables) > 0 && interchangeable(problem)
	return c
}

// sharesOfWork returns, for each variable, the share of all cells that lies in the tables over it.
func sharesOfWork(tables []Table, variables int) []float64 {
	shares, most, all := make([]float64, variables), 0.0, math.SmallestNonzeroFloat64
	for _, table := range tables {
		most = max(most, table.Bits)
	}
	for _, table := range tables {
		cells := math.Exp2(table.Bits - most)
		all += cells
		for _, index := range table.Variables {
			shares[index] += cells
		}
	}
	for index := range shares {
		shares[index] /= all
	}
	return shares
}

// Saves reports whether the parts of a slice would each be much less work than it is.
func (c Cutset) Saves(s Slice) bool {
	const enough = 0.6
	next := len(s)
	if next > 0 && s[next-1].size() > 1 {
		next--
	}
	return next < len(c.Variables) && c.Variables[next].Saving >= enough
}

// MayFit reports whether the tables of a slice that has run out of memory could be smaller in its parts.
func (c Cutset) MayFit(s Slice) bool {
	const mostSlices = 1 << 20
	alike := 1.0
	for i, span := range s {
		alike *= float64(c.Variables[i].Values) / float64(span.size())
	}
	return alike*MemoryParts <= mostSlices && c.Cut(s, MemoryParts) != nil
}
