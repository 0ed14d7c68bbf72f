package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
)

const (
	// starveLimit is how long the store may refuse every start before a run is failed, which frees its room for the rest.
	starveLimit = 5 * time.Second
	// marksInterval is how often the marks are read while the store takes writes. It may have been full in between.
	marksInterval = 30 * time.Second
)

// starve deals with a decision that the store refused.
func (s *shift) starve(ctx context.Context, run *runstore.Run, refused error) {
	s.noteWritable(refused)
	if s.starving.IsZero() {
		s.starving = time.Now()
		if errors.Is(refused, runstore.ErrFull) {
			_ = s.prompt.ReleaseReserve(ctx, "*") // the next round shows whether it helped
		}
	}
	if !run.Ended() {
		announce(s.conn, run, runstore.Event{Warning: fmt.Sprintf("run %s cannot start yet: %v", run.Name, refused)})
		if time.Since(s.starving) < starveLimit {
			return
		}
		run = s.mirror.Active[run.Name].Clone()
		failFor(run, "it could not start", refused)
		s.log.Error("run failed", "run", run.Name, "error", refused)
	}
	s.unwritten[run.ID] = run
	s.writeEnd(ctx, run)
}

func failFor(run *runstore.Run, what string, cause error) {
	run.Fail(fmt.Sprintf("%s: %v", what, cause))
	if errors.Is(cause, runstore.ErrFull) {
		run.Cause = solve.StoreFull
	} else if errors.Is(cause, errLostWorkers) {
		run.Cause = solve.WorkersLost
	}
}

// writeEnd stores an end if it can, and else tells those who wait.
func (s *shift) writeEnd(ctx context.Context, end *runstore.Run) {
	written := end.Clone()
	switch err := s.prompt.Commit(ctx, written); {
	case errors.Is(err, runstore.ErrConflict), err == nil && !written.Unwritten:
		delete(s.unwritten, end.ID)
	case err == nil:
		s.unwritten[end.ID] = written
	case end.State == runstore.Failed:
		announce(s.conn, end, runstore.Event{Failure: end.Reason, Cause: end.Cause})
	}
}

// settleUnwritten finds the runs that marks have ended, and tries again to store the ends that had no room.
func (s *shift) settleUnwritten(ctx context.Context) error {
	if time.Since(s.settled) < tendInterval {
		return nil
	}
	s.settled = time.Now()
	active := map[string]*runstore.Run{}
	for _, run := range s.mirror.Active {
		active[run.ID] = run
	}
	for id, end := range s.unwritten {
		if active[id] == nil {
			delete(s.unwritten, id)
		} else if s.unwritable.Load() == nil || !end.Unwritten && end.State == runstore.Failed {
			s.writeEnd(ctx, end)
		}
	}
	if s.unwritable.Load() != nil {
		s.marksRead = time.Time{} // so that they are also read once after it
	}
	if len(active) == 0 || time.Since(s.marksRead) < marksInterval {
		return nil
	}
	if s.unwritable.Load() == nil {
		s.marksRead = time.Now()
	}
	ends, err := s.prompt.MarkedEnds(ctx, "*")
	for id := range ends {
		if run := active[id]; run != nil && s.unwritten[id] == nil {
			end, err := s.prompt.Update(ctx, run.Name, func(*runstore.Run) bool { return false })
			if err == nil && end.ID == id && end.Unwritten {
				s.unwritten[id] = end
			}
		}
	}
	return err
}
