package runstore

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

func runSubject(name string) string { return runPrefix + bus.Token(name) }

// Get returns a run's record, or [ErrNotFound].
func (s *Store) Get(ctx context.Context, name string) (*Run, error) {
	stored, err := s.last(ctx, s.runs, runSubject(name))
	if err != nil {
		return nil, err
	}
	return parseRun(stored.Subject, stored.Data, stored.Sequence)
}

func (s *Store) last(ctx context.Context, stream jetstream.Stream, subject string) (stored *jetstream.RawStreamMsg, err error) {
	err = s.retry(ctx, func(ctx context.Context) (err error) {
		stored, err = stream.GetLastMsgForSubject(ctx, subject)
		return err
	})
	return stored, err
}

// Swap stores a record in place of the one at its Revision, or as a new one if that is zero, and sets the Revision.
// It returns [ErrConflict] if the stored one is another, which may be this very record if an answer was lost.
func (s *Store) Swap(ctx context.Context, run *Run) error {
	data, err := json.Marshal(run)
	if err != nil {
		return err
	}
	return s.retry(ctx, func(ctx context.Context) error {
		ack, err := s.js.Publish(ctx, runSubject(run.Name), data, jetstream.WithExpectLastSequencePerSubject(run.Revision))
		if err == nil {
			run.Revision = ack.Sequence
		}
		return err
	})
}

// Update reads a record, changes it and stores it, and starts again if another writer came between.
// Change returns false to leave the record as it is; it may be shown its own work. Update returns the latest record.
func (s *Store) Update(ctx context.Context, name string, change func(*Run) bool) (*Run, error) {
	for {
		run, err := s.Get(ctx, name)
		if err != nil || !change(run) {
			return run, err
		}
		if err := s.Swap(ctx, run); !errors.Is(err, ErrConflict) {
			return run, err
		}
	}
}

// Since yields the records written after a revision, oldest first, and moves the revision on.
// It goes on after an [ErrUnreadable], and stops after any other error.
func (s *Store) Since(ctx context.Context, revision *uint64) iter.Seq2[*Run, error] {
	return func(yield func(*Run, error) bool) {
		for {
			var stored *jetstream.RawStreamMsg
			err := s.retry(ctx, func(ctx context.Context) (err error) {
				stored, err = s.runs.GetMsg(ctx, *revision+1, jetstream.WithGetMsgSubject(runPrefix+"*"))
				if errors.Is(err, jetstream.ErrMsgNotFound) {
					return nil
				}
				return err
			})
			if err != nil {
				yield(nil, err)
			}
			if stored == nil {
				return
			}
			*revision = stored.Sequence
			if !yield(parseRun(stored.Subject, stored.Data, stored.Sequence)) {
				return
			}
		}
	}
}

// Latest returns the last revision that was written. It falls only if the store was emptied and made anew.
func (s *Store) Latest(ctx context.Context) (revision uint64, err error) {
	err = s.retry(ctx, func(ctx context.Context) error {
		info, err := s.runs.Info(ctx)
		if err == nil {
			revision = info.State.LastSeq
		}
		return err
	})
	return revision, err
}

// Watch signals when a run's record has changed, or any run's if name is empty. Signals can be lost, so poll too.
func (s *Store) Watch(name string) (changed <-chan struct{}, stop func(), err error) {
	subject, signal := changedPrefix+"*", make(chan struct{}, 1)
	if name != "" {
		subject = changedPrefix + bus.Token(name)
	}
	subscription, err := s.conn.Subscribe(subject, func(*nats.Msg) {
		select {
		case signal <- struct{}{}:
		default:
		}
	})
	return signal, func() { _ = subscription.Unsubscribe() }, err
}

// Sweep removes the runs that ended more than keep ago, and the blobs that no run refers to.
func (s *Store) Sweep(ctx context.Context, keep time.Duration) (removed int, err error) {
	var revision uint64
	kept, allRead := map[string]bool{}, true
	for run, err := range s.Since(ctx, &revision) {
		switch {
		case errors.Is(err, ErrUnreadable):
			allRead = false // its blobs would pass for orphans
		case err != nil:
			return removed, err
		case run.Ended() && time.Since(run.Finished) > keep:
			if err := s.remove(ctx, run); err != nil {
				return removed, err
			}
			removed++
		default:
			kept[run.ID] = true
		}
	}
	if !allRead {
		return removed, nil
	}
	return removed, s.dropOrphans(ctx, kept)
}

// remove spares a later run of the same name.
func (s *Store) remove(ctx context.Context, run *Run) error {
	err := s.retry(ctx, func(ctx context.Context) error {
		return s.runs.Purge(ctx, jetstream.WithPurgeSubject(runSubject(run.Name)), jetstream.WithPurgeSequence(run.Revision+1))
	})
	if err != nil {
		return err
	}
	return s.DropAll(ctx, run.ID)
}
