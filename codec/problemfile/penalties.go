package problemfile

import (
	"fmt"
	"math"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// forbidHugePenalties rescues a problem whose costs are too large to add, if its largest are penalties that outweigh all
// the rest together. Forbidding those keeps the optimum, unless every assignment pays one.
func (o Options) forbidHugePenalties(name string, problem *dcop.Problem, isPart bool) error {
	if weigh(problem, math.Inf(1)).others <= dcop.MaxTotal {
		return nil
	}
	// The first threshold outweighs any valid problem. A part does not know the others' costs, so it has no more.
	thresholds := []float64{1 << 62, 1e18, 1e17, 1e16, 1e15, 1e14, 1e13, 1e12}
	if isPart {
		thresholds = thresholds[:1]
	}
	for _, threshold := range thresholds {
		w := weigh(problem, threshold)
		if w.constraint == nil || w.unavoidable || w.others > dcop.MaxTotal || math.Abs(w.mildest.Float()) <= 2.001*float64(w.others) {
			continue
		}
		penalty := hugecost.Spell(w.mildest)
		o.warn(fmt.Sprintf("%s: constraint %q: a penalty of %s is too large to add up, so cells that are this bad or worse count as forbidden; "+
			"that keeps the optimum, unless every assignment pays such a penalty", name, w.constraint.Name, penalty))
		if o.OnHugePenalty != nil {
			o.OnHugePenalty(penalty)
		}
		return Options{HardAt: &w.mildest}.harden(problem)
	}
	return nil // validation refuses it
}

// weights divides a problem's costs into penalties and others.
type weights struct {
	// mildest is the least of the penalties, and constraint one that has it.
	mildest    dcop.Cost
	constraint *dcop.Constraint
	// others adds up each constraint's largest other cost, until that is too much.
	others int64
	// unavoidable says that some constraint has nothing but penalties.
	unavoidable bool
}

func weigh(problem *dcop.Problem, threshold float64) (w weights) {
	limit, largest := dcop.Forbidden(), map[*dcop.Table]int64{}
	if !math.IsInf(threshold, 0) {
		limit = tables.Worse(dcop.Whole(int64(threshold)), problem.Objective)
	}
	for i, constraint := range problem.Constraints {
		size, known := largest[constraint.Table]
		if !known && limit.IsForbidden() {
			size = constraint.Table.Magnitude()
		} else if !known {
			penalised := false
			for cost := range constraint.Table.Costs() {
				switch {
				case cost.IsForbidden():
				case problem.Objective.Prefers(cost, limit):
					size = max(size, cost.Scale(0)+1, 1-cost.Scale(0))
				case w.constraint == nil || problem.Objective.Prefers(cost, w.mildest):
					w.mildest, w.constraint, penalised = cost, &problem.Constraints[i], true
				default:
					penalised = true
				}
			}
			w.unavoidable = w.unavoidable || penalised && size == 0
		}
		largest[constraint.Table] = size
		w.others = min(w.others+min(size, 2*dcop.MaxTotal), 2*dcop.MaxTotal)
	}
	return w
}
