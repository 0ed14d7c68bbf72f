// Package agentd runs the agents of a problem: all in this process with [Solve], spread over workers, or one on a device.
package agentd

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Algorithm names a choice of tree and of pruning passes.
type Algorithm string

// The exact algorithms.
const (
	// Auto takes the cheapest of several trees, adds scope consistency, and searches where tables would be too large.
	Auto Algorithm = "auto"
	// CeC is CeC-DPOP: a breadth-first tree with arc and cross-edge consistency.
	CeC Algorithm = "cec"
	// DPOP uses a depth-first tree and prunes nothing.
	DPOP Algorithm = "dpop"
	// BFS is BFS-DPOP: a breadth-first tree with cluster removal, and no pruning.
	BFS Algorithm = "bfs"
	// BrC is BrC-DPOP: a depth-first tree with arc and branch consistency.
	BrC Algorithm = "brc"
)

// Algorithms returns every exact algorithm, the default first.
func Algorithms() []Algorithm { return []Algorithm{Auto, CeC, DPOP, BFS, BrC} }

// Options tune a run. The zero value is ready to use. A run's time limit is its context's deadline.
type Options struct {
	// Algorithm defaults to [Auto].
	Algorithm Algorithm
	// Parameters are for the [IncompleteAlgorithms].
	Parameters Parameters
	// Root names the variable at the top of the tree. By default the agents choose.
	Root string
	// Gap, if set, ends the run as [Feasible] once cost and bound differ by at most so many percent of the larger of
	// the two in size. It is from 0 to 100, and needs [Auto]. Where processes [Join] with different gaps, the smallest holds.
	Gap float64
	// Start gives some variables a value for the search to begin with, in place of their [dcop.Variable.Initial].
	// It may break constraints, and needs [Auto], [DSA] or [MGM]. A problem that is narrow enough for whole tables has no use for it.
	Start dcop.Assignment
	// MaxMemory is the budget for tables in this process, in bytes. It defaults to [DefaultMaxMemory].
	MaxMemory int64
	// Latency is what each message between agents takes in [Stats.SimulatedSeconds], up to [MaxLatency]. Nothing waits
	// for it. Where processes [Join], each adds its own to the messages that it receives.
	Latency time.Duration
	// Conn carries the agents' messages. By default they go through an embedded server with no open port.
	Conn *nats.Conn
	// Run is the name in the subjects. It defaults to a random one.
	Run string
	// Progress, if set, is called when a phase begins and when the cost or the bound improves. It must return quickly.
	Progress func(Progress)
	// Trace asks for [Result.Trace].
	Trace bool

	// The rest concerns runs that devices take part in. External and Follow need Conn and Run.

	// External names the agents that [Solve] leaves to devices, which take part with [Join].
	External []string
	// Follow keeps the run going until the context ends: each reading on dcop.<run>.sensor.<name> sets that
	// external variable, and the agents solve again. The last result is returned.
	Follow bool
	// Nearest names sensors whose numbers are amounts, and not codes, though they are not evenly spaced. A reading between
	// two of them counts as the nearer, as it always does where they are evenly spaced. It needs Follow.
	Nearest []string
	// ChangesOnly publishes only the values that differ from the last result's. Results stay whole. It needs Follow.
	ChangesOnly bool
	// SwitchCost is what each variable of this process pays for leaving its last value, under either objective. Without
	// it, changes only decide between equally good assignments. It needs Follow, [Auto] and a problem with no cutoff.
	SwitchCost dcop.Cost
	// SolveTimeout, if set, ends each solve with the best assignment by then. A solve that has not even a bound by then is
	// [Unknown], and is tried again with twice the time. It needs Follow.
	SolveTimeout time.Duration
	// OnMissing says what to do about a neighbour that is gone, and defaults to [Wait]. [Hold] needs Follow.
	OnMissing MissingPolicy
	// Grace is how long [Hold] waits first. It defaults to [DefaultGrace].
	Grace time.Duration
	// Monitor, if set, shows the run's metrics and health. [Client.Submit] has no use for it.
	Monitor *Monitor
	// OnResult, if set, gets each result of such a run as soon as all agents have it.
	OnResult func(*Result)
	// Warn, if set, is told of missing neighbours and refused readings.
	Warn func(string)
}

// MaxLatency is the most that [Options.Latency] may be.
const MaxLatency = time.Hour

// DefaultMaxMemory returns half of the container's memory limit, or else half of the machine's memory.
func DefaultMaxMemory() int64 { return memory.DefaultBudget() }

// resolve checks a whole problem and the options against it, and fills in the defaults.
func (o Options) resolve(problem *dcop.Problem) (solve.Options, error) {
	if err := problem.Validate(); err != nil {
		return solve.Options{}, err
	}
	o.Algorithm = cmp.Or(o.Algorithm, Auto)
	if all := append(Algorithms(), IncompleteAlgorithms()...); !slices.Contains(all, o.Algorithm) {
		return solve.Options{}, &dcop.OptionError{Option: "Algorithm", Err: fmt.Errorf("there is no algorithm %q; choose from %v", o.Algorithm, all)}
	}
	if o.Root != "" && !slices.ContainsFunc(problem.Variables, func(v dcop.Variable) bool { return v.Name == o.Root && !v.External }) {
		return solve.Options{}, &dcop.OptionError{Option: "Root", Err: fmt.Errorf("the root %q is not a variable that the agents decide", o.Root)}
	}
	parameters, err := o.Parameters.resolve(o.Algorithm)
	if err := cmp.Or(err, o.checkGap(), o.checkStart(problem), o.checkFollowing(problem)); err != nil {
		return solve.Options{}, err
	}
	if o.Latency < 0 || o.Latency > MaxLatency {
		return solve.Options{}, &dcop.OptionError{Option: "Latency", Err: fmt.Errorf("the latency is %v; it must be from 0 to an hour", o.Latency)}
	}
	if o.MaxMemory < 0 {
		return solve.Options{}, &dcop.OptionError{Option: "MaxMemory", Err: fmt.Errorf("the memory budget of %d bytes is negative", o.MaxMemory)}
	}
	if o.MaxMemory == 0 {
		o.MaxMemory = DefaultMaxMemory()
	}
	resolved := solve.Options{
		Algorithm: string(o.Algorithm), Root: o.Root, MaxMemory: o.MaxMemory, Conn: o.Conn, Run: o.Run, Trace: o.Trace,
		Gap: o.Gap, Start: o.Start, External: o.External, Follow: o.Follow, Nearest: o.Nearest, ChangesOnly: o.ChangesOnly,
		Parameters: parameters, Following: o.following(), Latency: o.Latency,
		Progress: relay(o.Progress, exportProgress), OnResult: relay(o.OnResult, exportResult), Warn: o.Warn,
	}
	if o.Monitor != nil {
		o.Monitor.inner.Attach(&resolved)
	}
	return resolved, nil
}

func (o Options) checkGap() error {
	switch {
	case math.IsNaN(o.Gap) || o.Gap < 0 || o.Gap > 100:
		return &dcop.OptionError{Option: "Gap", Err: fmt.Errorf("the gap is %v; it must be from 0 to 100 percent", o.Gap)}
	case o.Gap > 0 && o.Algorithm != Auto:
		return &dcop.OptionError{Option: "Gap", Err: fmt.Errorf("%s has no bound while it runs; only %s can stop at a gap", o.Algorithm, Auto)}
	default:
		return nil
	}
}

func (o Options) checkStart(problem *dcop.Problem) error {
	if len(o.Start) == 0 {
		return nil
	}
	if !slices.Contains([]Algorithm{Auto, DSA, MGM}, o.Algorithm) {
		return &dcop.OptionError{Option: "Start", Err: fmt.Errorf("%s does not search; only %s, %s and %s can begin from given values", o.Algorithm, Auto, DSA, MGM)}
	}
	refuse := func(name, format string, args ...any) error {
		return &dcop.OptionError{Option: "Start", Key: name, Err: errkind.Errorf(dcop.ErrInvalidAssignment, format, args...)}
	}
	unknown := maps.Clone(o.Start)
	for _, variable := range problem.Variables {
		switch value, given := o.Start[variable.Name]; {
		case given && variable.External:
			return refuse(variable.Name, "the variable is external, and the agents do not decide it")
		case given && !slices.Contains(variable.Domain, value):
			return refuse(variable.Name, "%.60q is not in the variable's domain, or is of another kind", value)
		}
		delete(unknown, variable.Name)
	}
	if len(unknown) > 0 {
		return refuse(slices.Min(slices.Collect(maps.Keys(unknown))), "the problem has no such variable")
	}
	return nil
}
