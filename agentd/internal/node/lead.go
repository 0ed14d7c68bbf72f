package node

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// The root leads the rounds, and keeps the best cost and the best bound. A named algorithm, and auto wherever the
// tables fit, has one round with no search. What else auto tries is in schedule.go.

type lead struct {
	root *Node
	codec.Overview
	schedule schedule
	decimals int
	rounds   int64

	// Scaled costs to minimise: only a total below best is of use, and none is below bound.
	best, bound int64
	cost        *dcop.Cost // of the best assignment
	toldBound   int64

	estimate int64 // the sum of the current round's UTIL tables
	expected int64 // what the VALUE phase under way must come to
}

func (n *Node) startLeading(overview codec.Overview) {
	l := &lead{root: n, Overview: overview, best: table.Infinite, bound: -table.Infinite, toldBound: -table.Infinite}
	n.lead = l
	wanted := l.Census.Decimals
	if n.cutoff != nil {
		wanted = max(wanted, int64(n.cutoff.Decimals()))
	}
	for room := dcop.MaxTotal / (l.Census.Magnitude + 1); room >= 10 && l.decimals < int(min(wanted, maxDecimals)); room /= 10 {
		l.decimals++
	}
	if n.cutoff != nil {
		l.best = l.scaleCutoff(*n.cutoff)
	}
	if n.method.adapts() {
		l.schedule = newSchedule(overview)
	}
	l.openRound(l.schedule.limit, 0)
}

// scaleCutoff keeps a cutoff that no total can come near from overflowing. Rounding may only let more totals through.
func (l *lead) scaleCutoff(cutoff dcop.Cost) int64 {
	if l.root.objective == dcop.Maximize && !cutoff.IsForbidden() {
		cutoff = cutoff.Neg()
	}
	switch reach := dcop.Whole(l.Census.Magnitude + 1); {
	case cutoff.Compare(reach) > 0:
		return table.Infinite
	case cutoff.Compare(reach.Neg()) < 0:
		cutoff = reach.Neg()
	}
	if cutoff.Decimals() > l.decimals {
		return cutoff.Scale(l.decimals) + l.roundingError() + 1
	}
	return cutoff.Scale(l.decimals) + l.roundingError()
}

// roundingError is how far, in scaled units, a total can be from the sum of its rounded costs.
func (l *lead) roundingError() int64 {
	if int64(l.decimals) >= l.Census.Decimals {
		return 0
	}
	return (l.Census.Constraints + 1) / 2
}

// openRound starts a round as if a parent had sent the frame.
func (l *lead) openRound(limit, seed int64) {
	const oneProcessRoom = 64 << 20 // its joins take turns anyway, so more tables under way would only fill memory
	l.rounds++
	frame := &codec.Frame{Room: l.Census.Memory / 4, Round: codec.Round{Number: l.rounds, Decimals: int64(l.decimals), Limit: limit, Seed: seed}}
	if l.Census.Spread {
		frame.Round.Memory = l.Census.Memory
	} else {
		frame.Room = min(frame.Room, oneProcessRoom)
	}
	l.must(l.root.onFrame(frame))
}

// must stops the run if the root refuses its own message, which only a faulty peer can bring about.
func (l *lead) must(err error) {
	if err != nil {
		l.root.halt(Failed, fmt.Sprintf("the tree that reached the root %s is inconsistent: %v", l.root.name(), err))
	}
}

// exploring reports whether the round has only some values in play, so that its bounds prove nothing.
func (l *lead) exploring() bool { return l.root.round.rules.Seed != 0 }

func (l *lead) onUtil(tables []*table.Table, util *codec.Util) {
	if util.Overflow != "" {
		l.retreat(util.Overflow)
		return
	}
	l.estimate = costAt(tables, nil)
	if !l.exploring() {
		l.bound = max(l.bound, l.estimate)
		l.schedule.boundsBuilt(util)
	}
	switch {
	case l.estimate >= l.best:
		l.proceed(false)
	case util.Loose == 0:
		l.descend(l.estimate, nil)
	default:
		l.query(l.best, l.schedule.beam(l.exploring()), true)
	}
}

// query searches for a total below target.
func (l *lead) query(target, batch int64, beam bool) {
	slack := table.Pack([]int64{min(target-l.estimate, table.Infinite-1)})
	l.must(l.root.onQuery(&codec.Query{Rows: 1, Values: packValues(nil), Slack: wireCells(slack), Batch: batch, Beam: beam}))
}

func (l *lead) onAnswer(a answer, work int64) {
	if !l.exploring() {
		floor := int64(table.Infinite)
		if a.floors[0] < table.Infinite {
			floor = l.estimate + a.floors[0]
		}
		l.bound = max(l.bound, floor)
		l.schedule.searched(work)
	}
	if a.solutions[0] == noSolution {
		l.proceed(false)
		return
	}
	witness := make([]int64, len(a.witnesses))
	for i, value := range a.witnesses {
		witness[i] = int64(value)
	}
	l.descend(l.estimate+a.regrets[0], witness)
}

func (l *lead) descend(expected int64, witness []int64) {
	l.expected = expected
	l.must(l.root.onValue(&codec.Value{Witness: witness}))
}

// onTotal checks the tables' claim against the constraints themselves, so that no fault can pass for an optimum.
func (l *lead) onTotal(cost dcop.Cost) {
	n := l.root
	if scaled := n.scale(cost); cost.IsForbidden() || max(scaled-l.expected, l.expected-scaled) > l.roundingError()+min(l.roundingError(), 1) {
		n.halt(Failed, fmt.Sprintf("the assignment costs %s, but the agents' tables gave %s", cost, l.unscale(l.expected)))
		return
	}
	l.best = l.expected
	adopt := n.cutoff == nil || n.objective.Prefers(cost, *n.cutoff)
	if adopt {
		l.cost = &cost
	}
	l.proceed(adopt)
}

// proceed tells everyone what has improved, and takes the next step unless the best is proved.
func (l *lead) proceed(adopt bool) {
	switch {
	case l.bound >= l.best && l.cost != nil:
		l.announce(codec.Result{Status: Optimal, Adopt: adopt, Final: true})
	case l.bound >= l.best && l.best < table.Infinite:
		l.announce(codec.Result{Status: Infeasible, Final: true, Reason: fmt.Sprintf("no assignment that satisfies the hard constraints has a total better than the cutoff, %s", l.root.cutoff)})
	case l.bound >= l.best:
		l.announce(codec.Result{Status: Infeasible, Final: true, Reason: fmt.Sprintf("a complete search from %s found no assignment that satisfies all hard constraints", l.root.name())})
	default:
		if adopt || l.bound > l.toldBound {
			l.announce(codec.Result{Status: l.interimStatus(), Adopt: adopt})
		}
		l.nextStep(adopt)
	}
}

func (l *lead) interimStatus() string {
	if l.cost == nil {
		return Unknown
	}
	return Feasible
}

func (l *lead) announce(result codec.Result) {
	if l.toldBound = l.bound; l.cost != nil {
		result.Cost = l.cost.String()
	}
	if result.Status == Optimal {
		result.Bound = result.Cost
	} else if result.Status != Infeasible && l.bound > -table.Infinite {
		result.Bound = l.unscale(l.bound - l.roundingError()).String()
	}
	if l.roundingError() > 0 {
		result.RoundedTo = new(int64(l.decimals))
	}
	l.must(l.root.onResult(&result))
}

func (l *lead) unscale(scaled int64) dcop.Cost {
	if l.root.objective == dcop.Maximize {
		scaled = -scaled
	}
	return dcop.Unscale(scaled, l.decimals)
}
