// Package phase says what all phases of a run have in common. Each is a type in a package below this one.
//
// A phase is one node's part in one distributed computation. It gets its inputs as values, sends through an [Outbox],
// and ends with a value that a later phase takes. It does no I/O, reads no clock, and cannot see the node that runs it.
// It needs the messages between any two nodes in order, and assumes nothing else about delivery.
package phase

import (
	"errors"

	"github.com/cecdpop/cecdpop/codec"
)

// Phase is the state of one phase at one node.
type Phase interface {
	// Start is called once, before any message is handed over.
	Start()
	// Handle takes a message of the phase. An error means that the message was refused and changed nothing.
	Handle(from codec.Address, message codec.Message) error
	State() State
}

// State says whether a node may leave a phase.
type State uint8

const (
	// Running means that the node waits for more. Messages of later phases are held back meanwhile.
	Running State = iota
	// Idle means that the node has nothing left to do, but only the leader can tell that nothing more will come.
	// The first message of a later phase shows that, and ends this one.
	Idle
	// Done means that the node goes on to the next phase at once.
	Done
	// Last means that the phase leads the run to its end, and takes the messages of all others too.
	Last
)

// DoneIf returns [Done] or [Running].
func DoneIf(done bool) State {
	if done {
		return Done
	}
	return Running
}

// Outbox is all that a phase can do to the world.
type Outbox interface {
	// Send queues a message. It must not be changed afterwards.
	Send(to codec.Address, message codec.Message)
	// Halt ends the run at all nodes, as [Infeasible], [Unknown] or [Failed].
	Halt(status, reason string)
	// Meter returns the node's count of constraint checks.
	Meter() *Meter
}

// The statuses of a run. Failed means that it could not be held at all, as when parts disagree.
const (
	Optimal    = "optimal"
	Infeasible = "infeasible"
	Feasible   = "feasible"
	Unknown    = "unknown"
	Failed     = "failed"
)

// The reasons for refusing a message.
var (
	ErrStranger   = errors.New("the sender has no such business with this node")
	ErrUnexpected = errors.New("the message is repeated or out of turn")
	ErrInvalid    = errors.New("the message's numbers do not fit the problem")
)

// ValidCount reports whether a depth, a width or a number of nodes from a message is safe to work with.
func ValidCount(count int64) bool { return count >= 0 && count < 1<<30 }

// Counts are the work that the nodes of one process have done.
type Counts struct {
	Width, Height                     int
	UtilRows, MaxUtilRows, SearchRows int64
	ValuesPruned, PairsPruned         int64
	// NCCC and SimulatedNanoseconds are the largest count and the latest clock here.
	NCCC                 int64
	SimulatedNanoseconds int64
}

// Add takes in the work of other nodes.
func (c *Counts) Add(other Counts) {
	c.Width, c.Height, c.MaxUtilRows = max(c.Width, other.Width), max(c.Height, other.Height), max(c.MaxUtilRows, other.MaxUtilRows)
	c.UtilRows, c.SearchRows = c.UtilRows+other.UtilRows, c.SearchRows+other.SearchRows
	c.ValuesPruned, c.PairsPruned = c.ValuesPruned+other.ValuesPruned, c.PairsPruned+other.PairsPruned
	c.NCCC, c.SimulatedNanoseconds = max(c.NCCC, other.NCCC), max(c.SimulatedNanoseconds, other.SimulatedNanoseconds)
}
