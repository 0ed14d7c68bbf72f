package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// A host waits this long for the others to load and subscribe. The bus would resend, but a moment later.
	gatherLimit    = 2 * time.Second
	gatherPerAgent = 100 * time.Microsecond
)

// job is one worker's share of one attempt at a run.
type job struct {
	*Worker
	conn  *nats.Conn
	store *runstore.Store
	log   *slog.Logger
	run   *runstore.Run // as it was when the attempt began
	place int           // in run.Hosts
	began time.Time
	// isCurrent reports whether a later record is still the job's to change.
	isCurrent func(*runstore.Run) bool

	// stop makes the agents report what they have. abandon drops the job, once its attempt is over.
	stop    context.CancelCauseFunc
	abandon context.CancelFunc
}

func (s *shift) newJob(run *runstore.Run, log *slog.Logger) *job {
	return &job{Worker: s.Worker, conn: s.conn, store: s.store, log: log, run: run, began: time.Now()}
}

// contexts returns one that ends when the job is abandoned, and one that also ends when the run is to stop.
func (j *job) contexts(parent context.Context) (ctx, solving context.Context) {
	ctx, j.abandon = context.WithCancel(parent)
	solving = ctx
	if !j.run.Deadline.IsZero() {
		var cancel context.CancelFunc
		solving, cancel = context.WithDeadline(ctx, j.run.Deadline)
		context.AfterFunc(ctx, cancel)
	}
	solving, j.stop = context.WithCancelCause(solving)
	return ctx, solving
}

func (s *shift) startJob(ctx context.Context, run *runstore.Run, place int) *job {
	j := s.newJob(run, s.log.With("run", run.Name, "attempt", run.Attempt))
	j.place, j.isCurrent = place, func(now *runstore.Run) bool { return now.IsAt(run) }
	ctx, solving := j.contexts(ctx)
	j.metrics.AgentsHosted.Add(float64(run.Hosts[place].Agents))
	j.log.Info("run started", "agents", run.Hosts[place].Agents, "workers", len(run.Hosts))
	work := j.hostShare
	switch {
	case run.Spec.WithDevices():
		work = j.hostWithDevices
	case run.Sliced && run.Core != nil:
		work = s.crew.newLead(j).work
	case run.Spec.Slices > 1 && run.Core != nil && place == 0:
		j.announce(runstore.Event{Warning: "no worker can use the queue of slices, so the run is not sliced; their logs say why"})
	}
	s.running.Go(func() {
		if err := work(ctx, solving); err != nil && ctx.Err() == nil && !j.conn.IsClosed() {
			j.fail(ctx, explainMissing(err))
		}
	})
	return j
}

// options returns what the run's record asks of the agents here.
func (j *job) options() solve.Options {
	spec := j.run.Spec
	return solve.Options{
		Algorithm: spec.Algorithm, Root: spec.Root, Parameters: spec.Parameters, Gap: spec.Gap, MaxMemory: j.run.Budget, Trace: spec.Trace,
		Conn: j.conn, Run: j.run.Name, External: spec.External, Follow: spec.Follow, Progress: j.announceProgress, Latency: spec.Latency,
	}
}

// fail ends the run. If the store takes no word of that, it tells those who wait and keeps trying: nobody else would end it.
func (j *job) fail(ctx context.Context, cause error) {
	j.log.Error("run failed", "error", cause)
	fail := func(run *runstore.Run) { failFor(run, fmt.Sprintf("on worker %q", j.config.Name), cause) }
	for tries := 0; ctx.Err() == nil; tries++ {
		err := j.update(ctx, fail)
		if err == nil || ctx.Err() != nil || errors.Is(err, runstore.ErrNotFound) {
			return
		}
		if tries == 0 {
			j.log.Error("failure not stored; trying again", "error", err)
		}
		end := j.run.Clone()
		fail(end)
		j.announce(runstore.Event{Failure: end.Reason, Cause: end.Cause})
		pause(ctx, tendInterval)
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}

// write repeats a write that finds the store full, after giving up the run's reserve, and in the end what else can go.
// The room may be missing only for a moment, as while a submission is being refused.
func (j *job) write(ctx context.Context, attempt, giveUpMore func() error) error {
	const tries, lastResort, between = 8, 4, 500 * time.Millisecond
	err := attempt()
	for try := 1; errors.Is(err, runstore.ErrFull) && try <= tries && ctx.Err() == nil; try++ {
		switch {
		case try == 1:
			_ = j.store.ReleaseReserve(ctx, j.run.ID) // the next try shows whether it helped
		case try == lastResort && giveUpMore != nil:
			_ = giveUpMore()
		default:
			pause(ctx, between)
		}
		err = attempt()
	}
	return err
}

func (j *job) putJSON(ctx context.Context, name string, value any, giveUpMore func() error) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	if err := j.write(ctx, func() error { return j.store.Put(ctx, j.run.ID, name, data) }, giveUpMore); err != nil {
		_ = j.store.Drop(ctx, j.run.ID, name) // half of it is of no use
		return fmt.Errorf("storing %s: %w", name, err)
	}
	return nil
}

// dropProblem is for an attempt that is about to end the run.
func (j *job) dropProblem(ctx context.Context) error {
	if run, err := j.store.Get(ctx, j.run.Name); err != nil || !j.isCurrent(run) {
		return err
	}
	return j.store.DropProblem(ctx, j.run.ID)
}

func explainMissing(err error) error {
	if errors.Is(err, runstore.ErrNotFound) {
		return fmt.Errorf("the run's data has been removed from the store: %w", err)
	}
	return err
}

// update changes the run's record, unless the attempt is over.
func (j *job) update(ctx context.Context, change func(*runstore.Run)) error {
	_, err := j.store.Update(ctx, j.run.Name, func(run *runstore.Run) bool {
		current := j.isCurrent(run)
		if current {
			change(run)
		}
		return current
	})
	return err
}

// load fetches this worker's shards, and no others.
func (j *job) load(ctx context.Context) (*dcop.Part, error) {
	return j.loadShards(ctx, j.run.Hosts[j.place].First, j.run.Hosts[j.place].End)
}

// loadCutset fetches what it takes to add up a sliced run's ledger.
func (j *job) loadCutset(ctx context.Context) (slicing.Cutset, slicing.Goal, error) {
	stored, err := j.store.Cutset(ctx, j.run.ID)
	return stored.Cutset, slicing.Goal{Objective: j.run.Spec.Objective, Cutoff: stored.Cutoff, Gap: j.run.Spec.Gap}, err
}

func (j *job) loadShards(ctx context.Context, first, end int) (*dcop.Part, error) {
	var names []string
	for index := first; index < end; index++ {
		names = append(names, runstore.ShardBlob(index))
	}
	shards, err := j.store.FetchAll(ctx, j.run.ID, names...)
	if err != nil {
		return nil, err
	}
	var merger shard.Merger
	for i := range shards {
		if err := merger.Add(shards[i]); err != nil {
			return nil, err
		}
		shards[i] = nil
	}
	return merger.Part()
}

// groups returns the worker of each agent.
func (j *job) groups(ctx context.Context) (func(agent string) string, error) {
	stored, err := j.store.Fetch(ctx, j.run.ID, runstore.DirectoryBlob)
	if err != nil {
		return nil, err
	}
	directory, err := shard.DecodeDirectory(stored)
	if err != nil {
		return nil, err
	}
	if len(directory) != len(j.run.Shards) {
		return nil, errors.New("the stored list of agents does not match the run")
	}
	workerOf := map[string]string{}
	for _, lease := range j.run.Hosts {
		for _, agents := range directory[lease.First:lease.End] {
			for _, agent := range agents {
				workerOf[agent] = lease.Worker
			}
		}
	}
	return func(agent string) string { return workerOf[agent] }, nil
}

// hostShare runs this worker's agents for as long as solving lasts, and reports.
func (j *job) hostShare(ctx, solving context.Context) error {
	part, err := j.load(ctx)
	if err != nil {
		return err
	}
	config := bus.Config{Attempt: j.run.Nonce, Agents: part.Agents, Alone: len(j.run.Hosts) == 1}
	if !config.Alone {
		config.Group, err = j.groups(ctx)
		if err != nil {
			return err
		}
	}
	endpoint, err := j.openEndpoint(ctx, config)
	if err != nil {
		return err
	}
	defer endpoint.Close()
	if !config.Alone {
		j.gather(solving)
	}
	report, err := j.solve(solving, part, endpoint, func(*host.Config) {})
	if err != nil {
		return err
	}
	if err := j.report(ctx, report); err != nil {
		return err
	}
	<-ctx.Done() // until all have reported, some may need this endpoint's last messages again
	return nil
}

func (j *job) openEndpoint(ctx context.Context, config bus.Config) (*bus.Endpoint, error) {
	config.Run, config.MaxMessage, config.Counters = j.run.Name, j.options().MaxMessage(), &j.metrics.Bus
	return bus.Open(ctx, cmp.Or(j.config.AgentConn, j.conn), config)
}

// gather waits until the other hosts have subscribed. Each says so at first, and again for each that it hears.
func (j *job) gather(ctx context.Context) {
	subject := fmt.Sprintf("cecdpop.ready.%s.%d", j.run.ID, j.run.Attempt)
	subscription, err := j.conn.SubscribeSync(subject)
	if err != nil {
		return
	}
	defer func() { _ = subscription.Unsubscribe() }()
	ctx, cancel := context.WithTimeout(ctx, gatherLimit+gatherPerAgent*time.Duration(j.run.Spec.Agents))
	defer cancel()
	self := j.run.Hosts[j.place].Worker
	for heard := map[string]bool{self: true}; j.conn.Publish(subject, []byte(self)) == nil && len(heard) < len(j.run.Hosts); {
		for known := len(heard); len(heard) == known; {
			msg, err := subscription.NextMsgWithContext(ctx)
			if err != nil {
				return
			}
			heard[string(msg.Data)] = true
		}
	}
}

// solve runs a part's agents. Adjust has the last word on their configuration.
func (j *job) solve(ctx context.Context, part *dcop.Part, endpoint *bus.Endpoint, adjust func(*host.Config)) (report hostReport, err error) {
	account := j.pool.Open(j.run.Budget)
	defer account.Close()
	config := j.options().Host(part)
	config.Link, config.Memory = countingLink{endpoint, j.metrics.Phases}, account
	announce := config.OnOutcome
	config.OnOutcome = func(outcome host.Outcome) {
		report.remember(outcome)
		announce(outcome)
	}
	report.history.Follow(&config, j.began)
	config.OnDrop = func(err error) {
		j.metrics.Rejected.Add(1)
		j.log.Debug("message dropped", "error", err)
	}
	adjust(&config)
	report.Report, err = host.Run(ctx, config)
	report.Crowded = account.Crowded()
	if !report.Outcome.Final {
		report.StopReason = solve.StopReason(ctx)
	}
	stats := solve.Stats{Phases: map[string]solve.PhaseStats{}}
	stats.Add(report.Stats)
	j.countWork(stats)
	return report, err
}

// countWork adds all but the messages to the metrics.
func (j *job) countWork(stats solve.Stats) {
	j.metrics.UtilRows.Add(float64(stats.UtilRows))
	j.metrics.SearchRows.Add(float64(stats.SearchRows))
	j.metrics.ValuesPruned.Add(float64(stats.ValuesPruned))
	j.metrics.PairsPruned.Add(float64(stats.PairsPruned))
	for name, counters := range j.metrics.Phases {
		counters.Seconds.Add(stats.Phases[name].Seconds)
	}
}

// countingLink counts messages as they leave, so that a long run shows in the metrics before it ends.
type countingLink struct {
	*bus.Endpoint
	phases map[string]metrics.Phase
}

func (l countingLink) Send(message bus.Message) {
	l.SendPieces(message, [][]byte{message.Body})
}

func (l countingLink) SendPieces(message bus.Message, pieces [][]byte) {
	if counters, known := l.phases[message.Phase]; known {
		counters.Messages.Inc()
		for _, piece := range pieces {
			counters.Bytes.Add(float64(len(piece)))
		}
	}
	l.Endpoint.SendPieces(message, pieces)
}
