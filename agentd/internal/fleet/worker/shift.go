package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
)

const (
	// roundLimit is how long JetStream may stay silent before a worker calls itself not ready.
	roundLimit = 5 * time.Second
	// introductions is how long a new worker listens for the others before it may schedule.
	introductions = 250 * time.Millisecond
	// quietRounds with no news come between two checks that the store is still the same one.
	quietRounds = 4
)

// shift is a worker's service on one store. It follows the records, and makes its jobs match them.
// Only the goroutine of work changes its fields.
type shift struct {
	*Worker
	id     string
	conn   *nats.Conn
	roster *roster.Roster
	log    *slog.Logger
	store  *runstore.Store

	revision uint64
	caughtUp bool
	quiet    int
	active   map[string]*runstore.Run // by name
	ended    []*runstore.Run          // since the last round
	jobs     map[string]*job          // by the run's name
	running  sync.WaitGroup

	reachable, draining bool
	used                bool // memory, since it was last given back
}

// work returns once it has drained after stop ends, or if life ends, or with the error that makes the store useless.
func (s *shift) work(life, stop context.Context) (err error) {
	opening, cancel := context.WithTimeoutCause(stop, storeWait, runstore.ErrUnavailable)
	defer cancel()
	s.store, err = runstore.Create(opening, s.conn, s.config.Replicas)
	if err != nil {
		return err
	}
	defer s.store.Close()
	s.store.Impatient = false // no outage is a reason to fail a run
	changed, stopWatching, err := s.store.Watch("")
	if err != nil {
		return err
	}
	defer stopWatching()
	ctx, end := context.WithCancel(life)
	defer s.running.Wait()
	defer end()
	defer s.setReachable(false)
	s.active, s.jobs = map[string]*runstore.Run{}, map[string]*job{}
	s.running.Go(func() { s.sweep(ctx) })
	time.Sleep(introductions)
	if err := s.serve(ctx, stop, changed); err != nil {
		return err
	}
	return s.drain(ctx, changed)
}

// drain takes no more runs, and serves those that it has for a while. An idle worker looks once more,
// since it may just have been given one.
func (s *shift) drain(ctx context.Context, changed <-chan struct{}) error {
	s.draining = true
	s.setReachable(s.reachable)
	s.log.Info("draining", "runs", len(s.jobs))
	limit := s.config.DrainTimeout
	if !s.hasFiniteJobs() {
		limit = min(limit, runstore.PollInterval)
	}
	expired, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	if err := s.serve(ctx, expired, changed); err != nil {
		return err
	}
	s.handOver(ctx)
	return nil
}

// serve does rounds until the context until ends, or until a draining worker has nothing left to finish.
// The jobs last as long as ctx.
func (s *shift) serve(ctx, until context.Context, changed <-chan struct{}) error {
	for poll := time.Tick(runstore.PollInterval); until.Err() == nil; {
		if err := s.round(ctx, until); err != nil || s.draining && !s.hasFiniteJobs() {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-until.Done():
		case <-changed:
		case <-poll:
			s.returnMemory()
		}
	}
	return nil
}

// round returns only the errors that another round cannot mend.
func (s *shift) round(ctx, until context.Context) error {
	limited, cancel := context.WithTimeoutCause(ctx, roundLimit, runstore.ErrUnavailable)
	defer cancel()
	defer context.AfterFunc(until, cancel)()
	before := s.revision
	err := s.catchUp(limited)
	if err == nil {
		s.setReachable(true)
		s.matchJobs(ctx)
		err = s.schedule(limited)
		s.matchJobs(ctx)
		s.measure()
	}
	switch {
	case errors.Is(err, runstore.ErrNotFound), errors.Is(err, nats.ErrConnectionClosed):
		return err
	case errors.Is(err, runstore.ErrUnavailable):
		if s.revision == before && s.reachable { // else it only had much to read
			s.log.Warn("JetStream does not answer", "error", err)
			s.setReachable(false)
		}
	case err != nil && limited.Err() == nil:
		s.log.Error("scheduling failed", "error", err)
	}
	return nil
}

func (s *shift) catchUp(ctx context.Context) error {
	s.quiet++
	for run, err := range s.store.Since(ctx, &s.revision) {
		s.quiet = 0
		switch {
		case errors.Is(err, runstore.ErrUnreadable):
			s.log.Warn("record skipped", "error", err)
			s.metrics.Bus.Malformed.Add(1)
		case err != nil:
			return err
		case !run.Ended():
			s.active[run.Name] = run
		default:
			delete(s.active, run.Name)
			if s.caughtUp {
				s.ended = append(s.ended, run)
			}
		}
	}
	s.caughtUp = true
	if s.quiet < quietRounds {
		return nil
	}
	s.quiet = 0
	latest, err := s.store.Latest(ctx)
	if err == nil && latest < s.revision {
		err = fmt.Errorf("the runs that this worker knew are %w: the store was made anew", runstore.ErrNotFound)
	}
	return err
}

func (s *shift) setReachable(reachable bool) {
	if reachable && !s.reachable && !s.draining {
		defer s.log.Info("worker ready", "id", s.id, "max_runs", s.config.MaxRuns, "max_memory", s.config.MaxMemory)
	}
	s.reachable = reachable
	s.roster.Set(func(self *roster.Member) { self.Ready, self.Draining = reachable, s.draining })
	s.ready.Store(reachable && !s.draining)
}

// matchJobs drops the jobs whose attempts are over, and starts those that the records give to this worker.
func (s *shift) matchJobs(ctx context.Context) {
	for name, j := range s.jobs {
		if run := s.active[name]; run == nil || !run.IsAt(j.run) {
			j.abandon()
			delete(s.jobs, name)
		}
	}
	for name, run := range s.active {
		place := slices.IndexFunc(run.Hosts, func(host runstore.Host) bool { return host.Worker == s.id })
		if place < 0 {
			continue
		}
		if s.jobs[name] == nil {
			s.jobs[name], s.used = s.startJob(ctx, run, place), true
		}
		if !run.Cancelled.IsZero() {
			s.jobs[name].stop(errors.New(run.StopReason()))
		}
	}
}

func (s *shift) hasFiniteJobs() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.jobs)), func(j *job) bool { return !j.run.Spec.Follow })
}

// handOver queues this worker's runs again, at no cost to their attempts. If it cannot, they count it as lost.
func (s *shift) handOver(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, roundLimit/2)
	defer cancel()
	for _, j := range s.jobs {
		j.abandon()
		err := j.update(ctx, func(run *runstore.Run) { run.Requeue(fmt.Sprintf("worker %q stopped", s.config.Name)) })
		j.log.Info("run handed over", "stored", err == nil)
	}
}

func (s *shift) measure() {
	queued, agents := 0, 0
	for _, run := range s.active {
		if run.State == runstore.Queued {
			queued++
		}
	}
	for _, j := range s.jobs {
		agents += j.run.Hosts[j.place].Agents
	}
	s.metrics.RunsQueued.Set(float64(queued))
	s.metrics.RunsActive.Set(float64(len(s.jobs)))
	s.metrics.Agents.Set(float64(agents))
	s.metrics.Workers.Set(float64(len(s.roster.Members())))
}

// returnMemory shrinks a worker that has fallen idle, which the runtime would take minutes to do.
func (s *shift) returnMemory() {
	if s.used && len(s.jobs) == 0 && s.quiet > 1 {
		s.used = false
		runtime.GC() // it takes two collections to empty the pools of buffers
		debug.FreeOSMemory()
	}
}
