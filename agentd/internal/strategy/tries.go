package strategy

import (
	"math/rand/v2"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// Pricing is over after so many turns. Each blurs less than the one before.
	pricingTurns = 4
	firstBlur    = 512
	// fewestTries is how many tries in a row must fail before the run gives up. It also takes as many as went before them.
	fewestTries = 128
)

// Tries is what auto does on a problem with priced sums. After a first assignment it sets the prices, and then makes one
// try of local search after another, each with other settings. It refines the prices in between, ever more seldom.
type Tries struct {
	size
	tries, improvedAt, priced int64
	best                      int64
}

// NewTries returns the strategy for a problem, and its first step.
func NewTries(census codec.Echo) (Strategy, Step) {
	t := Tries{size: size{census: census}, best: table.Infinite}
	switch {
	case census.Hinted:
		return t, Step{Action: Balance, From: codec.FromHints, Passes: 1}
	case t.large(): // a pass along a long chain is slow, so the first try heeds little but the limits
		return t, Step{Action: Balance, From: codec.FromNothing, Passes: 4, Try: Try{First: 1 << 22, Last: 1 << 22}}
	default:
		return t, Step{Action: Balance, From: codec.FromNothing, Passes: 16, Try: Try{First: 256, Last: 2048, Drift: 128}}
	}
}

// Next is part of [Strategy].
func (t Tries) Next(o Outcome) (Strategy, Step) {
	if o.Profile != nil {
		t.profile = *o.Profile
		if t.census.Hinted {
			return t, Step{Action: Balance, From: codec.FromCurrent, Passes: 10}
		}
	}
	if o.Best < t.best {
		t.best, t.improvedAt = o.Best, t.tries
	}
	switch {
	case t.priced < pricingTurns && t.tries >= 1<<(3*t.priced)-1:
		t.priced++
		return t, Step{Action: Price, Passes: t.passes(16, 32<<(t.priced/2)), Share: 96, Try: Try{Noise: firstBlur >> (2 * (t.priced - 1))}}
	case t.tries-t.improvedAt >= max(fewestTries, t.improvedAt):
		return t, Step{Action: GiveUp}
	}
	t.tries++
	return t, t.nextTry(o)
}

// nextTry keeps tries short, since many short ones do better than few long ones. Every other one starts from the best.
func (t Tries) nextTry(o Outcome) Step {
	random := rand.New(rand.NewPCG(uint64(t.tries), 0))
	step := Step{Action: Balance, From: codec.FromNothing, Seed: t.tries, Passes: t.passes(20, min(20+t.tries/2, 512))}
	step.Try = Try{First: 96 << random.IntN(3), Last: 200 << random.IntN(2), Noise: 40 << random.IntN(3), Drift: 12 * random.Int64N(3)}
	switch {
	case !o.Solved: // the constraints are so tight that costs must wait
		step.Passes, step.Try.Last, step.Try.Drift = t.passes(20, 20<<min(t.tries/2, 4)), step.Try.Last<<min(t.tries, 6), 128
	case t.tries%8 == 1: // with many variables in each sum, a slow and quiet rise comes nearest to the bound
		step.Passes, step.Try = step.Passes+12, Try{First: 12, Last: 400, Noise: step.Try.Noise / 16, Drift: 26}
	case t.tries%2 == 0:
		step.From, step.Resume = codec.FromCurrent, true
	}
	return step
}

// passes keeps a sweep short. Ledgers pass from hand to hand, so each node may have to wait for the one before.
func (t Tries) passes(fewest, wanted int64) int64 {
	work := t.passWork(t.profile.Links) + float64(t.census.Nodes*hopWork)
	return max(fewest, min(wanted, int64(longestSweep/work)))
}
