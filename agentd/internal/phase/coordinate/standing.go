package coordinate

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Goal is what a run looks for.
type Goal struct {
	Objective dcop.Objective
	Cutoff    *dcop.Cost
	// Gap, in billionths, ends the run once the bound is that near the cost. It counts if the census has none of its own.
	Gap int64
	// Rival, if set, returns the best cost that other slices of the problem have found, or nil. It lowers the cutoff.
	Rival func() *dcop.Cost
	// Steady asks, on a wide problem, for the fewest changes among the best assignments.
	Steady bool
}

// standing is the best cost and the best bound of a run, and the scale that it counts in.
type standing struct {
	Goal
	scale model.Scale
	// roundingError is how far, in whole numbers, a total can be from the sum of its rounded costs.
	roundingError int64

	// Only a total below best is of use, and none is below bound.
	best, bound int64
	cost        *dcop.Cost // of the best assignment
	adopted     int64      // the same as the tables count it. Rounding can leave best below it.
	toldBound   int64

	switching phase.Switching // of the best assignment. The totals above include it.
	steadiness
}

// newStanding takes as many decimal places as the costs have, if all totals then still fit.
func newStanding(goal Goal, census codec.Echo) *standing {
	s := &standing{Goal: goal, scale: model.Scale{Objective: goal.Objective}, best: table.Infinite, bound: -table.Infinite, toldBound: -table.Infinite}
	if census.Version >= codec.AnytimeVersion {
		s.Gap = census.Gap
	}
	wanted := census.Decimals
	if goal.Cutoff != nil {
		wanted = max(wanted, int64(goal.Cutoff.Decimals()))
	}
	for room := dcop.MaxTotal / (census.Magnitude + 1); room >= 10 && s.scale.Decimals < int(min(wanted, model.MaxDecimals)); room /= 10 {
		s.scale.Decimals++
	}
	if int64(s.scale.Decimals) < census.Decimals {
		s.roundingError = (census.Constraints + 1) / 2
	}
	if goal.Cutoff != nil {
		s.best = s.scaleCutoff(*goal.Cutoff, census.Magnitude)
	}
	return s
}

// scaleCutoff keeps a cutoff that no total can come near from overflowing. Rounding may only let more totals through.
func (s *standing) scaleCutoff(cutoff dcop.Cost, magnitude int64) int64 {
	if s.Objective == dcop.Maximize {
		cutoff = cutoff.Neg()
	}
	switch reach := dcop.Whole(magnitude + 1); {
	case cutoff.Compare(reach) > 0:
		return table.Infinite
	case cutoff.Compare(reach.Neg()) < 0:
		cutoff = reach.Neg()
	}
	if cutoff.Decimals() > s.scale.Decimals {
		return cutoff.Scale(s.scale.Decimals) + s.roundingError + 1
	}
	return cutoff.Scale(s.scale.Decimals) + s.roundingError
}

// heedRival makes a better cost from another slice the cutoff. The best assignment here is then of no more use.
func (s *standing) heedRival(magnitude int64) {
	if s.Rival == nil {
		return
	}
	rival := s.Rival()
	if known := cmp.Or(s.cost, s.Cutoff); rival != nil && (known == nil || s.Objective.Prefers(*rival, *known)) {
		s.Cutoff, s.cost, s.best = rival, nil, min(s.best, s.scaleCutoff(*rival, magnitude))
	}
}

// offer takes an assignment's exact cost, and reports whether it is now the best. It fails unless that cost is what
// the tables claimed, so that no fault can pass for an optimum.
func (s *standing) offer(cost dcop.Cost, claimed int64) (adopted bool, err error) {
	if whole := s.scale.Whole(cost); cost.IsForbidden() || max(whole-claimed, claimed-whole) > s.roundingError+min(s.roundingError, 1) {
		return false, fmt.Errorf("the assignment costs %s, but the agents' tables gave %s", cost, s.scale.Cost(claimed))
	}
	s.best = claimed
	if s.Cutoff != nil && !s.Objective.Prefers(cost, *s.Cutoff) {
		return false, nil
	}
	s.cost, s.adopted = &cost, claimed
	return true, nil
}

// news returns the result to send to all nodes, or nil if nothing has improved. It is final once the best is proved,
// or is as near to that as was asked for.
func (s *standing) news(adopted bool, root string) *codec.Result {
	s.bound = max(s.bound, s.costBound())
	proved := s.bound >= s.best || s.hasLingered()
	if !proved && !adopted && s.bound <= s.toldBound {
		return nil
	}
	s.toldBound = s.bound
	result := s.result()
	result.Adopt, result.Final = adopted, true
	switch {
	case proved && s.cost != nil:
		result.Status, result.Bound = phase.Optimal, result.Cost
	case proved && s.best < table.Infinite:
		result.Status, result.Reason = phase.Infeasible, fmt.Sprintf("no assignment that satisfies the hard constraints has a total better than the cutoff, %s", s.Cutoff)
	case proved:
		result.Status, result.Reason = phase.Infeasible, fmt.Sprintf("a complete search from %s found no assignment that satisfies all hard constraints", root)
	case s.withinGap():
		result.Cause, result.Reason = codec.CauseGap, "the proved gap is within "+strconv.FormatFloat(float64(s.Gap)/1e7, 'f', -1, 64)+"%"
	default:
		result.Final = false
	}
	return result
}

// stop returns the final result of a run that can do no more.
func (s *standing) stop(reason string) *codec.Result {
	result := s.result()
	result.Final, result.Reason = true, reason
	return result
}

// result describes a run that is not proved.
func (s *standing) result() *codec.Result {
	result := &codec.Result{Status: phase.Unknown}
	if s.cost != nil {
		result.Status, result.Cost, result.Switching = phase.Feasible, s.ownCost().String(), s.switching.Wire()
	}
	if s.bound > -table.Infinite && s.bound < s.best {
		result.Bound = s.withoutSwitching(s.provedBound()).String()
	}
	if s.costProved() {
		result.Status, result.Bound = phase.Optimal, result.Cost
	}
	if s.roundingError > 0 {
		result.RoundedTo = new(int64(s.scale.Decimals))
	}
	return result
}

func (s *standing) provedBound() dcop.Cost { return s.scale.Cost(s.costBound() - s.roundingError) }

func (s *standing) withinGap() bool {
	if s.Gap == 0 || s.cost == nil || s.bound == -table.Infinite {
		return false
	}
	return WithinGap(*s.cost, s.provedBound(), s.Gap)
}

// Billionths returns a gap in percent as a [Goal] has it.
func Billionths(percent float64) int64 { return int64(math.Round(percent * 1e7)) }

// WithinGap takes the gap as so many billionths of the cost or the bound, whichever is further from 0.
func WithinGap(cost, bound dcop.Cost, billionths int64) bool {
	gap, larger := math.Abs(cost.Add(bound.Neg()).Float()), max(math.Abs(cost.Float()), math.Abs(bound.Float()))
	return gap*1e9 <= float64(billionths)*larger
}
