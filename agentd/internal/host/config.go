// Package host runs the nodes of one part, and carries their messages to and from the bus.
package host

import (
	"context"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// Link carries messages between agents, with nothing lost and each pair's order kept. [bus.Endpoint] is one.
type Link interface {
	// Send queues a message and never blocks. It is called concurrently, but not for one sender.
	Send(bus.Message)
	// Receive waits for at least one message.
	Receive(context.Context) ([]bus.Message, error)
}

// Config describes one attempt at one run, for the agents of one process.
type Config struct {
	// Part holds the agents to run. External variables are fixed at their readings.
	Part *dcop.Part
	// Algorithm, Root and Parameters must be the same for all hosts of a run.
	Algorithm, Root string
	Parameters      node.Parameters
	// Gap and Start are as in [node.Settings], and may differ between hosts.
	Gap   float64
	Start dcop.Assignment
	// Rival is as there too, for a host that has all agents of a slice.
	Rival func() *dcop.Cost
	Link  Link
	// Memory is the run's budget here. The caller closes it after Run.
	Memory *memory.Account
	// Following and Joined are as in [node.Settings]. The first is for a [Follower].
	Following *Following
	Joined    bool
	// Latency is added to the simulated time of each message from another agent. Nothing waits for it.
	Latency time.Duration
	// Trace asks for Report.Nodes.
	Trace bool

	// The callbacks are optional. They are called one at a time, before Run returns, and must return quickly.

	// OnPhase is called when the first message of a phase is handled.
	OnPhase func(phase string)
	// OnOutcome is called once all nodes here have heard of an outcome, the final one included.
	OnOutcome func(Outcome)
	// OnDrop is called for each message that is malformed or that its node did not expect.
	OnDrop func(error)
}

// Outcome is the root's verdict on the whole problem, with the values of this host's variables.
// Outcomes with the same Sequence on different hosts belong to the same assignment.
type Outcome = node.Outcome

// Report is what one host did. It survives a round trip through JSON.
type Report struct {
	// Outcome is the last one that all nodes here heard of. If it is not Final, the context ended first.
	Outcome Outcome
	Stats   Stats
	Nodes   []node.Trace
}

// Stats count the work of one host.
type Stats struct {
	Agents int
	node.Counts
	// MaxMessageBytes is the size of the largest message to another agent. No size includes a [codec.Stamp].
	MaxMessageBytes int64
	Phases          map[string]PhaseStats
}

// PhaseStats count the messages that one host sent to other agents in one phase, and its time on it.
type PhaseStats struct {
	Messages, Bytes  int64
	Busy, Start, End time.Duration
}

func (s *PhaseStats) add(other PhaseStats) {
	s.Messages, s.Bytes, s.Busy = s.Messages+other.Messages, s.Bytes+other.Bytes, s.Busy+other.Busy
	s.Start, s.End = min(s.Start, other.Start), max(s.End, other.End)
}
