package worker

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

// A result outlives its time by at most a quarter, and by at most longestSweepPause.
const (
	shortestSweepPause = time.Second
	longestSweepPause  = 10 * time.Minute
)

// isScheduler reports whether this is the oldest worker that reaches JetStream.
func (s *shift) isScheduler() bool {
	members := s.roster.Members()
	oldest := slices.IndexFunc(members, func(member roster.Member) bool { return member.Ready })
	return oldest >= 0 && members[oldest].ID == s.id
}

// schedule does what one worker does for all: it starts runs, restarts them, and clears up after them.
func (s *shift) schedule(ctx context.Context) error {
	ended := s.ended
	s.ended = nil
	if !s.isScheduler() {
		return nil
	}
	for _, run := range ended {
		s.noteEnd(run)
	}
	for _, run := range schedule.Decide(slices.Collect(maps.Values(s.active)), s.roster.Members(), s.roster.IsLost) {
		if err := s.store.Swap(ctx, run); errors.Is(err, runstore.ErrConflict) {
			break // the later decisions built on this one; the change that came between brings another round
		} else if err != nil {
			return err
		}
		if before := s.active[run.Name]; run.Losses > before.Losses {
			s.metrics.AttemptsLost.Inc()
			s.log.Warn("attempt lost with a worker", "run", run.Name, "attempt", before.Attempt)
		}
		s.active[run.Name] = run
		if run.Ended() {
			delete(s.active, run.Name)
		}
	}
	for _, run := range ended {
		if err := s.store.Drop(ctx, run.ID, runstore.Work); err != nil {
			return err // the sweep will get them
		}
	}
	return nil
}

func (s *shift) noteEnd(run *runstore.Run) {
	status := run.State
	if status == runstore.Done {
		status = cmp.Or(run.Status, node.Unknown)
	}
	if counter, known := s.metrics.Runs[status]; known {
		counter.Inc()
	}
	seconds := run.Finished.Sub(run.Submitted).Seconds()
	s.metrics.RunDuration.Observe(seconds)
	s.log.Info("run ended", "run", run.Name, "status", status, "attempts", run.Attempt, "seconds", seconds, "reason", run.Reason)
}

// sweep removes old results, for as long as ctx lasts.
func (s *shift) sweep(ctx context.Context) {
	for pause := shortestSweepPause; ; pause = min(max(s.config.KeepResults/4, shortestSweepPause), longestSweepPause) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if !s.isScheduler() {
			continue
		}
		if removed, err := s.store.Sweep(ctx, s.config.KeepResults); err != nil && ctx.Err() == nil {
			s.log.Warn("old results not removed", "error", err)
		} else if removed > 0 {
			s.log.Info("old results removed", "runs", removed)
		}
	}
}
