package slicing

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Verdict returns what the entries prove of the whole problem. Its Cause is one of package solve.
func (l *Ledger) Verdict() node.Verdict {
	weakest := l.ended
	for _, slice := range l.open {
		weakest = l.weaker(weakest, slice.bound)
	}
	cost, _ := l.Best()
	v := node.Verdict{Final: true, Status: node.Unknown, Cost: cost, Bound: weakest, RoundedTo: l.roundedTo}
	if cost != nil {
		v.Status = node.Feasible
	}
	switch {
	case cost != nil && weakest != nil && !l.Objective.Prefers(*weakest, *cost):
		v.Status, v.Bound = node.Optimal, cost
	case weakest != nil && l.Cutoff != nil && !l.Objective.Prefers(*weakest, *l.Cutoff):
		v.Status, v.Bound = node.Infeasible, nil
		v.Reason = fmt.Sprintf("no assignment that satisfies the hard constraints has a total better than the cutoff, %s", l.Cutoff)
	case weakest != nil && weakest.IsForbidden():
		v.Status, v.Bound, v.Reason = node.Infeasible, nil, "no slice of the problem has an assignment that satisfies all hard constraints"
	case l.WithinGap(cost, weakest):
		v.Cause, v.Reason = solve.GapReached, "the proved gap is within "+strconv.FormatFloat(l.Gap, 'f', -1, 64)+"%"
	case len(l.open) == 0:
		v.Cause, v.Reason = l.obstacle.Cause, cmp.Or(l.obstacle.Reason, "the best assignment has been removed from the store")
	default:
		v.Final = false
	}
	return v
}

// WithinGap reports whether a bound is as near to a cost as was asked for. Either may be nil.
func (g Goal) WithinGap(cost, bound *dcop.Cost) bool {
	return g.Gap > 0 && cost != nil && bound != nil && coordinate.WithinGap(*cost, *bound, coordinate.Billionths(g.Gap))
}

// Ending returns what a slice's last outcome proves. Rival is the best cost that its agents were told of, or nil.
// Unless the outcome is a proof, the caller gives the entry parts or a reason.
func Ending(slice Slice, outcome host.Outcome, rival *dcop.Cost) (entry Entry, proved bool) {
	entry = Entry{Format: Format, Slice: slice.String(), Bound: outcome.Bound, RoundedTo: outcome.RoundedTo}
	if outcome.Status == node.Infeasible {
		entry.Bound, entry.Empty = rival, rival == nil
	}
	return entry, outcome.Status == node.Optimal || outcome.Status == node.Infeasible
}
