// Package shift moves cost between the constraints and the variables so that the total of every assignment stays the
// same, and the sum of their lowest costs, which is a bound, rises. It then forbids what that bound shows to be too costly.
//
// A variable adds a vector to each of its factors and takes the same from its own costs, so any vectors keep all totals.
// They are whole numbers at a finer scale than the costs, and the bound is worked out from the vectors as they stand.
// So it is proved, however they were chosen. They are chosen by sequential tree-reweighted message passing (Kolmogorov,
// "Convergent tree-reweighted message passing for energy minimization", 2006), with momentum. It assumes a [sweep].
//
// Say that x costs [0 3], y costs [2 0], and a constraint costs 4 unless they are equal. The lowest costs add up to 0.
// x adds its [0 3] to the constraint, whose lowest costs for y are then [0 3]. y takes those out, and has [2 3]. The
// bound is now 2. If an assignment of cost 3 is known, a better one costs 2, so y = 1 is in none and can be forbidden.
package shift

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Shifter keeps a node's vectors from one sweep to the next.
type Shifter struct {
	graph   *factor.Graph
	current *factor.Assignment
	vectors factor.Vectors
	unary   []int64 // the graph's, without the values that have been pruned since

	task     codec.ShiftTask
	previous []int64 // each own vector as its last visit would have left it without momentum
}

// New returns a shifter that has shifted nothing. Its sweeps leave their guess at the optimum in current.
func New(graph *factor.Graph, current *factor.Assignment) *Shifter {
	return &Shifter{graph: graph, current: current, vectors: graph.NewVectors(), unary: graph.Unary}
}

// RuleOut takes over the live values of the pruned problem. Later bounds hold only for that.
func (s *Shifter) RuleOut(pruned *model.Local) {
	s.graph.RuleOut(s.vectors, pruned)
	s.unary = slices.Clone(s.unary)
	for value := range s.unary {
		if !pruned.Live.Has(value) {
			s.unary[value] = table.Infinite
		}
	}
}

// Sweep returns the phase that carries out a task.
func (s *Shifter) Sweep(out phase.Outbox, task codec.ShiftTask) *sweep.Sweep {
	s.Begin(task)
	return sweep.New(out, s.graph, s.current, s, task.Passes, false)
}

// Begin prepares for a sweep, also one whose rule only builds on the shifter's.
func (s *Shifter) Begin(task codec.ShiftTask) {
	s.task = task
	if s.previous == nil {
		s.previous = make([]int64, len(s.graph.Edges)*len(s.unary))
	}
}

// Vectors is part of [sweep.Rule].
func (s *Shifter) Vectors(neighbour int) (factor.Vectors, []int) {
	return s.vectors, s.graph.Shared[neighbour]
}

// Message is part of [sweep.Rule].
func (s *Shifter) Message(told *codec.Sweep) codec.Message { return (*codec.Shift)(told) }

// Read is part of [sweep.Rule].
func (s *Shifter) Read(message codec.Message) *codec.Sweep {
	told, _ := message.(*codec.Shift)
	return (*codec.Sweep)(told)
}

// Checks counts every row of each factor.
func (s *Shifter) Checks() float64 { return s.graph.RowChecks() }

// Visit takes all that it can out of the factors, and shares it among those that later nodes will take from. The last
// pass shares it among all factors, which suits the mini-buckets better.
func (s *Shifter) Visit(pass sweep.Pass) { s.VisitWith(pass, s.unary) }

// VisitWith is Visit with new costs of the variable's own, which then hold. It returns by how much each value seems worse
// than the best, in the graph's room.
func (s *Shifter) VisitWith(pass sweep.Pass, unary []int64) []int64 {
	s.unary = unary
	g, size, ceiling := s.graph, len(s.unary), s.task.Passes.Ceiling
	room := g.Room(4)
	belief, scores, marginal, scratch := room[:size], room[size:2*size], room[2*size:3*size], room[3*size:]
	copy(belief, s.unary)
	copy(scores, s.unary)
	var incoming, outgoing int64
	for i := range g.Edges {
		e := &g.Edges[i]
		earlier, later := pass.Sides(e)
		own := s.vectors.Own(e)
		if earlier || pass.Number == 0 || pass.Last() {
			s.vectors.Marginal(e, marginal)
			factor.Normalise(marginal, s.unary, ceiling)
			complement(own, marginal, s.unary, ceiling)
		} else {
			complement(marginal, own, s.unary, ceiling) // nothing has changed since the last visit took it all
		}
		for value, cost := range marginal {
			belief[value] = factor.Add(belief[value], cost)
		}
		sweep.Decode(g, e, s.current, later, marginal, scores, scratch)
		if earlier {
			incoming++
		}
		if later {
			outgoing++
		}
	}
	s.current.Own = slices.Index(scores, slices.Min(scores))
	shares := max(incoming, outgoing)
	if pass.Last() {
		shares = int64(len(g.Edges)) + 1
	}
	factor.Normalise(belief, s.unary, table.Infinite)
	for i := range g.Edges {
		if _, later := pass.Sides(&g.Edges[i]); later || pass.Last() {
			s.share(i, belief, shares, pass)
		}
	}
	return belief
}

// complement writes the vector that cancels another, up to a constant.
func complement(result, costs, unary []int64, ceiling int64) {
	for value, cost := range costs {
		result[value] = -min(cost, ceiling)
	}
	factor.Normalise(result, unary, ceiling)
}

// share adds a share of the belief to one factor. Momentum speeds up the slow drift of cost across a dense graph
// several times, but it overshoots, so the last quarter of a sweep has none.
func (s *Shifter) share(edge int, belief []int64, shares int64, pass sweep.Pass) {
	own, previous := s.vectors.Own(&s.graph.Edges[edge]), s.previous[edge*len(belief):][:len(belief)]
	momentum := s.task.Momentum
	if pass.Number < 2 || 4*pass.Number >= 3*pass.Count || pass.Last() {
		momentum = 0
	}
	for value, cost := range belief {
		if factor.Allowed(s.unary[value]) {
			plain := own[value] + cost/shares
			own[value], previous[value] = plain+factor.Share(plain-previous[value], momentum), plain
		}
	}
	factor.Normalise(own, s.unary, s.task.Passes.Ceiling)
}
