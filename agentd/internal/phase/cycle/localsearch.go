package cycle

import (
	"cmp"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/codec"
)

// harm is what a value costs with the neighbours' values as they are. One broken constraint is worse than any cost.
type harm struct{ broken, cost int64 }

func (h harm) compare(other harm) int {
	return cmp.Or(cmp.Compare(h.broken, other.broken), cmp.Compare(h.cost, other.cost))
}

func (h *harm) add(cost int64) {
	if factor.Allowed(cost) {
		h.cost += cost
	} else {
		h.broken++
	}
}

// localSearch is what DSA and MGM share.
type localSearch struct {
	graph   *factor.Graph
	current *factor.Assignment
	dice    Dice
}

// move is a node's best answer to its neighbours' values.
type move struct {
	// value is a random one of the best, and the current one only if no other is as good.
	value int
	gain  harm
	// conflict says that some constraint is above its lowest cost.
	conflict bool
}

func (s localSearch) bestMove(cycle int64) (m move) {
	g, own := s.graph, s.current.Own
	harms, costs := make([]harm, len(g.Domain)), g.Room(1)
	for value, cost := range g.Unary {
		harms[value].add(cost)
	}
	m.conflict = g.Unary[own] > slices.Min(g.Unary)
	for i := range g.Edges {
		g.Given(&g.Edges[i], s.current, costs)
		m.conflict = m.conflict || costs[own] > g.Edges[i].Lowest
		for value, cost := range costs {
			harms[value].add(cost)
		}
	}
	least, best := slices.MinFunc(harms, harm.compare), costs[:0]
	for value, h := range harms {
		if h == least && value != own {
			best = append(best, int64(value))
		}
	}
	m.value, m.gain = own, harm{harms[own].broken - least.broken, harms[own].cost - least.cost}
	if len(best) > 0 {
		m.value = int(best[s.dice.Below(cycle, ForChoice, len(best))])
	}
	return m
}

func (s localSearch) Checks() float64 { return s.graph.ValueChecks() }

func (localSearch) Fits(*codec.Step, int) bool { return true }

// dsa is the distributed stochastic algorithm (Zhang, Wang, Xing and Wittenburg, "Distributed stochastic search and
// distributed breakout", 2005). With some probability, a node makes its best move if that gains. Under variant B it also
// moves sideways while it has a conflict, and under C always.
type dsa struct {
	localSearch
	variant     string
	probability float64
}

func (*dsa) Exchanges() int64           { return 1 }
func (*dsa) Tell(int64, int) codec.Step { return codec.Step{} }

func (d *dsa) Hear(cycle int64, _ []*codec.Step) {
	m := d.bestMove(cycle)
	if (m.gain != harm{} || d.variant == "B" && m.conflict || d.variant == "C") && d.dice.Chance(cycle, ForMoving, d.probability) {
		d.current.Own = m.value
	}
}

// mgm is maximum gain message (Maheswaran, Pearce and Tambe, "Distributed algorithms for DCOP: a graphical-game-based
// approach", 2004). Neighbours tell their values, and then their gains. A node moves only if it gains more than all of them,
// or as much with an earlier name. So no two neighbours move at once, and the total never rises.
type mgm struct {
	localSearch
	move
}

func (*mgm) Exchanges() int64 { return 2 }

func (m *mgm) Tell(step int64, _ int) codec.Step {
	if step%2 == 0 {
		return codec.Step{}
	}
	return codec.Step{Mended: m.gain.broken, Gain: m.gain.cost}
}

func (m *mgm) Hear(step int64, told []*codec.Step) {
	if step%2 == 0 {
		m.move = m.bestMove(step / 2)
		return
	}
	for i, theirs := range told {
		if theirs != nil && cmp.Or(m.gain.compare(harm{theirs.Mended, theirs.Gain}), cmp.Compare(m.graph.Neighbours[i].Variable, m.graph.Variable)) < 0 {
			return
		}
	}
	if m.gain != (harm{}) {
		m.current.Own = m.value
	}
}
