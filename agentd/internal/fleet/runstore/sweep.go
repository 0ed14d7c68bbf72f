package runstore

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Sweep removes the runs that ended more than keep ago, what ended runs no longer need, and the blobs that no run
// refers to, once nothing has been added to them for orphanAge.
func (s *Store) Sweep(ctx context.Context, keep, orphanAge time.Duration) (removed int, err error) {
	// Blobs first: a run that is submitted meanwhile must not lose its problem for the end of an earlier one.
	blobs, err := s.inspect(ctx, &s.data, dataPrefix+">")
	if err != nil {
		return 0, err
	}
	runs, allRead, err := s.list(ctx)
	if err != nil {
		return 0, err
	}
	hasWork := map[string]bool{} // for each ID that has blobs and, so far, no run
	for subject := range blobs.State.Subjects {
		if id, name, _ := strings.Cut(strings.TrimPrefix(subject, dataPrefix), "."); isID(id) {
			hasWork[id] = hasWork[id] || strings.HasPrefix(name, Work+".")
		}
	}
	for _, run := range runs {
		switch {
		case run.Ended() && time.Since(run.Finished) > keep:
			err = s.remove(ctx, run)
			removed++
		case run.Ended() && hasWork[run.ID]:
			err = s.Drop(ctx, run.ID, Work)
		}
		if err != nil {
			return removed, err
		}
		delete(hasWork, run.ID)
	}
	if !allRead { // the blobs of such a run would pass for orphans
		return removed, nil
	}
	for id := range hasWork {
		last, err := s.get(ctx, &s.data, query{LastOn: dataPrefix + id + ".>"})
		if err == nil && blobs.TimeStamp.Sub(last.Time) > orphanAge { // both by the server's clock
			err = s.DropAll(ctx, id)
		}
		if unlessMissing(err) != nil {
			return removed, err
		}
	}
	return removed, nil
}

// remove spares a later run of the same name.
func (s *Store) remove(ctx context.Context, run *Run) error {
	if err := s.purge(ctx, &s.runs, runSubject(run.Name), jetstream.WithPurgeSequence(run.Revision+1)); err != nil {
		return err
	}
	return s.DropAll(ctx, run.ID)
}
