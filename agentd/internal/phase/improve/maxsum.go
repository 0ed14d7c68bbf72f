package improve

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/codec"
)

// greedyPasses end a sweep of Max-Sum. In them a node takes the best value for its neighbours' values, not their beliefs.
const greedyPasses = 2

// MaxSum is the rule of one sweep. A node's vector for a factor is its belief without what that factor has said.
type MaxSum struct {
	graph   *factor.Graph
	current *factor.Assignment
	task    codec.MaxSumTask

	vectors   factor.Vectors
	marginals []int64 // what each factor has said, one after another
	held      []int64 // the share of its last belief that the node holds on to
	// penalty stands in for a forbidden cell. Beliefs go round the cycles of a graph, and infinite ones would soon rule out everything.
	penalty int64
}

// NewMaxSum returns the phase that replaces the current assignment with a new one.
func NewMaxSum(out phase.Outbox, graph *factor.Graph, current *factor.Assignment, task codec.MaxSumTask) *sweep.Sweep {
	const noiseShare = 128
	size := len(graph.Unary)
	m := &MaxSum{graph: graph, current: current, task: task, vectors: graph.NewVectors(), marginals: make([]int64, size*len(graph.Edges)), held: slices.Clone(graph.Unary)}
	factor.Normalise(m.held, graph.Unary, task.Passes.Ceiling)
	widest := int64(1) << graph.Bits
	for value := range graph.Live.All() {
		if factor.Allowed(m.held[value]) {
			widest = max(widest, m.held[value])
		}
	}
	all := widest
	for i := range graph.Edges {
		spread := max(0, graph.Edges[i].Highest-graph.Edges[i].Lowest)
		widest, all = max(widest, spread), all+spread
	}
	m.penalty = min(all, task.Passes.Ceiling)
	random := newRandom(graph, task.Passes)
	for value := range m.held { // noise breaks ties, which in a colouring are all that there is at first
		m.held[value] = random.Int64N(min(widest, task.Passes.Ceiling)/noiseShare + 2)
	}
	return sweep.New(out, graph, current, m, task.Passes, false)
}

// Vectors is part of [sweep.Rule].
func (m *MaxSum) Vectors(neighbour int) (factor.Vectors, []int) {
	return m.vectors, m.graph.Shared[neighbour]
}

// Message is part of [sweep.Rule].
func (m *MaxSum) Message(told *codec.Sweep) codec.Message { return (*codec.Belief)(told) }

// Read is part of [sweep.Rule].
func (m *MaxSum) Read(message codec.Message) *codec.Sweep {
	told, _ := message.(*codec.Belief)
	return (*codec.Sweep)(told)
}

// Checks counts every row of each factor.
func (m *MaxSum) Checks() float64 { return m.graph.RowChecks() }

// Visit hears the factors that have news, chooses a value, and tells the factors that later nodes will hear.
func (m *MaxSum) Visit(pass sweep.Pass) {
	g, size, ceiling := m.graph, len(m.held), m.task.Passes.Ceiling
	room := g.Room(3)
	belief, scores, scratch := room[:size], room[size:2*size], room[2*size:]
	greedy := pass.Number > 0 && pass.Number >= pass.Count-greedyPasses
	for value, cost := range g.Unary {
		belief[value], scores[value] = factor.Add(cost, m.held[value]), cost
	}
	if !greedy {
		copy(scores, belief)
	}
	for i := range g.Edges {
		e, marginal := &g.Edges[i], m.marginals[i*size:][:size]
		earlier, later := pass.Sides(e)
		if !greedy && (earlier || pass.Number == 0) {
			m.vectors.Marginal(e, marginal)
			if e.Hard {
				factor.Normalise(marginal, g.Unary, m.penalty)
			} else {
				factor.Normalise(marginal, g.Unary, ceiling)
			}
		}
		for value, cost := range marginal {
			belief[value] = factor.Add(belief[value], cost)
		}
		sweep.Decode(g, e, m.current, later && !greedy, marginal, scores, scratch)
	}
	m.current.Own = slices.Index(scores, slices.Min(scores))
	factor.Normalise(belief, g.Unary, ceiling)
	reinforcement := m.task.Reinforcement * int64(pass.Number) / int64(pass.Count)
	for value, cost := range belief {
		m.held[value] = factor.Share(min(cost, ceiling), reinforcement)
	}
	for i := range g.Edges {
		if _, later := pass.Sides(&g.Edges[i]); later {
			own := m.vectors.Own(&g.Edges[i])
			for value, said := range m.marginals[i*size:][:size] {
				own[value] = belief[value] - said
			}
			factor.Normalise(own, g.Unary, ceiling)
		}
	}
}
