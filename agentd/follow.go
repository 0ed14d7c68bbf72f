package agentd

import (
	"cmp"
	"context"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// ResultBacklog is how many results a [Follower] keeps for a reader that has fallen behind.
const ResultBacklog = 16

// Follower is a handle on a run that follows sensors. It is safe for concurrent use.
type Follower struct {
	options Options
	live    solve.Live
	results chan *Result
	cancel  context.CancelFunc

	ended chan struct{} // last and err are set once it is closed
	last  *Result
	err   error
}

// Follow starts all agents of a problem in this process, and returns at once. They solve, and solve again for each
// reading, until [Follower.Stop] is called or ctx ends. Options.Follow is implied. The problem must not change meanwhile.
//
// By default the agents talk through an embedded server with no open port. With Options.Conn and Options.Run, devices can
// take part too, as with [Solve].
func Follow(ctx context.Context, problem *dcop.Problem, options Options) (*Follower, error) {
	options.Follow = true
	resolved, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	return startFollower(ctx, options, resolved, func(ctx context.Context, options solve.Options) (*solve.Result, error) {
		if options.Conn == nil && len(options.External) == 0 {
			server, err := bus.StartServer(bus.ServerConfig{})
			if err != nil {
				return nil, err
			}
			defer server.Close()
			conn, err := server.Connect()
			if err != nil {
				return nil, err
			}
			defer conn.Close()
			options.Conn, options.Run = conn, cmp.Or(options.Run, solve.RandomName())
		}
		return device.Hub(ctx, problem, options, memory.NewPool(options.MaxMemory))
	})
}

// FollowPart is [Follow] for the agents of one part, as [Join] runs them. Options.Conn and Options.Run are required.
func FollowPart(ctx context.Context, part *dcop.Part, options Options) (*Follower, error) {
	options.Follow = true
	resolved, err := options.resolveFor(part)
	if err != nil {
		return nil, err
	}
	return startFollower(ctx, options, resolved, func(ctx context.Context, options solve.Options) (*solve.Result, error) {
		return device.Join(ctx, part, options)
	})
}

// startFollower returns once run has joined, or has failed to.
func startFollower(ctx context.Context, given Options, options solve.Options, run func(context.Context, solve.Options) (*solve.Result, error)) (*Follower, error) {
	ctx, cancel := context.WithCancel(ctx)
	given.Start = nil // a reload starts from the current values
	f := &Follower{options: given, results: make(chan *Result, ResultBacklog), cancel: cancel, ended: make(chan struct{})}
	joined := make(chan struct{})
	options.OnJoin = solve.Both(func(live solve.Live) {
		f.live = live
		close(joined)
	}, options.OnJoin)
	options.OnResult = solve.Both(f.deliver, options.OnResult)
	go func() {
		defer close(f.results)
		defer close(f.ended)
		defer cancel()
		f.last, f.err = exportResultOrError(run(ctx, options))
	}()
	select {
	case <-joined:
	case <-f.ended:
		if f.err != nil {
			return nil, f.err
		}
	}
	return f, nil
}

func (f *Follower) deliver(result *solve.Result) {
	for exported := exportResult(result); ; {
		select {
		case f.results <- exported:
			return
		default:
		}
		select {
		case <-f.results:
		default:
		}
	}
}

// Set gives a sensor a reading, and does not wait for its result. It counts as one on the sensor's subject does: 21.4 may
// stand for 21, and "ON" for true. A reading that changes nothing has no result, and those that come during a solve
// share the next. [Result.Readings] tells which a result is for. The errors are [ErrBadReading] and [ErrStopped].
func (f *Follower) Set(sensor string, reading dcop.Value) error {
	return f.SetAll(dcop.Assignment{sensor: reading})
}

// SetAll is [Follower.Set] for several sensors, so that no result has only some of the readings. On an error it sets none.
func (f *Follower) SetAll(readings dcop.Assignment) error {
	return f.unlessEnded(func() error { return f.live.Set(readings) })
}

// Reload gives a run that [Follow] started another problem, and does not wait for its result. The readings and the values
// stay, where the new problem has them. If the problem is invalid or does not fit the run's options, the old one stays in force.
func (f *Follower) Reload(problem *dcop.Problem) error {
	resolved, err := f.options.resolve(problem)
	if err != nil {
		return err
	}
	return f.unlessEnded(func() error { return f.live.Reload(problem, resolved) })
}

// ReloadPart is [Follower.Reload] for a run that [FollowPart] started. The part must be of the same agents.
// While a shared constraint differs from a neighbour's, the last values stand.
func (f *Follower) ReloadPart(part *dcop.Part) error {
	resolved, err := f.options.resolveFor(part)
	if err != nil {
		return err
	}
	return f.unlessEnded(func() error { return f.live.ReloadPart(part, resolved) })
}

func (f *Follower) unlessEnded(do func() error) error {
	select {
	case <-f.ended:
		return ErrStopped
	default:
		return do()
	}
}

// Results returns the one channel of results, which is closed when the run ends. The agents never wait for its
// reader: beyond [ResultBacklog], the oldest are dropped. [Options.OnResult] gets every one.
func (f *Follower) Results() <-chan *Result { return f.results }

// Status returns the run as this process sees it now.
func (f *Follower) Status() LiveStatus { return exportLiveStatus(f.live.Status()) }

// Stop ends the run in this process, waits for that, and returns the last result, or the error that had ended the run.
// It may be called again, but not from a callback of the run's options.
func (f *Follower) Stop() (*Result, error) {
	f.cancel()
	<-f.ended
	return f.last, f.err
}
