// Package strategy chooses the coordinator's next step from the outcomes of the earlier ones. It is pure: it sends no
// message, and measures in work, never in time, so every run of a problem takes the same steps.
package strategy

import "github.com/cecdpop/cecdpop/codec"

// Strategy chooses the steps of a problem that is too wide for whole tables.
type Strategy interface {
	// Next returns the step that follows an outcome, and the strategy to ask after that step.
	Next(Outcome) (Strategy, Step)
}

// Policy says what auto does with a problem.
type Policy struct {
	// Narrow reports whether a tree is to be solved as it is. If none is, Begin gives a strategy and its first step.
	Narrow func(codec.Overview) bool
	Begin  func(census codec.Echo) (Strategy, Step)
}

// Auto is the usual policy.
var Auto = Policy{Narrow: Cheap, Begin: func(census codec.Echo) (Strategy, Step) {
	if census.Priced {
		return NewTries(census)
	}
	return NewPortfolio(census)
}}

// Rivalled is the policy for a slice whose cutoff is a good cost from elsewhere. Most such slices hold nothing better,
// and bounds show that long before whole tables would.
var Rivalled = Policy{
	Narrow: func(tree codec.Overview) bool {
		return Cheap(tree) && tree.Work <= tree.Census.Nodes*proverIBound*denseFactor
	},
	Begin: func(census codec.Echo) (Strategy, Step) {
		if census.Priced {
			return NewTries(census)
		}
		return newRivalled(census)
	},
}

// Action is a kind of step.
type Action uint8

// The actions. The first two are on a pseudo-tree.
const (
	// Eliminate runs a UTIL phase, and if that is exact also the VALUE phase.
	Eliminate Action = iota
	// Search looks among the last round's inexact nodes for a total below a target.
	Search
	// GiveUp says that nothing is left to try that fits in memory.
	GiveUp

	// Repair, MaxSum and Shift are sweeps: see the tasks of codec.Order.
	Repair
	MaxSum
	Shift
	// Pieces solves some pieces of the best assignment again, one after another.
	Pieces
	// Replan prunes the shifted problem and plans a tree for it.
	Replan

	// Price and Balance are the sweeps of a problem with priced sums.
	Price
	Balance
)

// Step is what to do next.
type Step struct {
	Action Action
	// IBound is the most cells of a table, or 0 for any number.
	IBound int64
	// Seed varies a sweep or a piece. A round with one is large-neighbourhood search: it has only some values in play, so
	// its bounds prove nothing.
	Seed int64
	// Target, Batch, Budget and Beam describe a search: see codec.Query.
	Target, Batch, Budget int64
	Beam                  bool
	// Passes counts the passes of a sweep, or the pieces. Share is the momentum or the reinforcement, in 256ths.
	Passes, Share int64
	// From is where a repair starts: see codec.RepairTask. Resume makes the best assignment the current one first.
	From   string
	Resume bool
	// Entries is the most variables that the separators of a new tree may have in all.
	Entries int64
	Try     Try
}

// Try has the settings of a codec.BalanceTask. Noise is also the blur of a codec.PriceTask.
type Try struct{ First, Last, Noise, Drift int64 }

// Outcome is what came of a step that did not end the run. Costs are whole numbers to minimise.
type Outcome struct {
	// Only a total below Best is of use, and none is below Bound.
	Best, Bound int64
	// Solved says that there is an assignment, and Improved that it is from this step.
	Solved, Improved bool
	// Work is the rows that a search expanded, or the cells of the pieces.
	Work int64
	// Floor is the bound that this step on a tree has shown by itself.
	Floor int64

	// Overflow says that a round did not fit in memory. Tables is set after one that did.
	Overflow bool
	Tables   *Tables

	// The rest is for the [Portfolio].

	// Broken says that a sweep has ended in values that break a constraint.
	Broken bool
	// Profile is set after the first step, and Shifted after that and each that shifts.
	Profile *codec.Profile
	Shifted *Shifted
	// Tree is set after a plan that has fitted, and OnTree after a step on that tree, in the units of its tables.
	Tree   *Tree
	OnTree *Outcome
}

// Tables sum up a round's UTIL phase.
type Tables struct {
	// Estimate is their sum, and Held the bytes that the Inexact nodes keep.
	Estimate, Inexact, Held int64
}

// Shifted is the bound of the shifted problem, and the widest gap at which pruning could remove anything.
type Shifted struct{ Bound, Reach int64 }

// Tree sums up a planned tree, whose separators have Entries variables in all.
type Tree struct {
	codec.Overview
	Entries int64
}

// NeedsSearch reports whether the step has only built bounds, below which there may be something to find.
func (o Outcome) NeedsSearch() bool {
	return o.Tables != nil && o.Tables.Inexact > 0 && o.Tables.Estimate < o.Best
}
