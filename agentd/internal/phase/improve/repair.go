// Package improve finds good assignments with no pseudo-tree of the whole problem. It proves nothing.
//
//   - [Repair] is local search that mends broken hard constraints, by weighing each more whenever it stays broken
//     (Yokoo and Hirayama, "Distributed breakout algorithm for solving distributed constraint satisfaction problems", 1996).
//   - [MaxSum] builds an assignment from beliefs (Farinelli, Rogers, Petcu and Jennings, "Decentralised coordination of
//     low-power embedded devices using the max-sum algorithm", 2008). On a loopy graph those need not settle, so each node
//     holds on to a growing share of its own (reinforcement: Braunstein and Zecchina, "Learning by message passing in
//     networks of discrete synapses", 2006).
//   - [Piece] is large-neighbourhood search (Fioretto and others, "Distributed Large Neighborhood Search", 2015). DPOP
//     solves a narrow part of the graph exactly while the rest keeps its values.
//
// The first two assume a [sweep], and the third an assignment that breaks nothing and that all neighbours know.
//
// Say that x and y are 0, must be equal, and would each cost 1 less at 1. No single move helps. A piece with both has y
// tell x that it can change the total by [0 -1], as x stays or moves. With its own [0 -1], x moves, and so does y.
package improve

import (
	"math/rand/v2"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// A weight starts at firstWeight, gains as much whenever its factor stays broken, and loses a fifth of its gain
	// every fading passes, so that old conflicts do not hide new ones.
	firstWeight = 16
	fading      = 4
	// MaxConflict is the most that a node tells of the weight that a value would break.
	MaxConflict = 1 << 30
)

// Repair keeps a node's weights from one sweep to the next.
//
// Where one variable determines a neighbour, neither could move alone. So the two tell each other the weight that each
// of their values would break. The first of them in a pass chooses for both, and the second follows.
type Repair struct {
	graph   *factor.Graph
	current *factor.Assignment
	weights []int64                     // by edge
	tight   [][]int                     // by neighbour: the edge on which one of the two determines the other, if any
	pairs   map[*factor.Factor][][2]int // that each of those allows
	vectors factor.Vectors

	random   *rand.Rand
	start    int  // the value that the node was given, if any
	patient  bool // others were given values, so it waits a pass to hear them
	improves bool // it may also move for the sake of its costs
}

// NewRepair returns a node's local search on the current assignment.
func NewRepair(graph *factor.Graph, current *factor.Assignment) *Repair {
	r := &Repair{graph: graph, current: current, weights: slices.Repeat([]int64{firstWeight}, len(graph.Edges)), tight: make([][]int, len(graph.Neighbours))}
	for i := range graph.Edges {
		if e := &graph.Edges[i]; e.Hard && len(e.Members) == 2 && e.Rows <= int64(max(e.Sizes[0], e.Sizes[1])) && min(e.Sizes[0], e.Sizes[1]) > 1 {
			r.tight[e.Members[1-e.Self]] = []int{i}
			if r.vectors == nil {
				r.vectors, r.pairs = graph.NewVectors(), map[*factor.Factor][][2]int{}
			}
			for pair := range e.All() {
				r.pairs[e.Factor] = append(r.pairs[e.Factor], [2]int(pair))
			}
		}
	}
	return r
}

// Sweep returns the phase that carries out a task. Start is the node's value if the task names a source, or model.NoValue.
func (r *Repair) Sweep(out phase.Outbox, task codec.RepairTask, start int) *sweep.Sweep {
	r.random = newRandom(r.graph, task.Passes)
	r.start, r.patient, r.improves = model.NoValue, task.From == codec.FromHints, false
	if task.From != codec.FromCurrent {
		r.current.Set(r.graph.NewAssignment())
		if start != model.NoValue && factor.Allowed(r.graph.Unary[start]) {
			r.start = start
		}
		r.improves = r.start == model.NoValue
	}
	task.Passes.Ceiling = MaxConflict
	return sweep.New(out, r.graph, r.current, r, task.Passes, true)
}

func newRandom(graph *factor.Graph, passes codec.Passes) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(passes.Seed), model.Hash(graph.Variable)))
}

// Vectors is part of [sweep.Rule].
func (r *Repair) Vectors(neighbour int) (factor.Vectors, []int) { return r.vectors, r.tight[neighbour] }

// Message is part of [sweep.Rule].
func (r *Repair) Message(told *codec.Sweep) codec.Message { return (*codec.Move)(told) }

// Read is part of [sweep.Rule].
func (r *Repair) Read(message codec.Message) *codec.Sweep {
	told, _ := message.(*codec.Move)
	return (*codec.Sweep)(told)
}

// Checks counts each value against each factor.
func (r *Repair) Checks() float64 { return r.graph.ValueChecks() }

// Visit moves to the value that breaks the least weight, if the current one breaks any.
func (r *Repair) Visit(pass sweep.Pass) {
	g, size := r.graph, len(r.graph.Unary)
	if pass.Number == 0 && (r.start != model.NoValue || r.patient && !pass.Last()) {
		r.current.Own = r.start
		return
	}
	room := g.Room(4)
	conflicts, costs, ahead, scratch := room[:size], room[size:2*size], room[2*size:3*size], room[3*size:]
	clear(room)
	copy(costs, g.Unary)
	for i := range g.Edges {
		e := &g.Edges[i]
		if r.isTight(e) || !g.Given(e, r.current, scratch) {
			continue
		}
		for value, cost := range scratch {
			if factor.Allowed(cost) {
				costs[value] = factor.Add(costs[value], cost)
			} else {
				conflicts[value] += r.weights[i]
			}
		}
	}
	r.lookAhead(pass, conflicts, ahead, scratch)
	if own := r.current.Own; own == model.NoValue || ahead[own] > 0 || pass.Last() && r.improves {
		r.current.Own = r.best(ahead, costs, own != model.NoValue && ahead[own] > 0)
	}
	r.reweigh(pass)
}

func (r *Repair) isTight(e *factor.Edge) bool {
	return len(e.Members) == 2 && r.tight[e.Members[1-e.Self]] != nil
}

// lookAhead adds to the node's own conflicts those that its tight factors stand for, and tells the other ends its own.
func (r *Repair) lookAhead(pass sweep.Pass, conflicts, ahead, scratch []int64) {
	g := r.graph
	copy(ahead, conflicts)
	worst := slices.Max(conflicts)
	for neighbour, edges := range r.tight {
		if edges == nil {
			continue
		}
		e := &g.Edges[edges[0]]
		follows := (pass.Earlier(neighbour) || pass.Last()) && g.Given(e, r.current, scratch)
		if !follows {
			r.partnerConflicts(e, scratch)
		}
		for value, cost := range scratch {
			switch {
			case !factor.Allowed(cost):
				ahead[value] += 4*r.weights[edges[0]] + worst
			case !follows:
				ahead[value] += cost
			}
		}
		for value, weight := range conflicts {
			if factor.Allowed(g.Unary[value]) {
				r.vectors.Own(e)[value] = min(weight, MaxConflict)
			}
		}
	}
}

// partnerConflicts writes, for each of the node's values, the least weight that the other end of a tight factor would
// then break.
func (r *Repair) partnerConflicts(e *factor.Edge, least []int64) {
	theirs := r.vectors.Of(e, 1-e.Self)
	for value := range least {
		least[value] = table.Infinite
	}
	for _, pair := range r.pairs[e.Factor] {
		own := pair[e.Self]
		least[own] = min(least[own], theirs[pair[1-e.Self]])
	}
}

// best returns the live value with the least conflict, and of those the cheapest. In a conflict that is a random one at
// times, since two cheap values could otherwise take turns for ever.
func (r *Repair) best(conflicts, costs []int64, inConflict bool) int {
	heedsCost := !inConflict || r.random.IntN(2) == 0
	best, ties := model.NoValue, 0
	for value := range r.graph.Live.All() {
		switch {
		case best == model.NoValue, conflicts[value] < conflicts[best], conflicts[value] == conflicts[best] && heedsCost && costs[value] < costs[best]:
			best, ties = value, 1
		case conflicts[value] == conflicts[best] && (!heedsCost || costs[value] == costs[best]):
			ties++
			if r.random.IntN(ties) == 0 {
				best = value
			}
		}
	}
	return best
}

func (r *Repair) reweigh(pass sweep.Pass) {
	for i := range r.graph.Edges {
		e := &r.graph.Edges[i]
		if !e.Hard || r.isTight(e) && !pass.Earlier(e.Members[1-e.Self]) {
			continue
		}
		if values, complete := r.graph.Values(e, r.current); complete && !factor.Allowed(e.At(values)) {
			r.weights[i] = min(r.weights[i]+firstWeight, MaxConflict)
		} else if pass.Number%fading == fading-1 {
			r.weights[i] -= (r.weights[i] - firstWeight) / 5
		}
	}
}
