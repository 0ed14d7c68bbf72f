package worker

import (
	"cmp"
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
	"github.com/cecdpop/cecdpop/bus"
)

const (
	// roundLimit is how long JetStream may stay silent before a worker calls itself not ready.
	roundLimit = 5 * time.Second
	// introductions is how long a new worker listens for the others before it may schedule.
	introductions = 250 * time.Millisecond
	// barredTime is how long a worker leaves the runs to others after it was forbidden to write a record.
	barredTime = 5 * time.Second
)

// shift is a worker's service on one store. It follows the records, and makes its jobs match them.
// Only the goroutine of work changes its fields.
type shift struct {
	*Worker
	id     string
	conn   *nats.Conn
	roster *roster.Roster
	log    *slog.Logger
	// store waits through any outage, since none is a reason to fail a run. prompt gives up after roundLimit.
	store, prompt *runstore.Store

	mirror  *runstore.Mirror
	quiet   int             // rounds with no news
	jobs    map[string]*job // by the run's name
	crew    *crew
	leaving <-chan struct{} // closed once it drains
	running sync.WaitGroup

	// unwritten holds, by ID, the ends of active runs that the store has not taken.
	unwritten map[string]*runstore.Run
	// starving is since when the store has refused every start, or zero.
	starving, barred, settled, marksRead, mended time.Time

	reachable, draining bool
	trouble             string // what the last round met
	used                bool   // memory, since it was last given back
}

// work returns once it has drained after stop ends, or if life ends, or with the error that makes the store useless.
func (s *shift) work(life, stop context.Context) (err error) {
	opening, cancel := context.WithCancel(stop)
	defer cancel()
	defer context.AfterFunc(life, cancel)()
	s.prompt, err = runstore.Create(opening, s.conn, runstore.Config{
		Domain: s.config.JetStreamDomain, Replicas: s.config.Replicas, Patience: roundLimit, Warn: func(warning string) { s.log.Warn(warning) },
	})
	if err != nil {
		return err
	}
	defer s.prompt.Close()
	s.store, s.mirror = s.prompt.WithPatience(0), s.prompt.NewMirror()
	s.jobs, s.unwritten = map[string]*job{}, map[string]*runstore.Run{}
	s.crew, s.leaving = newCrew(s), stop.Done()
	changed, stopWatching, err := s.store.Watch("")
	if err != nil {
		return err
	}
	defer stopWatching()
	defer advertise(s.conn, s.id, s.config.Name)() // last, as the one thing that it can do without
	introduced, keeper := time.After(introductions), keeper{shift: s}
	if err := keeper.tend(opening); errors.Is(err, runstore.ErrUnavailable) || errors.Is(err, nats.ErrPermissionViolation) {
		return err
	}
	ctx, end := context.WithCancel(life)
	taking, stopTaking := context.WithCancel(ctx)
	defer stopTaking()
	defer context.AfterFunc(stop, stopTaking)()
	defer s.running.Wait()
	defer end()
	defer s.setReachable(false)
	s.running.Go(func() { keeper.keep(ctx) })
	s.running.Go(func() { s.sweep(ctx) })
	s.running.Go(func() { s.crew.take(taking) })
	tried := make(chan struct{})
	s.running.Go(func() { s.crew.keep(ctx, tried) })
	select { // so that the first runs are placed in the knowledge of who can slice
	case <-tried:
	case <-time.After(roundLimit):
	case <-stop.Done():
	}
	<-introduced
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
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(until, cancel)()
	err := s.follow(ctx, limited)
	if limited.Err() != nil {
		return nil
	}
	_, refused := errors.AsType[*bus.Refusal](err)
	switch {
	case errors.Is(err, runstore.ErrNotFound), errors.Is(err, runstore.ErrReplaced), errors.Is(err, nats.ErrConnectionClosed):
		return err
	case refused && !s.served.Load():
		return err
	case refused, errors.Is(err, runstore.ErrUnavailable), errors.Is(err, runstore.ErrNoJetStream):
		if s.reachable {
			s.log.Warn("JetStream does not answer", "error", err)
			s.setReachable(false)
		}
	case err != nil && err.Error() != s.trouble:
		s.log.Error("scheduling failed", "error", err)
	}
	s.trouble = fmt.Sprint(err)
	if (err != nil || s.roster.IsDeaf()) && time.Since(s.mended) > tendInterval && s.conn.IsConnected() {
		s.mended = time.Now()
		s.mendSubscriptions()
	}
	return nil
}

// follow reads the records and acts on them, and once more if it has written some itself.
func (s *shift) follow(ctx, limited context.Context) error {
	s.quiet++
	for range 2 {
		news, err := s.mirror.Sync(limited)
		if err != nil {
			return err
		}
		s.note(news)
		s.setReachable(time.Since(s.barred) > barredTime && !s.roster.IsDeaf())
		err = s.settleUnwritten(limited)
		s.matchJobs(ctx)
		s.measure()
		if err != nil || !s.schedules(runstore.SumsFormat) {
			return err
		}
		if wrote, err := s.schedule(ctx, limited, news); err != nil || !wrote {
			return err
		}
	}
	return nil
}

func (s *shift) note(news runstore.News) {
	if news.Any {
		s.quiet = 0
	}
	for _, err := range news.Unreadable {
		s.log.Warn("record skipped", "error", err)
		s.metrics.Bus.Malformed.Add(1)
	}
	for _, run := range news.Removed {
		s.log.Warn("run removed from the store", "run", run.Name)
	}
}

// active returns the runs that have not ended, by name.
func (s *shift) active() map[string]*runstore.Run {
	if len(s.unwritten) == 0 {
		return s.mirror.Active
	}
	active := maps.Clone(s.mirror.Active)
	maps.DeleteFunc(active, func(_ string, run *runstore.Run) bool { return s.unwritten[run.ID] != nil })
	return active
}

func (s *shift) setReachable(reachable bool) {
	if reachable && !s.reachable && !s.draining {
		s.served.Store(true)
		defer s.log.Info("worker ready", "id", s.id, "max_runs", s.config.MaxRuns, "max_memory", s.config.MaxMemory)
	}
	s.reachable = reachable
	s.roster.Set(func(self *roster.Member) { self.Ready, self.Draining = reachable, s.draining })
	s.ready.Store(reachable && !s.draining)
}

// matchJobs drops the jobs whose attempts are over, and starts those that the records give to this worker.
func (s *shift) matchJobs(ctx context.Context) {
	active := s.active()
	s.crew.follow(ctx, active)
	s.used = s.used || s.crew.busy.Load() > 0
	for name, j := range s.jobs {
		if run := active[name]; run == nil || !run.IsAt(j.run) {
			j.abandon()
			delete(s.jobs, name)
		}
	}
	for name, run := range active {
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
	return s.crew.busy.Load() > 0 || slices.ContainsFunc(slices.Collect(maps.Values(s.jobs)), func(j *job) bool { return !j.run.Spec.Follow })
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
	queued, agents, longest := 0, 0, time.Duration(0)
	var done, waiting int
	for _, run := range s.active() {
		if run.Progress != nil {
			done, waiting = done+run.Progress.Done, waiting+run.Progress.Waiting
		}
		if run.State == runstore.Queued {
			queued, longest = queued+1, max(longest, time.Since(cmp.Or(run.Started, run.Submitted)))
		}
	}
	for _, j := range s.jobs {
		agents += j.run.Hosts[j.place].Agents
	}
	s.metrics.SlicesDone.Set(float64(done))
	s.metrics.SlicesWaiting.Set(float64(waiting))
	s.metrics.RunsQueued.Set(float64(queued))
	s.metrics.QueueWait.Set(longest.Seconds())
	s.metrics.RunsActive.Set(float64(len(s.jobs)))
	s.metrics.Agents.Set(float64(agents))
	s.metrics.Workers.Set(float64(len(s.roster.Members())))
}

// returnMemory shrinks a worker that has fallen idle, which the runtime would take minutes to do.
func (s *shift) returnMemory() {
	if s.used && len(s.jobs) == 0 && s.crew.busy.Load() == 0 && s.quiet > 1 {
		s.used = false
		runtime.GC() // it takes two collections to empty the pools of buffers
		debug.FreeOSMemory()
	}
}
