package node

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/codec"
)

// Lane holds the nodes of some of a group's agents, and all that their steps change. So the lanes of a group may step at
// the same time, each on a goroutine of its own, between two calls of [Group.Collect].
type Lane struct {
	*surroundings
	engine  *bucket.Engine
	factors *factor.Source // from the first order on
	members []*Node
	byName  map[string]*Node

	counts    *Counts
	outbox    []Envelope
	announced []announcement
	elected   string // a leader, once some node here has left the election
	halted    bool

	agents   int
	stepping *agentWork // until the step's time is spent
}

// Start begins the first phase of each node.
func (l *Lane) Start() {
	for _, n := range l.members {
		n.phases.start()
		l.noteChecks(n)
	}
}

// Deliver hands a message to its node. An error means that the message was dropped and changed nothing.
func (l *Lane) Deliver(envelope Envelope) error {
	n := l.byName[envelope.To.Variable]
	if n == nil || n.address.Agent != envelope.To.Agent {
		if _, greets := envelope.Message.(*codec.Hello); !greets {
			return fmt.Errorf("agent %q has no variable %q", envelope.To.Agent, envelope.To.Variable)
		}
		reason := fmt.Sprintf("the parts disagree: agent %q has no variable %q, which agent %q takes for its neighbour",
			envelope.To.Agent, envelope.To.Variable, envelope.From.Agent)
		l.outbox = append(l.outbox, Envelope{From: envelope.To, To: envelope.From, Message: &codec.Halt{Status: Failed, Reason: reason}})
		return nil
	}
	l.beginStep(n, envelope.Time)
	err := n.receive(envelope)
	l.noteChecks(n)
	if err != nil {
		return fmt.Errorf("%T from %q to %q: %w", envelope.Message, envelope.From.Variable, envelope.To.Variable, err)
	}
	return nil
}

// Drain yields the messages that wait to be sent, and forgets them. The lane must not step meanwhile.
func (l *Lane) Drain(yield func(Envelope) bool) {
	const keptRoom = 1 << 10 // few steps send more, and one may write to every node
	for i := 0; i < len(l.outbox) && yield(l.outbox[i]); i++ {
		l.outbox[i] = Envelope{}
	}
	l.outbox = l.outbox[:0]
	if cap(l.outbox) > keptRoom {
		l.outbox = nil
	}
}

// Halted reports whether a node here has ended the run. The other lanes hear of it at the next [Group.Collect].
func (l *Lane) Halted() bool { return l.halted }

// IsLeaf reports whether a variable's node is here and has no children.
func (l *Lane) IsLeaf(variable string) bool {
	n := l.byName[variable]
	if n == nil {
		return false
	}
	place := n.phases.innermost().place
	return place != nil && len(place.Children) == 0
}
