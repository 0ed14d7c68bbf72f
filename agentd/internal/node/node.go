// Package node runs an algorithm's phases for each variable of a part.
//
// A node does no I/O and reads no clock: a message goes in and messages come out. algorithms.go lists the phases of each
// algorithm, steps.go says what each takes from the earlier ones, and sequence.go hands each message to its phase.
// The phases themselves are in the packages below phase, and cannot see the node.
package node

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// Node decides one variable. It is the [phase.Outbox] of its phases.
type Node struct {
	*Lane
	address codec.Address
	measures
	phases sequence
	heard  int  // verdicts
	ended  bool // by a final one
	best   int  // the index of its value in the best assignment so far
}

// Send queues a message.
func (n *Node) Send(to codec.Address, message codec.Message) {
	n.outbox = append(n.outbox, Envelope{From: n.address, To: to, Message: message, Stamp: codec.Stamp{Checks: n.meter.Stamp(message)}})
}

// Halt ends the run. The node's group stops its other nodes, so only neighbours in other processes are told.
func (n *Node) Halt(status, reason string) {
	if n.ended {
		return
	}
	n.ended = true
	message := &codec.Halt{Status: status, Reason: reason}
	for _, other := range n.phases.local.Neighbours {
		if other.Digests != nil {
			n.Send(other.Address, message)
		}
	}
	n.halted, n.announced = true, append(n.announced, announcement{Verdict: Verdict{Status: status, Reason: reason}, halted: true})
}

// receive deals with what may come at any time, and leaves the rest to the phases.
func (n *Node) receive(envelope Envelope) error {
	if n.ended {
		return nil
	}
	from := envelope.From
	switch m := envelope.Message.(type) {
	case *codec.Halt:
		n.meter.Take(m, envelope.Checks)
		return n.onHalt(from, m)
	case *codec.Hello:
		if n.phases.local.Sender(from) == model.Nobody {
			n.Send(from, &codec.Halt{Status: Failed, Reason: fmt.Sprintf(
				"the parts disagree: agent %q links %q to %q, and the part of agent %q does not", from.Agent, from.Variable, n.address.Variable, n.address.Agent)})
			return nil
		}
	}
	return n.phases.receive(envelope)
}

func (n *Node) onHalt(from codec.Address, halt *codec.Halt) error {
	if n.phases.local.Sender(from) == model.Nobody {
		return phase.ErrStranger
	}
	if !slices.Contains([]string{Infeasible, Unknown, Failed}, halt.Status) {
		return phase.ErrInvalid
	}
	n.Halt(halt.Status, halt.Reason)
	return nil
}

// hear takes the coordinator's result. If that adopts the last assignment, adopt gives the node's value in it.
func (n *Node) hear(result *codec.Result, adopt func() int) error {
	outcome, ok := ReadOutcome(result)
	if !ok {
		return phase.ErrInvalid
	}
	n.heard++
	outcome.Sequence, n.ended = n.heard, outcome.Final
	if result.Adopt {
		n.best = adopt()
	}
	n.announced = append(n.announced, announcement{Verdict: outcome.Verdict, switching: outcome.Switching, node: n, value: n.best})
	return nil
}
