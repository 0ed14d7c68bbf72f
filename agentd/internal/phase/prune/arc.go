// Package prune removes values, and pairs of values, that the hard constraints keep out of every solution, so that
// the tables have fewer rows. Each pass is sound by itself: leaving one out only prunes less.
//
//   - [Arc] is arc consistency (Mackworth, "Consistency in networks of relations", 1977). It needs no tree.
//   - [Paths] and [CrossEdges] are Algorithms 1 and 2 of CeC-DPOP (Rashik, Rahman, Mamun-or-Rashid and Khan, "Speeding
//     Up Distributed Pseudo-tree Optimization Procedure with Cross Edge Consistency to Solve DCOPs"). They assume a
//     finished tree and the common ancestors of its other edges. On a depth-first tree they are the branch consistency
//     of BrC-DPOP (Fioretto and others, "Improving DPOP with Branch Consistency for Solving Distributed Constraint
//     Optimization Problems", 2014).
//   - [Scope] filters a node's tables by all the relations that it knows.
//
// The paper's example has values 0 to 4, the branches x1 < x2 = x5 and x1 = x3 > x6, and a soft cross edge x5 - x6
// with 25 pairs. Arc consistency leaves x5 in {2, 3, 4} and x6 in {0, 1, 2}, so 9 pairs. A pair is of use only if some
// value of x1 lies strictly between the two, and cross-edge consistency keeps just those 6.
package prune

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
)

// Arc drops each value that goes with no live value of some neighbour, and tells all neighbours whenever it has.
// The election's tree wakes every node once. The leader skips the phase if its census shows that nothing would be dropped.
type Arc struct {
	out      phase.Outbox
	local    *model.Local // the node's own copy, once it is awake
	election *elect.Result
	counts   *phase.Counts

	awake     bool
	diffusion phase.Diffusion
}

// NewArc returns the phase.
func NewArc(out phase.Outbox, local *model.Local, election *elect.Result, counts *phase.Counts) *Arc {
	return &Arc{out: out, local: local, election: election, counts: counts, diffusion: phase.NewDiffusion(out, &codec.Settled{}, election.Leads())}
}

// Start wakes the leader.
func (a *Arc) Start() {
	if census := &a.election.Census; a.election.Leads() && census.Hard && !census.Supported {
		a.local = a.local.Copy()
		a.wake()
	}
}

// State is that of the diffusion.
func (a *Arc) State() phase.State { return a.diffusion.State() }

// Result returns the node's model with the values that are left.
func (a *Arc) Result() *model.Local { return a.local }

// Handle takes domain and settled.
func (a *Arc) Handle(from codec.Address, message codec.Message) error {
	sender := a.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	domain, ok := message.(*codec.Domain)
	if !ok {
		return a.diffusion.Acknowledged()
	}
	live, ok := relation.ParseSet(domain.Live, a.local.Neighbours[sender].Size)
	if !ok || live.Count() == 0 {
		return phase.ErrInvalid
	}
	if !a.awake {
		a.local = a.local.Copy()
	}
	other := &a.local.Neighbours[sender]
	other.Live = live
	if before := a.local.Live.Count(); !a.awake {
		a.wake()
	} else if other.Allowed.Revise(a.local.Live, live) {
		a.tell(before - a.local.Live.Count())
	}
	a.diffusion.Handled(from)
	return nil
}

// wake checks the node's values against everything. Later revisions depend on delivery, and count as no checks.
func (a *Arc) wake() {
	a.awake = true
	live := a.local.Live
	before := live.Count()
	a.out.Meter().Count(a.local.KeepSupported(live))
	a.tell(before - live.Count())
}

// tell sends the live values to all neighbours, or if none was pruned only to those that are to be woken.
func (a *Arc) tell(pruned int) {
	local := a.local
	a.counts.ValuesPruned += int64(pruned)
	if local.Live.Count() == 0 {
		a.out.Halt(phase.Infeasible, fmt.Sprintf("no value of %s satisfies its constraints (%s)", local.Variable, model.HardNames(local.Constraints)))
		return
	}
	domain := &codec.Domain{Live: local.Live.Bytes(len(local.Domain))}
	for i := range local.Neighbours {
		if pruned > 0 || a.election.Follows(i) {
			a.diffusion.Send(local.Neighbours[i].Address, domain)
		}
	}
}
