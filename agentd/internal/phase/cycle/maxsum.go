package cycle

import (
	"math"
	"math/bits"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/codec"
)

// maxSum is Max-Sum (Farinelli, Rogers, Petcu and Jennings, "Decentralised coordination of low-power embedded devices
// using the max-sum algorithm", 2008), damped in both directions (Cohen, Galiki and Zivan, "Governing convergence of
// Max-sum on DCOPs through damping and splitting", 2020). Each variable works out for itself what a factor would tell it,
// from what the factor's other variables have sent. So a cycle is one message on each edge.
type maxSum struct {
	graph   *factor.Graph
	current *factor.Assignment
	kept    uint64 // the damping, in 2^-64ths
	ceiling int64

	// preferences are the node's own costs with the paper's noise. All of that together is less than any two totals differ by.
	preferences []int64
	toFactors   factor.Vectors
	fromFactors []int64 // one after another
}

func newMaxSum(graph *factor.Graph, current *factor.Assignment, dice Dice, damping float64, begin *codec.Begin) *maxSum {
	m := &maxSum{
		graph: graph, current: current, kept: uint64(math.Ldexp(damping, 64)), ceiling: begin.Ceiling,
		preferences: slices.Clone(graph.Unary), toFactors: graph.NewVectors(), fromFactors: make([]int64, len(graph.Unary)*len(graph.Edges)),
	}
	for value, cost := range m.preferences {
		m.preferences[value] = factor.Add(cost, int64(dice.Below(int64(value), ForNoise, int(begin.Noise)+1)))
	}
	factor.Normalise(m.preferences, graph.Unary, m.ceiling)
	current.Own = slices.Index(m.preferences, slices.Min(m.preferences))
	for i := range graph.Edges {
		copy(m.toFactors.Own(&graph.Edges[i]), m.preferences)
	}
	return m
}

func (*maxSum) Exchanges() int64 { return 1 }

func (m *maxSum) Checks() float64 { return m.graph.RowChecks() }

func (m *maxSum) Tell(_ int64, neighbour int) codec.Step {
	return codec.Step{Vectors: m.graph.Pack(m.toFactors, m.graph.Shared[neighbour])}
}

func (m *maxSum) Fits(told *codec.Step, neighbour int) bool {
	return m.graph.Fits(told.Vectors, neighbour, m.graph.Shared[neighbour], m.ceiling)
}

func (m *maxSum) Hear(_ int64, told []*codec.Step) {
	g, size := m.graph, len(m.preferences)
	for i, theirs := range told {
		if theirs != nil {
			g.Unpack(m.toFactors, theirs.Vectors, i, g.Shared[i])
		}
	}
	room := g.Room(2)
	belief, fresh := room[:size], room[size:]
	copy(belief, m.preferences)
	for i := range g.Edges {
		m.toFactors.Marginal(&g.Edges[i], fresh)
		said := m.fromFactors[i*size:][:size]
		m.damp(said, fresh)
		for value, cost := range said {
			belief[value] = factor.Add(belief[value], cost)
		}
	}
	m.current.Own = slices.Index(belief, slices.Min(belief))
	for i := range g.Edges {
		for value, cost := range m.fromFactors[i*size:][:size] {
			fresh[value] = belief[value] - cost
		}
		m.damp(m.toFactors.Own(&g.Edges[i]), fresh)
	}
}

// damp moves a message towards a fresh one. It rounds that way too, so that a message that no longer changes is reached.
func (m *maxSum) damp(message, fresh []int64) {
	factor.Normalise(fresh, m.graph.Unary, m.ceiling)
	for value, cost := range fresh {
		lag := message[value] - cost
		left, _ := bits.Mul64(uint64(max(lag, -lag)), m.kept)
		switch {
		case !factor.Allowed(cost):
			message[value] = cost
		case lag < 0:
			message[value] = cost - int64(left)
		default:
			message[value] = cost + int64(left)
		}
	}
}
