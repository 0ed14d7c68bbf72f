package price

import (
	"math"
	"math/rand/v2"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/codec"
)

// Balancing is the rule that finds an assignment. The first pass gives each variable a value, and the last moves none,
// so that its totals are added up afresh.
type Balancing struct {
	*Market
	task   codec.BalanceTask
	random *rand.Rand
	// strict is the first pass that charges the true costs.
	strict    int
	penalties []float64 // by edge, in usual costs
	scores    []float64
}

// Balance returns the phase that carries out a task.
func (m *Market) Balance(out phase.Outbox, task codec.BalanceTask) *sweep.Sweep {
	const fewestStrict, strictShare = 8, 5
	count := int(task.Passes.Count)
	b := &Balancing{
		Market: m, task: task, random: rand.New(rand.NewPCG(uint64(task.Seed), model.Hash(m.graph.Variable))),
		strict: count - max(fewestStrict, count/strictShare), penalties: make([]float64, len(m.graph.Edges)), scores: make([]float64, len(m.graph.Unary)),
	}
	if task.Last == 0 {
		b.strict = 0
	}
	if task.From != codec.FromCurrent {
		m.current.Set(m.graph.NewAssignment())
	}
	if hint := m.graph.Hint; task.From == codec.FromHints && hint != model.NoValue && factor.Allowed(m.graph.Unary[hint]) {
		m.current.Own = hint
	}
	return sweep.New(out, m.graph, m.current, b, task.Passes, false)
}

// Vectors is part of [sweep.Rule].
func (b *Balancing) Vectors(int) (factor.Vectors, []int) { return nil, nil }

// Message is part of [sweep.Rule].
func (b *Balancing) Message(told *codec.Sweep) codec.Message { return (*codec.Move)(told) }

// Read is part of [sweep.Rule].
func (b *Balancing) Read(message codec.Message) *codec.Sweep {
	told, _ := message.(*codec.Move)
	return (*codec.Sweep)(told)
}

// Checks counts each value against each factor and term.
func (b *Balancing) Checks() float64 { return b.graph.ValueChecks() }

// Visit takes the node's amounts out of the totals, chooses a value, and puts its amounts in.
func (b *Balancing) Visit(pass sweep.Pass) {
	b.open(pass, pass.Last())
	afresh := pass.Number == 0 || pass.Last()
	if !afresh {
		b.book(-1)
	}
	if !afresh || b.current.Own == model.NoValue {
		b.choose(pass)
	}
	b.book(1)
	for term := range b.ledgers {
		if b.ended[term] && !pass.Last() {
			b.adjust(term, pass)
		}
	}
}

func (b *Balancing) book(sign int64) {
	for i := range b.ledgers {
		b.ledgers[i].total = max(0, b.ledgers[i].total+sign*b.graph.Terms[i].Amounts[b.current.Own])
	}
}

// progress runs from 0 in the first pass to 1 in the first strict one.
func (b *Balancing) progress(pass int) float64 {
	return min(1, float64(pass)/float64(max(1, b.strict)))
}

// penaltyGrowth is the factor for a constraint that a pass leaves broken. The gentler it is, the cheaper is the repair.
func (b *Balancing) penaltyGrowth(pass sweep.Pass) float64 {
	const gentlePasses = 4
	if pass.Number < b.strict+gentlePasses {
		return 1.5
	}
	return 4
}

// pull returns the cost of a squared unit of the total, in usual costs for each squared usual amount.
func (b *Balancing) pull(pass int) float64 {
	first, last := float64(b.task.First+1), float64(b.task.Last+1)
	return first * math.Pow(last/first, b.progress(pass)) / 4096
}

func (b *Balancing) choose(pass sweep.Pass) {
	g, scale := b.graph, b.scale()
	for value, cost := range g.Unary {
		b.scores[value] = float64(cost)
	}
	b.addFactors(pass, scale)
	pull := b.pull(pass.Number)
	for term := range b.ledgers {
		last, cost := int64(-1), 0.0
		base := b.charge(term, 0, pass.Number, pull)
		for value, amount := range g.Terms[term].Amounts {
			if amount != 0 && amount != last {
				last, cost = amount, b.charge(term, amount, pass.Number, pull)-base
			}
			if amount != 0 {
				b.scores[value] += cost
			}
		}
	}
	noise := scale * float64(b.task.Noise) / 4096 * (1 - b.progress(pass.Number))
	if pass.Number >= b.strict {
		noise = 0.1 // less than any cost: it only breaks ties, so that a stuck search can drift
	}
	best, lowest := 0, math.Inf(1)
	for value, score := range b.scores {
		score += noise * math.Log(b.random.ExpFloat64())
		if factor.Allowed(g.Unary[value]) && score < lowest {
			best, lowest = value, score
		}
	}
	b.current.Own = best
}

// addFactors charges each factor at the neighbours' values, and raises the penalty of one that is broken.
func (b *Balancing) addFactors(pass sweep.Pass, scale float64) {
	costs := b.graph.Room(1)
	for i := range b.graph.Edges {
		if !b.graph.Given(&b.graph.Edges[i], b.current, costs) {
			continue
		}
		switch own := b.current.Own; {
		case own == model.NoValue || factor.Allowed(costs[own]):
		case pass.Number >= b.strict:
			b.penalties[i] = min((b.penalties[i]+1)*b.penaltyGrowth(pass), largest)
		default:
			b.penalties[i]++
		}
		for value, cost := range costs {
			if factor.Allowed(cost) {
				b.scores[value] += float64(cost)
			} else {
				b.scores[value] += (b.penalties[i] + 1) * scale
			}
		}
	}
}

// charge returns what a sum costs if the node adds some amount to it.
func (b *Balancing) charge(term int, amount int64, pass int, pull float64) float64 {
	l, usual := &b.ledgers[term], b.graph.Terms[term].Usual
	switch {
	case pass == 0:
		return l.price * float64(amount)
	case pass < b.strict:
		cost, _ := b.curves[term].Pulled(float64(l.total+amount), l.price, pull*b.usualCost(term)/usual/usual)
		return cost
	}
	cost, distance := b.curves[term].Nearest(l.total + amount)
	if distance == 0 {
		return cost
	}
	return cost + l.step*(float64(distance)+usual/2)
}

// adjust lets a price drift with its pull, or raises the penalty of a sum that is still broken.
func (b *Balancing) adjust(term int, pass sweep.Pass) {
	l, t := &b.ledgers[term], &b.graph.Terms[term]
	slope := b.pull(pass.Number) * b.usualCost(term) / t.Usual
	if pass.Number < b.strict {
		_, pulled := b.curves[term].Pulled(float64(l.total), l.price, slope/t.Usual)
		l.price = clamp(l.price+(pulled-l.price)*float64(b.task.Drift)/256, mostPrice(t, b.task.Passes.Ceiling))
	}
	if pass.Number < max(1, b.strict) {
		l.step = math.Abs(l.price) + max(slope, b.usualCost(term)/t.Usual/16)
	} else if _, distance := b.curves[term].Nearest(l.total); distance > 0 {
		l.step = min(l.step*b.penaltyGrowth(pass), largest)
	}
}

// AddTo adds the sums that end at this node to the price of the assignment of a [Market.Balance].
func (m *Market) AddTo(price *factor.Price) {
	for term, curve := range m.curves {
		if m.ended[term] {
			curve.AddTo(price, m.ledgers[term].total)
		}
	}
}
