// Package penalty finds costs that seem to stand for "forbidden".
package penalty

import (
	"math"

	"github.com/cecdpop/cecdpop/dcop"
)

// The worst costs look like penalties if they are within a factor of penaltySpread of each other,
// at least leastPenalty, and at least penaltyLead times every other cost.
const (
	penaltySpread = 2
	leastPenalty  = 100
	penaltyLead   = 10
)

// Penalty is a cost that seems to stand for "forbidden".
type Penalty struct {
	// Cost is the mildest of the penalties: the value to give --hard-at.
	Cost dcop.Cost `json:"cost"`
	// Constraints counts those that use it.
	Constraints int `json:"constraints"`
	// Safe says that one penalty outweighs all other costs together. Forbidding the penalties then keeps the
	// optimum, unless every assignment pays one.
	Safe bool `json:"safe"`
}

// Find returns nil unless the worst costs stand far apart from the rest, tie variables together,
// and leave every constraint a way out.
func Find(problem *dcop.Problem) *Penalty {
	sign := 1.0
	if problem.Objective == dcop.Maximize {
		sign = -1
	}
	uses := map[*dcop.Table]int{}
	for _, constraint := range problem.Constraints {
		uses[constraint.Table]++
	}
	worst := 0.0
	for table := range uses {
		worst = max(worst, splitCosts(table, sign, math.Inf(1)).most)
	}
	penalty := Penalty{Cost: dcop.Forbidden()}
	var largestOther, spread float64
	margin, ties := math.Inf(1), false
	for table, count := range uses {
		costs := splitCosts(table, sign, worst/penaltySpread)
		if costs.least > costs.most {
			return nil
		}
		largestOther, spread = max(largestOther, -costs.least, costs.most), spread+float64(count)*(costs.most-costs.least)
		if costs.penalty.IsForbidden() {
			continue
		}
		penalty.Constraints += count
		margin, ties = min(margin, sign*costs.penalty.Float()-costs.least), ties || len(table.Sizes()) > 1
		if problem.Objective.Prefers(costs.penalty, penalty.Cost) {
			penalty.Cost = costs.penalty
		}
	}
	if !ties || sign*penalty.Cost.Float() < max(leastPenalty, penaltyLead*largestOther) {
		return nil
	}
	penalty.Safe = margin > spread
	return &penalty
}

// tableCosts gives a table's mildest penalty, which is forbidden if it has none, and the range of its other
// costs. That range is signed so that more is worse, and is empty if least is above most.
type tableCosts struct {
	penalty     dcop.Cost
	least, most float64
}

func splitCosts(table *dcop.Table, sign, threshold float64) tableCosts {
	costs := tableCosts{penalty: dcop.Forbidden(), least: math.Inf(1), most: math.Inf(-1)}
	mildest := math.Inf(1)
	for cost := range table.Costs() {
		switch badness := sign * cost.Float(); {
		case cost.IsForbidden():
		case badness < threshold:
			costs.least, costs.most = min(costs.least, badness), max(costs.most, badness)
		case badness < mildest:
			costs.penalty, mildest = cost, badness
		}
	}
	return costs
}
