package coordinate

import (
	"fmt"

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
	toldBound   int64
}

// newStanding takes as many decimal places as the costs have, if all totals then still fit.
func newStanding(goal Goal, census codec.Echo) *standing {
	s := &standing{Goal: goal, scale: model.Scale{Objective: goal.Objective}, best: table.Infinite, bound: -table.Infinite, toldBound: -table.Infinite}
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
	s.cost = &cost
	return true, nil
}

// news returns the result to send to all nodes, or nil if nothing has improved. It is final once the best is proved.
func (s *standing) news(adopted bool, root string) *codec.Result {
	result := &codec.Result{Adopt: adopted, Final: s.bound >= s.best}
	switch {
	case result.Final && s.cost != nil:
		result.Status, result.Bound = phase.Optimal, s.cost.String()
	case result.Final && s.best < table.Infinite:
		result.Status, result.Reason = phase.Infeasible, fmt.Sprintf("no assignment that satisfies the hard constraints has a total better than the cutoff, %s", s.Cutoff)
	case result.Final:
		result.Status, result.Reason = phase.Infeasible, fmt.Sprintf("a complete search from %s found no assignment that satisfies all hard constraints", root)
	case !adopted && s.bound <= s.toldBound:
		return nil
	case s.cost == nil:
		result.Status = phase.Unknown
	default:
		result.Status = phase.Feasible
	}
	s.toldBound = s.bound
	if s.cost != nil {
		result.Cost = s.cost.String()
	}
	if !result.Final && s.bound > -table.Infinite {
		result.Bound = s.scale.Cost(s.bound - s.roundingError).String()
	}
	if s.roundingError > 0 {
		result.RoundedTo = new(int64(s.scale.Decimals))
	}
	return result
}
