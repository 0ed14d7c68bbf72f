package solve

import (
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/dcop"
)

// LiveStatusFormat is the version of the JSON form of a [LiveStatus].
const LiveStatusFormat = 1

// The states of a [LiveStatus].
const (
	Solving = "solving"
	Settled = "settled"
	Stopped = "stopped"
)

// Following says how a run follows its sensors. agentd.Options explains the fields. A submitted run stores its JSON.
type Following struct {
	SwitchCost   dcop.Cost     `json:"switch_cost,omitzero"`
	SolveTimeout time.Duration `json:"solve_timeout,omitempty"`
	Hold         bool          `json:"hold,omitempty"`
	Grace        time.Duration `json:"grace,omitempty"`
}

// LiveStatus is what a following run publishes about itself. agentd.LiveStatus explains the fields.
type LiveStatus struct {
	Format   int                    `json:"format"`
	State    string                 `json:"state"`
	Status   string                 `json:"status"`
	Cost     *dcop.Cost             `json:"cost,omitempty"`
	Bound    *dcop.Cost             `json:"bound,omitempty"`
	Reason   string                 `json:"reason,omitempty"`
	Missing  []string               `json:"missing"`
	Held     []string               `json:"held"`
	Readings map[string]LiveReading `json:"readings"`
	From     string                 `json:"from"`
	Since    time.Time              `json:"since"`
	Time     time.Time              `json:"time"`
}

// LiveReading is one sensor's entry in a [LiveStatus].
type LiveReading struct {
	Value dcop.Value `json:"value"`
	Age   *float64   `json:"age"`
}

// Live reaches into a process while it takes part in a run with devices. Its functions are safe for concurrent use,
// also once the process has left.
type Live struct {
	Conn *nats.Conn
	Pool *memory.Pool
	// Status returns the run as this process sees it.
	Status func() LiveStatus
	// Set takes readings as if they had come from the sensors at one moment: all of them, or on an error none.
	Set func(dcop.Assignment) error
	// Reload and ReloadPart give a follower another problem or part, which is valid, with the options for that.
	Reload     func(*dcop.Problem, Options) error
	ReloadPart func(*dcop.Part, Options) error
	// Readings counts those that were taken and those that were ignored.
	Readings func() (taken, ignored uint64)
}
