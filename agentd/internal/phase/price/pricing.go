package price

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/shift"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// A ledger counts an expected total in so many parts of a unit.
	fineTotal = 256
	// A step grows while the price keeps its direction, and shrinks when that turns.
	growth, shrinking = 1.2, 0.5
	blurFall          = 16
)

// Pricing is the rule that raises the bound. It is cost shifting on what the variables pay, with the prices moving too.
// A total counts each variable's best values by their weight, since with only the best it would jump about.
type Pricing struct {
	*shift.Shifter
	*Market
	task    codec.PriceTask
	unary   []int64
	weights []float64
}

// Price returns the phase that carries out a task.
func (m *Market) Price(out phase.Outbox, shifter *shift.Shifter, task codec.PriceTask) *sweep.Sweep {
	size := len(m.graph.Unary)
	shifter.Begin(task.Shift)
	p := &Pricing{Shifter: shifter, Market: m, task: task, unary: make([]int64, size), weights: make([]float64, size)}
	return sweep.New(out, m.graph, m.current, p, task.Shift.Passes, false)
}

// Checks counts every row of each factor and term.
func (p *Pricing) Checks() float64 { return p.graph.RowChecks() }

// Visit pays the prices, shifts, and adds the node's expected amounts to the totals.
func (p *Pricing) Visit(pass sweep.Pass) {
	p.open(pass, true)
	copy(p.unary, p.graph.Unary)
	for i, l := range p.ledgers {
		p.prices[i] = l.price
		for value, amount := range p.graph.Terms[i].Amounts {
			if amount != 0 {
				p.unary[value] = factor.Add(p.unary[value], factor.AtMost(l.price, amount))
			}
		}
	}
	p.weigh(p.VisitWith(pass, p.unary), pass)
	for i := range p.ledgers {
		expected := 0.0
		for value, amount := range p.graph.Terms[i].Amounts {
			expected += p.weights[value] * float64(amount)
		}
		p.ledgers[i].total += int64(expected * fineTotal)
		if p.ended[i] && !pass.Last() {
			p.adjust(i)
		}
	}
}

// weigh gives each value its share, by how much it costs more than the best.
func (p *Pricing) weigh(belief []int64, pass sweep.Pass) {
	clear(p.weights)
	if !factor.Allowed(slices.Min(belief)) {
		return
	}
	blur := p.scale() * float64(p.task.Blur+1) / 4096 * math.Pow(blurFall, -float64(pass.Number)/float64(pass.Count))
	all := 0.0
	for value, cost := range belief {
		if excess := float64(cost) / blur; factor.Allowed(cost) && excess < 16 {
			p.weights[value] = math.Exp(-excess)
			all += p.weights[value]
		}
	}
	for value := range p.weights {
		p.weights[value] /= all
	}
}

// adjust moves a price towards the slope that the sum's own costs have at its total.
func (p *Pricing) adjust(term int) {
	const firstSteps = 16
	l, t := &p.ledgers[term], &p.graph.Terms[term]
	wanted := p.curves[term].Slope(float64(l.total)/fineTotal) - l.price
	switch {
	case wanted == 0:
		return
	case l.step == 0:
		l.step = math.Copysign(p.usualCost(term)/t.Usual/firstSteps, wanted)
	case (wanted > 0) == (l.step > 0):
		l.step = clamp(l.step*growth, largest)
	default:
		l.step *= -shrinking
	}
	l.price = clamp(l.price+clamp(wanted, math.Abs(l.step)), mostPrice(t, p.task.Shift.Passes.Ceiling))
}

// Bound returns what the sums that end at this node add to the shifter's bound, after a [Market.Price].
func (m *Market) Bound() (bound int64) {
	for term, curve := range m.curves {
		if m.ended[term] {
			bound = factor.Add(bound, curve.Lowest(m.prices[term]))
		}
	}
	return bound
}
