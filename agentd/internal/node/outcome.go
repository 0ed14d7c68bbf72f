package node

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/dcop"
)

// Outcome is a verdict with the values that it gives to a group's variables.
type Outcome struct {
	Verdict
	// Assignment is nil while Cost is.
	Assignment dcop.Assignment
	Switching  Switching `json:",omitzero"`
	// Lasting marks the outcome of followers who keep their tables. Only the root's group has it, and it has no values:
	// see [Group.Chosen].
	Lasting bool `json:",omitempty"`
}

// announcement is a verdict as one node heard it.
type announcement struct {
	Verdict
	switching       Switching
	node            *Node
	value           int
	halted, lasting bool
}

// partialOutcome is one that only some nodes have heard.
type partialOutcome struct {
	Outcome
	heard int
}

// Outcomes returns the verdicts that all nodes have heard since the last call.
func (g *Group) Outcomes() []Outcome {
	outcomes := g.outcomes
	g.outcomes = nil
	return outcomes
}

// Latest returns the last verdict that all nodes have heard.
func (g *Group) Latest() Outcome { return g.latest }

// Over reports whether that is final, so that the group has nothing more to do.
func (g *Group) Over() bool { return g.latest.Final }

// Collect turns the nodes' announcements into outcomes. No lane may be stepping, and any may have more to send afterwards.
func (g *Group) Collect() {
	for _, lane := range g.lanes {
		if lane.elected != "" && !g.connected {
			g.connected = true
			g.haltIfApart(lane.elected)
		}
	}
	for _, lane := range g.lanes {
		for i := 0; i < len(lane.announced) && !g.latest.Final; i++ {
			switch a := lane.announced[i]; {
			case a.halted:
				g.halt(a.Status, a.Reason)
			case a.lasting:
				g.conclude(Outcome{Verdict: a.Verdict, Switching: a.switching, Lasting: true})
			default:
				g.record(a)
			}
		}
		lane.announced = lane.announced[:0]
	}
}

// haltIfApart is called once a leader is elected. Its wave has then reached all that anything connects it to.
func (g *Group) haltIfApart(leader string) {
	for _, n := range g.nodes {
		theirs := leader
		if election, running := n.phases.current.(*elect.Election); running {
			theirs = election.Leader().Variable
		} else if n.phases.election != nil {
			theirs = n.phases.election.Leader.Variable
		}
		if theirs != leader && !g.latest.Final {
			g.halt(Failed, fmt.Sprintf("no constraint or tie connects %q to %q; write the parts with split, or add a tie", n.address.Variable, leader))
		}
	}
}

func (g *Group) record(a announcement) {
	outcome := g.partial[a.Sequence]
	if outcome == nil {
		outcome = &partialOutcome{Outcome: Outcome{Verdict: a.Verdict, Switching: a.switching, Assignment: make(dcop.Assignment, len(g.nodes))}}
		g.partial[a.Sequence] = outcome
	}
	if local := a.node.phases.local; !local.Hidden {
		outcome.Assignment[local.Variable] = local.Domain[a.value]
	}
	outcome.heard++
	if outcome.heard == len(g.nodes) {
		delete(g.partial, a.Sequence)
		g.conclude(outcome.Outcome)
	}
}

// halt stops all nodes at once, so that none spends time on a run that is over. The best assignment so far stands.
func (g *Group) halt(status, reason string) {
	for _, n := range g.nodes {
		n.Halt(status, reason)
	}
	outcome := g.latest
	outcome.Final, outcome.Reason = true, reason
	if status != Unknown {
		outcome = Outcome{Verdict: Verdict{Sequence: outcome.Sequence, Final: true, Status: status, Reason: reason}}
	}
	g.conclude(outcome)
}

func (g *Group) conclude(outcome Outcome) {
	if outcome.Cost == nil {
		outcome.Assignment = nil
	}
	outcome.Reason = model.WithoutHiddenNames(outcome.Reason)
	g.latest, g.outcomes = outcome, append(g.outcomes, outcome)
}
