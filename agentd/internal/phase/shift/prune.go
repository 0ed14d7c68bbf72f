package shift

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// All of this assumes that no sweep is under way, so that the variables of a factor agree on its vectors.

// Bound returns the node's share of the sum of the lowest shifted costs, which is table.Infinite if something has no
// allowed cell. Reach is the most by which one of its values or cells is above that lowest.
func (s *Shifter) Bound() (bound, reach int64) {
	own, excess := s.values()
	bound = own
	for _, cost := range excess {
		if cost < table.Infinite {
			reach = max(reach, cost)
		}
	}
	for i := range s.graph.Edges {
		if e := &s.graph.Edges[i]; e.Counted() {
			lowest, highest := s.shifted(e).extremes()
			bound, reach = factor.Add(bound, lowest), max(reach, highest-lowest)
		}
	}
	return bound, reach
}

// values returns the lowest of the variable's own shifted costs, and by how much each value raises the bound through
// those and through its factors.
func (s *Shifter) values() (lowest int64, excess []int64) {
	own := s.shiftedUnary(0)
	lowest = slices.Min(own)
	marginal := make([]int64, len(own))
	excess = make([]int64, len(own))
	add := func(costs []int64) {
		least := slices.Min(costs)
		for value, cost := range costs {
			if factor.Allowed(cost) {
				cost -= least
			}
			excess[value] = addExcess(excess[value], cost)
		}
	}
	add(own)
	for i := range s.graph.Edges {
		e := &s.graph.Edges[i]
		s.vectors.Marginal(e, marginal)
		for value, added := range s.vectors.Own(e) {
			marginal[value] = factor.Add(marginal[value], added)
		}
		add(marginal)
	}
	return lowest, excess
}

// addExcess differs from factor.Add in that a sum may be anything below table.Infinite.
func addExcess(a, b int64) int64 {
	if a == table.Infinite || b == table.Infinite {
		return table.Infinite
	}
	return a + b
}

// shiftedUnary returns the variable's own costs less its vectors, with some of the finest bits rounded away.
func (s *Shifter) shiftedUnary(dropped int) []int64 {
	costs := slices.Repeat([]int64{table.Infinite}, len(s.unary))
	for value, cost := range s.unary {
		if factor.Allowed(cost) {
			costs[value] = cost >> dropped
			for i := range s.graph.Edges {
				costs[value] -= round(s.vectors.Own(&s.graph.Edges[i])[value], dropped)
			}
		}
	}
	return costs
}

func round(cost int64, dropped int) int64 { return (cost + 1<<dropped>>1) >> dropped }

// Pruned returns the node's model of the shifted problem, in which each value and cell that would raise the bound by
// more than the task's slack is forbidden. Its costs are whole numbers, and the total of each assignment that it allows
// is that of the problem times 2^task.Bits. Local is the node's latest model.
func (s *Shifter) Pruned(local *model.Local, task *codec.PruneTask) *model.Local {
	dropped := s.graph.Bits - int(task.Bits)
	unary := s.shiftedUnary(dropped)
	_, excess := s.values()
	turn := slices.Index(task.Precedence, local.Variable)
	for value := range unary {
		if excess[value] > task.Slack || turn >= 0 && value > turn {
			unary[value] = table.Infinite
		}
	}
	constraints := []*model.Constraint{model.Derive(local.Variable, []string{local.Variable}, unaryCosts(unary))}
	for i := range s.graph.Edges {
		f := s.shifted(&s.graph.Edges[i])
		lowest, _ := f.extremes()
		f.worst, f.dropped = min(lowest, table.Infinite-1)+task.Slack, dropped
		for place, vector := range f.vectors {
			f.vectors[place] = slices.Clone(vector) // later sweeps must not change this tree's tables
		}
		constraints = append(constraints, model.Derive(f.Name, f.Variables, f))
	}
	return local.With(constraints)
}

// shiftedFactor is a factor with its vectors added, as [model.Costs].
type shiftedFactor struct {
	*factor.Factor
	vectors [][]int64
	worst   int64 // cells above it are forbidden
	dropped int   // bits
}

func (s *Shifter) shifted(e *factor.Edge) *shiftedFactor {
	f := &shiftedFactor{Factor: e.Factor, vectors: make([][]int64, len(e.Members))}
	for place := range f.vectors {
		f.vectors[place] = s.vectors.Of(e, place)
	}
	return f
}

func (f *shiftedFactor) extremes() (lowest, highest int64) {
	lowest, highest = table.Infinite, 0
	for values, cost := range f.All() {
		for place, value := range values {
			cost = factor.Add(cost, f.vectors[place][value])
		}
		if factor.Allowed(cost) {
			if lowest == table.Infinite {
				highest = cost
			}
			lowest, highest = min(lowest, cost), max(highest, cost)
		}
	}
	return lowest, highest
}

func (f *shiftedFactor) Sizes() []int { return f.Factor.Sizes }

func (f *shiftedFactor) At(values ...int) dcop.Cost { return f.cost(values, f.Factor.At(values)) }

// cost takes a value that is ruled out for one that adds nothing. No table has it, and so it makes no factor hard.
func (f *shiftedFactor) cost(values []int, cell int64) dcop.Cost {
	if !factor.Allowed(cell) {
		return dcop.Forbidden()
	}
	fine, coarse := cell, cell>>f.dropped
	for place, value := range values {
		added := f.vectors[place][value]
		if !factor.Allowed(added) {
			return dcop.Cost{}
		}
		fine, coarse = fine+added, coarse+round(added, f.dropped)
	}
	if fine > f.worst {
		return dcop.Forbidden()
	}
	return dcop.Whole(coarse)
}

func (f *shiftedFactor) Rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		for values, cell := range f.All() {
			if cost := f.cost(values, cell); !cost.IsForbidden() && !yield(values, cost) {
				return
			}
		}
	}
}

// unaryCosts are a variable's own, as [model.Costs].
type unaryCosts []int64

func (u unaryCosts) Sizes() []int { return []int{len(u)} }

func (u unaryCosts) At(values ...int) dcop.Cost {
	if u[values[0]] == table.Infinite {
		return dcop.Forbidden()
	}
	return dcop.Whole(u[values[0]])
}

func (u unaryCosts) Rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		for value, cost := range u {
			if cost != table.Infinite && !yield([]int{value}, dcop.Whole(cost)) {
				return
			}
		}
	}
}
