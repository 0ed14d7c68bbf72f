package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/codec"
)

// narrowed takes a node through the phases of [afterPruning], on the shifted problem without what is too costly.
// Its methods that only look may be called on nil.
type narrowed struct {
	sequence
	outer     phase.Outbox
	order     int64 // the number of the one that has pruned
	exhausted bool
}

func newNarrowed(outer *sequence, order int64, local *model.Local) *narrowed {
	election := *outer.election
	election.Census.Hard, election.Census.Supported = true, false
	n := &narrowed{outer: outer.out, order: order}
	n.sequence = sequence{
		Lane: outer.Lane, itinerary: afterPruning, node: outer.node, out: n,
		findings: findings{local: local, election: &election, coordinator: election.Leader},
	}
	if !election.Leads() {
		n.start()
	}
	return n
}

// lead is called at the leader once all nodes have pruned. It sets off arc consistency, and in the end hands the
// coordinator the graph.
func (n *narrowed) lead(coordinator *coordinate.Anytime) {
	if n.current == nil {
		n.start()
	}
	if graph := n.graph; graph != nil && !n.exhausted && n.ctx.Err() == nil {
		n.graph = nil
		coordinator.Plan(graph, n.rules.Root)
	}
}

func (n *narrowed) receive(envelope Envelope) error {
	switch plan, planned := envelope.Message.(*codec.Plan); {
	case n.exhausted, planned && plan.Order < n.order:
		return nil
	case n.current == nil:
		return phase.ErrUnexpected
	default:
		return n.sequence.receive(envelope)
	}
}

// Send keeps an exhausted node silent, so that arc consistency never ends and no tree is planned.
func (n *narrowed) Send(to codec.Address, message codec.Message) {
	if !n.exhausted {
		n.outer.Send(to, message)
	}
}

// Halt does not take a node without values for a problem without solutions: it shows that none beats the best.
func (n *narrowed) Halt(status, reason string) {
	if status != Infeasible {
		n.outer.Halt(status, reason)
		return
	}
	if n.ctx.Err() == nil { // or the factors may have been cut short
		n.Send(n.election.Leader, &codec.Exhausted{})
	}
	n.exhausted = true
}

func (n *narrowed) Meter() *phase.Meter { return n.outer.Meter() }

// solving returns the step of the rounds, once the node has its place in the tree.
func (n *narrowed) solving() *solving {
	if n == nil {
		return nil
	}
	s, _ := n.current.(*solving)
	return s
}

func (n *narrowed) release() {
	if s := n.solving(); s != nil {
		s.elimination.Release()
	}
}
