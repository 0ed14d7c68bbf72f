package coordinate

import (
	"math"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// On a wide problem, followers count their changes in further decimal places of the costs. So every line of work
// prefers fewer changes without knowing of them, and the coordinator takes those places off what it announces.

// mostLingering is how many steps may look for fewer changes once the cost is proved.
const mostLingering = 64

// steadiness is the part of a standing that is about changes.
type steadiness struct {
	// unit is the whole number that the last place of the problem's own costs has become, or 0 if changes are not counted.
	unit, mostChanges int64
	lingered          int
}

// countChanges adds as many places as the changes need, if all totals then still fit, and one more for sharper bounds.
func (s *standing) countChanges(census codec.Echo) {
	needed := 1 + int(math.Log10(float64(census.Nodes)))
	for places := needed + 1; places >= needed && s.unit == 0 && s.roundingError == 0; places-- {
		decimals := s.scale.Decimals + places
		if decimals <= model.MaxDecimals && float64(census.Magnitude+1)*math.Pow10(decimals) < dcop.MaxTotal {
			s.scale.Decimals, s.unit, s.mostChanges = decimals, int64(math.Pow10(places)), census.Nodes
		}
	}
	if s.Cutoff != nil {
		s.best = s.scaleCutoff(*s.Cutoff, census.Magnitude)
	}
}

// costBound returns the bound without the changes.
func (s *standing) costBound() int64 {
	if s.unit == 0 || s.bound == table.Infinite || s.bound == -table.Infinite {
		return s.bound
	}
	lowest := s.bound - s.mostChanges
	return lowest + (s.unit-lowest%s.unit)%s.unit
}

// costProved reports whether only the number of changes could still improve.
func (s *standing) costProved() bool {
	return s.unit > 0 && s.cost != nil && s.costBound() >= s.best-s.switching.Changes
}

// hasLingered is called once for each step. It reports whether the search for fewer changes is to end.
func (s *standing) hasLingered() bool {
	if !s.costProved() {
		return false
	}
	s.lingered++
	return s.Gap > 0 || s.lingered > mostLingering
}

// withoutSwitching takes the switching cost of the best assignment off a total.
func (s *standing) withoutSwitching(total dcop.Cost) dcop.Cost {
	return total.Add(model.Penalty(s.Objective, s.switching.Cost).Neg())
}

// ownCost returns the problem's own cost of the best assignment.
func (s *standing) ownCost() dcop.Cost {
	return s.withoutSwitching(s.cost.Add(s.scale.Cost(min(s.unit, 1) * s.switching.Changes).Neg()))
}
