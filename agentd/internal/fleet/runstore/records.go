package runstore

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

// likelyRecord is the size that is assumed of a record that has not been seen.
const likelyRecord = 512

func runSubject(name string) string { return runPrefix + bus.Token(name) }

// Get returns a run's record, or [ErrNotFound].
func (s *Store) Get(ctx context.Context, name string) (*Run, error) {
	stored, err := s.get(ctx, &s.runs, query{LastOn: runSubject(name)})
	if err != nil {
		return nil, err
	}
	run, err := parseRun(stored.Subject, stored.Data, stored.Sequence)
	if err != nil {
		return nil, err
	}
	return run, s.applyMarks(ctx, run)
}

// Swap stores a record in place of the one at its Revision, or as a new one if that is zero, and sets the Revision.
// It returns [ErrConflict] if the stored one is another, which may be this very record if an answer was lost.
func (s *Store) Swap(ctx context.Context, run *Run) error {
	msg, again := &nats.Msg{Subject: runSubject(run.Name), Data: run.encode(s.largestMessage(&s.runs))}, false
	return s.write(ctx, &s.runs, msg.Subject, func(ctx context.Context) error {
		if again && run.Revision != 0 { // after an outage, a new store may have another run at this revision
			stored, err := s.getOnce(ctx, &s.runs, query{LastOn: msg.Subject})
			if err != nil {
				return err
			}
			if other, err := parseRun(stored.Subject, stored.Data, stored.Sequence); err != nil || other.ID != run.basis.id {
				return ErrConflict
			}
		}
		again = true
		revision, err := s.publishOnce(ctx, &s.runs, msg, jetstream.WithExpectLastSequencePerSubject(run.Revision))
		if err == nil {
			run.Revision, run.Unwritten, run.basis = revision, false, basis{run.ID, run.Result, len(msg.Data)}
		}
		return err
	})
}

// Update reads a record, changes it and commits it, and starts again if another writer came between.
// Change returns false to leave the record as it is; it may be shown its own work. Update returns the latest record.
func (s *Store) Update(ctx context.Context, name string, change func(*Run) bool) (*Run, error) {
	for {
		run, err := s.Get(ctx, name)
		if err != nil {
			return nil, err
		}
		changed := change(run)
		if !changed && !run.Unwritten {
			return run, nil
		}
		switch err := s.Commit(ctx, run); {
		case errors.Is(err, ErrConflict):
		case changed:
			return run, err
		default: // the mark stands, whether or not this could write it down
			return run, nil
		}
	}
}

// List returns all readable records. They are asked for together, so the round trips grow only with the logarithm
// of their number, and not at all with their changes.
func (s *Store) List(ctx context.Context) (runs []*Run, err error) {
	runs, _, err = s.list(ctx)
	if err != nil {
		return nil, err
	}
	return runs, s.applyMarks(ctx, runs...)
}

func (s *Store) list(ctx context.Context) (runs []*Run, allRead bool, err error) {
	subjects, err := s.subjects(ctx, &s.runs, runPrefix+"*")
	if err != nil {
		return nil, false, err
	}
	messages, err := s.records(ctx, subjects)
	allRead = true
	for _, stored := range messages {
		if stored == nil {
			continue
		}
		run, err := parseRun(stored.Subject, stored.Data, stored.Sequence)
		allRead = allRead && err == nil
		if err == nil {
			runs = append(runs, run)
		}
	}
	return runs, allRead, err
}

// records returns the message on each subject, or nil where there is none.
func (s *Store) records(ctx context.Context, subjects []string) ([]*message, error) {
	queries := make([]query, len(subjects))
	for i, subject := range subjects {
		queries[i].LastOn = subject
	}
	return s.getAll(ctx, &s.runs, queries, likelyRecord)
}

// Watch signals when a run's record has changed, or any run's if name is empty. Signals can be lost, so poll too.
func (s *Store) Watch(name string) (changed <-chan struct{}, stop func(), err error) {
	subject, signal := changedPrefix+"*", make(chan struct{}, 1)
	if name != "" {
		subject = changedPrefix + bus.Token(name)
	}
	if err := bus.CheckSubject(s.conn, subject); err != nil {
		return nil, nil, err
	}
	subscription, err := s.conn.Subscribe(subject, func(*nats.Msg) {
		select {
		case signal <- struct{}{}:
		default:
		}
	})
	return signal, func() { _ = subscription.Unsubscribe() }, err
}
