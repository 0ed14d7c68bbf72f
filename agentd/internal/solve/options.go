// Package solve holds what all ways of running agents have in common: the options that go in and the result that
// comes out. Packages local, device and fleet are those ways, and package agentd shows these types to users.
package solve

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// minMessageLimit lets plans and frames through however small the budget for tables is.
const minMessageLimit = 64 << 20

// Options are agentd.Options once they are checked and have their defaults. That type explains the fields.
type Options struct {
	Algorithm, Root string
	Parameters      node.Parameters
	Gap             float64
	Start           dcop.Assignment
	MaxMemory       int64
	Latency         time.Duration
	Conn            *nats.Conn
	Run             string
	Progress        func(Progress)
	Trace           bool

	External    []string
	Follow      bool
	Nearest     []string
	ChangesOnly bool
	Following
	// Current has the values that the variables had when an earlier process followed.
	Current dcop.Assignment
	// OnJoin, if set, is called once the process listens, before any result.
	OnJoin   func(Live)
	OnResult func(*Result)
	Warn     func(string)
}

// Progress is the state of a run that is under way.
type Progress struct {
	Phase       string
	Cost, Bound *dcop.Cost
	Slices      *Slices
}

// MaxMessage returns the most bytes that one message may have.
func (o Options) MaxMessage() int64 { return max(o.MaxMemory, minMessageLimit) }

// Hint returns the value that a variable starts from, or nil.
func (o Options) Hint(variable dcop.Variable) *dcop.Value {
	if value, given := o.Start[variable.Name]; given {
		return &value
	}
	return variable.Initial
}

// Host returns the configuration of a part's host, which still lacks its link and its memory.
func (o Options) Host(part *dcop.Part) host.Config {
	config := host.Config{
		Part: part, Algorithm: o.Algorithm, Root: o.Root, Parameters: o.Parameters, Gap: o.Gap, Start: dcop.Assignment{},
		Latency: o.Latency, Trace: o.Trace,
	}
	for _, variable := range part.Problem.Variables {
		if hint := o.Hint(variable); hint != nil {
			config.Start[variable.Name] = *hint
		}
	}
	if o.Progress == nil {
		return config
	}
	var progress Progress
	config.OnPhase = func(phase string) {
		progress.Phase = phase
		o.Progress(progress)
	}
	config.OnOutcome = func(outcome host.Outcome) {
		progress.Cost, progress.Bound = outcome.Cost, outcome.Bound
		o.Progress(progress)
	}
	return config
}

// RandomName returns a name for a run that was given none.
func RandomName() string { return strings.ToLower(rand.Text()[:10]) }

// Both returns a callback that calls first, and then second if there is one.
func Both[T any](first, second func(T)) func(T) {
	return func(value T) {
		first(value)
		if second != nil {
			second(value)
		}
	}
}
