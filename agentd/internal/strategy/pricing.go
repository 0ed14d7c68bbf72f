package strategy

import (
	"math/rand/v2"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// Pricing is over after so many turns. Each blurs less than the one before.
	pricingTurns = 5
	firstBlur    = 512
	// fewestTries is how many tries in a row must fail before the run gives up. It also takes as many as went before them.
	fewestTries = 96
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
	if census.Hinted {
		return t, Step{Action: Balance, From: codec.FromHints, Passes: 1}
	}
	return t, Step{Action: Balance, From: codec.FromNothing, Passes: 14, Try: Try{First: 256, Last: 2048, Drift: 128}}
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
	case t.priced < pricingTurns && t.tries >= 1<<(2*t.priced)/2:
		t.priced++
		return t, Step{Action: Price, Passes: t.passes(32, 32<<(t.priced/2)), Share: 96, Try: Try{Noise: firstBlur >> (2 * (t.priced - 1))}}
	case t.tries-t.improvedAt >= max(fewestTries, t.improvedAt):
		return t, Step{Action: GiveUp}
	}
	t.tries++
	random := rand.New(rand.NewPCG(uint64(t.tries), 0))
	try := Try{First: 12 << random.IntN(4), Last: 256 << random.IntN(3), Noise: 32 << random.IntN(3), Drift: 16 << random.IntN(3)}
	if t.tries == 1 {
		try = Try{First: 12, Last: 400, Drift: 26}
	}
	if !o.Solved { // the constraints are so tight that costs must wait
		try.Last, try.Drift = try.Last<<min(t.tries-1, 6), 128
	}
	return t, Step{Action: Balance, From: codec.FromNothing, Seed: t.tries, Passes: t.passes(32, min(32+4*t.tries, 512)), Try: try}
}

// passes keeps a sweep short. Ledgers pass from hand to hand, so each node may have to wait for the one before.
func (t Tries) passes(fewest, wanted int64) int64 {
	work := t.passWork(t.profile.Links) + float64(t.census.Nodes*hopWork)
	return max(fewest, min(wanted, int64(longestSweep/work)))
}
