package problemfile

import (
	"fmt"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// harden applies HardAt. It warns of the two likely slips: a threshold that catches nothing, and one that catches a whole table.
func (o Options) harden(problem *dcop.Problem) error {
	if o.HardAt == nil {
		return nil
	}
	kept := func(cost dcop.Cost) bool { return problem.Objective.Prefers(cost, *o.HardAt) }
	caught, emptied := false, ""
	hardened, err := tables.Rewrite(problem, func(constraint dcop.Constraint) (*dcop.Table, error) {
		low, high, allowed := tables.Range(constraint.Table)
		if !allowed || kept(low) && kept(high) {
			return constraint.Table, nil
		}
		caught = true
		if emptied == "" && !kept(low) && !kept(high) {
			emptied = constraint.Name
		}
		return tables.Map(constraint.Table, func(cost dcop.Cost) dcop.Cost {
			if kept(cost) {
				return cost
			}
			return dcop.Forbidden()
		})
	})
	if err != nil {
		return err
	}
	worse := "higher"
	if problem.Objective == dcop.Maximize {
		worse = "lower, as the problem maximises"
	}
	threshold := hugecost.Spell(*o.HardAt)
	if !caught {
		o.warnOption("HardAt", fmt.Sprintf("%s forbids nothing: no cell is %s or %s", threshold, threshold, worse))
	} else if emptied != "" {
		o.warnOption("HardAt", fmt.Sprintf("%s forbids all of constraint %q: each of its cells is %s or %s", threshold, emptied, threshold, worse))
	}
	*problem = *hardened
	return nil
}
