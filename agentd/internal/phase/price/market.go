// Package price solves problems whose sums are too wide for running totals. It puts a price on each sum's total.
//
// It assumes a [sweep] with seed 0, in whose order the variables of each sum form a chain. A sum's ledger, with its total
// and its price, passes along that chain and back. So a variable always sees the total as it stands, a move costs one
// subtraction, and no cost leaves its node.
//
//   - [Pricing] is Lagrangian relaxation (Geoffrion, "Lagrangean relaxation for integer programming", 1974). Each variable
//     pays the price for its amount, and the sum gets it back for its total. That changes no assignment's cost, so the
//     lowest costs of all add up to a bound, whatever the prices are. Each follows the sign of its excess, in steps that
//     grow until the sign turns (Riedmiller and Braun, "A direct adaptive method for faster backpropagation learning", 1993).
//   - [Balancing] is local search on the augmented Lagrangian (Hestenes, "Multiplier and gradient methods", 1969): the
//     price, and a quadratic pull that grows. Its last passes charge the true costs, and ever more for what is broken.
//
// Say that x and y each save 5 and 3 by drawing 1, and that only 1 may be drawn. At the price 0 the bound is -8. At the
// price 4, x gains 1, y stays off, and the sum gets 4 back: the bound is -5, and the values that they like best cost that.
package price

import (
	"encoding/binary"
	"math"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
)

// ledger is the state of a sum. Only the copy that is passing along the chain is up to date.
type ledger struct {
	total int64
	price float64 // for one unit of the total, in the graph's units
	step  float64 // the last change of the price, or the penalty for one unit too many or too few
	stake float64 // by how much the costs of all its variables can differ
}

const (
	ledgerBytes = 32
	// largest keeps all that is worked out from a ledger finite.
	largest = 1e30
)

// Market is a node's terms, from one sweep to the next.
type Market struct {
	graph   *factor.Graph
	current *factor.Assignment
	ledgers []ledger  // by term
	prices  []float64 // as the last [Pricing] has left them
	curves  []*factor.Curve
	stake   float64 // the node's own
	// ended marks the sums whose last pass has ended here. The node counts those when all are added up.
	ended []bool
}

// NewMarket returns a market in which nothing has a price. Its sweeps change the current assignment.
func NewMarket(graph *factor.Graph, current *factor.Assignment) *Market {
	count := len(graph.Terms)
	m := &Market{graph: graph, current: current, ledgers: make([]ledger, count), prices: make([]float64, count), ended: make([]bool, count)}
	for _, term := range graph.Terms {
		m.curves = append(m.curves, graph.Curve(term.Sum))
	}
	m.stake = float64(graph.Spread())
	return m
}

// ends returns the neighbours from which a term's ledger comes in a pass, and to which it goes.
func ends(term *model.Term, pass sweep.Pass) (from, to int) {
	if pass.Number%2 == 0 {
		return term.Previous, term.Next
	}
	return term.Next, term.Previous
}

// open begins a visit. A ledger starts each sweep from the last price, and at times from no total.
func (m *Market) open(pass sweep.Pass, afresh bool) {
	for i := range m.ledgers {
		l := &m.ledgers[i]
		from, to := ends(&m.graph.Terms[i], pass)
		m.ended[i] = to == model.Nobody
		switch {
		case from != model.Nobody:
		case pass.Number == 0:
			*l = ledger{price: m.prices[i]}
		case afresh:
			l.total = 0
		}
		if pass.Number == 0 {
			l.stake += m.stake
		}
	}
}

// usualCost returns by how much the costs of one variable of a sum usually differ, the sum's own included.
func (m *Market) usualCost(term int) float64 {
	return max(1, (m.ledgers[term].stake+m.curves[term].Spread)/float64(len(m.graph.Terms[term].Terms)))
}

// scale returns the cost that noise and blur are measured in.
func (m *Market) scale() float64 {
	if len(m.ledgers) == 0 {
		return max(1, m.stake)
	}
	sum := 0.0
	for term := range m.ledgers {
		sum += m.usualCost(term)
	}
	return sum / float64(len(m.ledgers))
}

// Pack is part of [sweep.Carrier].
func (m *Market) Pack(neighbour int, pass sweep.Pass) (packed []byte) {
	for i, l := range m.ledgers {
		if _, to := ends(&m.graph.Terms[i], pass); to == neighbour {
			if packed == nil {
				packed = make([]byte, 0, ledgerBytes*(len(m.ledgers)-i))
			}
			for _, number := range [...]uint64{uint64(l.total), math.Float64bits(l.price), math.Float64bits(l.step), math.Float64bits(l.stake)} {
				packed = binary.LittleEndian.AppendUint64(packed, number)
			}
		}
	}
	return packed
}

// Fits is part of [sweep.Carrier].
func (m *Market) Fits(packed []byte, neighbour int, pass sweep.Pass, ceiling int64) bool {
	for i := range m.ledgers {
		term := &m.graph.Terms[i]
		if from, _ := ends(term, pass); from != neighbour {
			continue
		}
		if len(packed) < ledgerBytes {
			return false
		}
		l := readLedger(packed)
		if !(math.Abs(l.price) <= mostPrice(term, ceiling) && math.Abs(l.step) <= largest && l.stake >= 0 && l.stake <= largest) || l.total < 0 || l.total > 1<<62 {
			return false
		}
		packed = packed[ledgerBytes:]
	}
	return len(packed) == 0
}

// Unpack is part of [sweep.Carrier].
func (m *Market) Unpack(packed []byte, neighbour int, pass sweep.Pass) {
	for i := range m.ledgers {
		if from, _ := ends(&m.graph.Terms[i], pass); from == neighbour {
			m.ledgers[i], packed = readLedger(packed), packed[ledgerBytes:]
		}
	}
}

func readLedger(packed []byte) ledger {
	number := func(at int) uint64 { return binary.LittleEndian.Uint64(packed[8*at:]) }
	return ledger{int64(number(0)), math.Float64frombits(number(1)), math.Float64frombits(number(2)), math.Float64frombits(number(3))}
}

// mostPrice keeps what a sum's variables pay within a sweep's ceiling.
func mostPrice(term *model.Term, ceiling int64) float64 {
	return float64(ceiling) / float64(max(1, term.Highest))
}

func clamp(number, most float64) float64 { return max(-most, min(number, most)) }
