package device

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// nodes are those of an attempt, and of all that continue it. Their endpoint outlives them, since others may still need
// their last messages resent.
type nodes struct {
	part    *dcop.Part
	link    watchedLink
	host    *host.Follower // nil before they start, and once they are of no more use
	account *memory.Account
	// onOutcome is that of the attempt that they work on.
	onOutcome func(host.Outcome)

	// kept is the last attempt whose tables they have. The readings are those of that one, or else of the first.
	kept     uint64
	readings []codec.Reading
	sensors  map[string]dcop.Variable
	values   dcop.Assignment // of the sensors
}

// attempt is one solve.
type attempt struct {
	rendezvous.Attempt
	*nodes
	// If it continues another, these are the readings that differ from that one's: all, and the values of those known here.
	changed       map[string]int
	changedValues dcop.Assignment

	started  bool
	cancel   context.CancelFunc
	running  chan struct{}    // closed when the nodes stop; nil before start and after wait
	deadline <-chan time.Time // nil unless they run under a time limit
	result   Result
	err      error
	// adopted are the last outcomes with different values, and chosen the values for a lasting one.
	adopted []host.Outcome
	chosen  dcop.Assignment
}

func (s *session) openAttempt(ctx context.Context, next rendezvous.Attempt) error {
	last := s.attempt
	s.attempt = &attempt{Attempt: next, nodes: &nodes{}, started: true, cancel: func() {}} // so it stays, if it cannot be opened
	if next.Continues() != 0 {
		last.halt()
		s.attempt.nodes = last.nodes
		return s.attempt.noteChanges()
	}
	if last != nil {
		last.stop()
	}
	if theirs, ours, found := s.machine.Contradiction(); found {
		return errkind.Errorf(ErrPartsDisagree, "the parts disagree on the initial value of %q: it is %s here and %.80s elsewhere", theirs.Sensor, ours, theirs.Value)
	}
	part, values, err := atReadings(s.Host.Part, next.Readings)
	if err != nil {
		return err
	}
	endpoint, err := bus.Open(ctx, s.Conn, bus.Config{
		Run: s.Run, Attempt: next.ID(), Agents: part.Agents, Alone: s.Hub && s.alone, MaxMessage: s.MaxMessage,
	})
	if err != nil {
		return err
	}
	s.attempt.nodes = &nodes{part: part, readings: next.Readings, sensors: sensorsOf(part.Problem), values: values}
	s.attempt.link.Endpoint, s.attempt.started = endpoint, false
	fixHeld(part.Problem, next.Held())
	return nil
}

// noteChanges compares the readings with those that the nodes have kept. It leaves the attempt ready to start.
func (a *attempt) noteChanges() error {
	a.changed, a.changedValues = map[string]int{}, dcop.Assignment{}
	before := a.readings
	for _, reading := range a.Readings {
		if len(before) > 0 && before[0].Sensor == reading.Sensor {
			same := before[0].Value == reading.Value
			before = before[1:]
			if same {
				continue
			}
		}
		a.changed[reading.Sensor] = host.Unknown
		if sensor, known := a.sensors[reading.Sensor]; known {
			index, err := readingIndex(sensor, reading.Value)
			if err != nil {
				return err
			}
			a.changed[sensor.Name], a.changedValues[sensor.Name] = index, sensor.Domain[index]
		}
	}
	a.started = false
	return nil
}

// allReadings returns the values of this process's sensors.
func (a *attempt) allReadings() dcop.Assignment {
	readings := maps.Clone(a.values)
	maps.Copy(readings, a.changedValues)
	return readings
}

// watchedLink tells whether nodes work or only wait.
type watchedLink struct {
	*bus.Endpoint
	waiting, woken atomic.Bool
}

func (l *watchedLink) Receive(ctx context.Context) ([]bus.Message, error) {
	l.waiting.Store(true)
	defer l.waiting.Store(false)
	defer l.woken.Store(true)
	return l.Endpoint.Receive(ctx)
}

// stirred reports whether the nodes have worked since the last call.
func (a *attempt) stirred() bool {
	return a.link.woken.Swap(false) || a.running != nil && !a.link.waiting.Load()
}

func (s *session) startAttempt(ctx context.Context) {
	a, began, progress := s.attempt, time.Now(), s.Host.OnOutcome
	ctx, a.cancel = context.WithCancel(ctx)
	a.started, a.running = true, make(chan struct{})
	if a.Live != nil && s.SolveTimeout > 0 {
		a.deadline = time.After(s.SolveTimeout << s.stretch)
	}
	hooks := host.Config{OnOutcome: func(outcome host.Outcome) {
		a.noteOutcome(outcome)
		if progress != nil {
			progress(outcome)
		}
	}}
	a.result.History.Follow(&hooks, began)
	a.onOutcome = hooks.OnOutcome
	solve := func(ctx context.Context) (host.Report, error) { return a.host.Revise(ctx, int64(a.ID()), a.changed) }
	if a.Continues() == 0 {
		a.account = s.Pool.Open(s.MaxMemory)
		a.host = host.NewFollower(s.hostConfig(a))
		solve = a.host.Solve
	}
	go func(running chan<- struct{}) {
		defer close(running)
		a.result.Report, a.err = solve(ctx)
		a.result.Elapsed = time.Since(began)
	}(a.running)
}

// noteOutcome keeps enough for the processes to agree on one. Each new assignment needs word from all nodes, so no
// process is more than one ahead of another.
func (a *attempt) noteOutcome(outcome host.Outcome) {
	const kept = 3
	if count := len(a.adopted); a.Live == nil || outcome.Assignment == nil || count > 0 && maps.Equal(a.adopted[count-1].Assignment, outcome.Assignment) {
		return
	}
	a.adopted = append(a.adopted, outcome)
	a.adopted = slices.Delete(a.adopted, 0, max(0, len(a.adopted)-kept))
}

func (a *attempt) wait() (Result, error) {
	if a.running != nil {
		<-a.running
		a.running, a.deadline = nil, nil
	}
	return a.result, a.err
}

// halt stops the nodes, and returns what they had found. It may be called again.
func (a *attempt) halt() Result {
	a.cancel()
	result, _ := a.wait() // the error of an attempt that is given up is of no use
	return result
}

// stop is halt for nodes that no attempt will continue.
func (a *attempt) stop() Result {
	result := a.halt()
	a.release()
	if a.link.Endpoint != nil {
		a.link.Close()
	}
	return result
}

// keep makes the attempt the one that others continue.
func (a *attempt) keep() {
	if a.host != nil && a.host.Keep() {
		a.kept, a.readings = a.ID(), a.Readings
		maps.Copy(a.values, a.changedValues)
	}
}

// release frees the nodes, which must not be running.
func (n *nodes) release() {
	if n.host != nil {
		n.account.Close()
	}
	n.host, n.kept = nil, 0
}
