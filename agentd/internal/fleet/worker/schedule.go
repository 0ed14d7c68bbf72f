package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

// schedules reports whether this is the oldest worker that reaches JetStream and reads the runs of a format.
func (s *shift) schedules(format int) bool {
	members := s.roster.Members()
	oldest := slices.IndexFunc(members, func(member roster.Member) bool { return member.Ready && member.Reads(format) })
	return oldest >= 0 && members[oldest].ID == s.id
}

// schedule does what one worker does for all: it starts runs, restarts them, and clears up after them.
func (s *shift) schedule(life, ctx context.Context, news runstore.News) (wrote bool, err error) {
	news.Ended = slices.DeleteFunc(news.Ended, func(run *runstore.Run) bool { return !s.schedules(run.Format) })
	for _, run := range news.Ended {
		s.noteEnd(run)
	}
	if len(news.Ended)+len(news.Removed) > 0 {
		s.running.Go(func() { s.clearUp(life, news) })
	}
	return s.decide(ctx)
}

func (s *shift) decide(ctx context.Context) (wrote bool, err error) {
	starved := false
	for _, run := range schedule.Decide(slices.Collect(maps.Values(s.active())), s.roster.Members(), s.roster.IsLost) {
		if !s.schedules(run.Format) { // an older worker will decide the same
			continue
		}
		before, write := s.mirror.Active[run.Name], s.prompt.Commit
		onlyReason := run.State == before.State && run.Attempt == before.Attempt
		if onlyReason {
			write = s.prompt.Swap // which is worth no reserve
		}
		switch err := write(ctx, run); {
		case errors.Is(err, runstore.ErrConflict), errors.Is(err, runstore.ErrNotFound):
			return wrote, nil // the later decisions built on this one; the change that came between brings another round
		case errors.Is(err, nats.ErrPermissionViolation):
			s.barred = time.Now()
			announce(s.conn, run, runstore.Event{Warning: fmt.Sprintf("worker %q may not write runs: %v", s.config.Name, err)})
			return wrote, err
		case errors.Is(err, runstore.ErrUnavailable), errors.Is(err, runstore.ErrNoJetStream), errors.Is(err, nats.ErrConnectionClosed), ctx.Err() != nil:
			return wrote, err
		case err != nil:
			starved = starved || !onlyReason
			if !onlyReason {
				s.starve(ctx, run, err)
			}
		case run.Unwritten:
			s.unwritten[run.ID] = run
		default:
			wrote = true
			s.noteWrite(before, run)
		}
	}
	if !starved {
		s.starving = time.Time{}
	}
	return wrote, nil
}

func (s *shift) noteWrite(before, run *runstore.Run) {
	if run.Attempt > before.Attempt {
		s.starving = time.Time{}
	}
	if run.Losses > before.Losses {
		s.metrics.AttemptsLost.Inc()
		s.log.Warn("attempt lost with a worker", "run", run.Name, "attempt", before.Attempt)
	}
}

// clearUp frees the room of runs that are over. What it misses, the sweep gets.
func (s *shift) clearUp(ctx context.Context, news runstore.News) {
	if slices.ContainsFunc(slices.Concat(news.Ended, news.Removed), func(run *runstore.Run) bool { return run.Progress != nil }) {
		s.crew.clearQueue(ctx)
	}
	for _, run := range news.Ended {
		if s.prompt.Drop(ctx, run.ID, runstore.Work) != nil {
			return
		}
	}
	for _, run := range news.Removed {
		if s.prompt.DropAll(ctx, run.ID) != nil {
			return
		}
	}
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
