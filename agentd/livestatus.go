package agentd

import (
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// LiveStatusFormat is the version of the JSON form of a [LiveStatus].
const LiveStatusFormat = solve.LiveStatusFormat

// LiveState says what a following run is doing.
type LiveState string

// The states of a following run.
const (
	// Solving means that there is no result for the latest readings yet.
	Solving LiveState = solve.Solving
	// Settled means that the last result is that of the latest readings.
	Settled LiveState = solve.Settled
	// Stopped means that the process has left the run.
	Stopped LiveState = solve.Stopped
)

// LiveStatus is a following run at one moment. Its JSON is the payload of dcop.<run>.status.
type LiveStatus struct {
	Format int       `json:"format"`
	State  LiveState `json:"state"`
	// Status, Cost, Bound and Reason are those of the last result. Before the first, Status is [Unknown].
	Status Status     `json:"status"`
	Cost   *dcop.Cost `json:"cost,omitempty"`
	Bound  *dcop.Cost `json:"bound,omitempty"`
	Reason string     `json:"reason,omitempty"`
	// Missing names agents that the run waits for. Of many, it may name only some.
	Missing []string `json:"missing"`
	// Held names the missing agents that it goes on without.
	Held []string `json:"held"`
	// Readings are those that the agents solve for, or have settled on. It is nil in a message that had no room for them.
	Readings map[string]LiveReading `json:"readings"`
	// From is the first agent of the process that gives this status, and Since is when that process joined the run.
	From  string    `json:"from"`
	Since time.Time `json:"since"`
	// Time is when the status was made, by that process's clock.
	Time time.Time `json:"time"`
}

// LiveReading is one sensor's entry in a [LiveStatus].
type LiveReading struct {
	Value dcop.Value `json:"value"`
	// Age is the seconds since the sensor last gave a good reading, changed or not. It is nil if none is known to have come.
	Age *float64 `json:"age"`
}
