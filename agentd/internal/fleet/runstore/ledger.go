package runstore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/dcop"
)

// The ledger of a sliced run is among its blobs, as the messages cecdpop.data.<run's ID>.work.ledger.<key>.

const (
	// CutsetBlob holds a [StoredCutset].
	CutsetBlob = Work + ".cutset"
	// TraceBlob holds the trace of the whole problem, up to where it was cut.
	TraceBlob = Work + ".trace"

	ledgerBlobs   = Work + ".ledger"
	solutionBlobs = Work + ".solution"
)

// SolutionBlob names the blob of an assignment that the ledger has under a key.
func SolutionBlob(key string) string { return solutionBlobs + "." + key }

// StoredCutset is the cutset of a run that may be sliced.
type StoredCutset struct {
	Format int `json:"format"`
	slicing.Cutset
	// Cutoff is the problem's own, so that the ledger can be added up without the problem.
	Cutoff *dcop.Cost `json:"cutoff,omitempty"`
}

// Cutset returns that of the run with an ID.
func (s *Store) Cutset(ctx context.Context, id string) (stored StoredCutset, err error) {
	if err := s.FetchJSON(ctx, id, CutsetBlob, &stored); err != nil {
		return stored, err
	}
	if stored.Format != slicing.Format {
		return stored, fmt.Errorf("%w: the run's slices have format %d, and this program reads format %d", ErrUnreadable, stored.Format, slicing.Format)
	}
	return stored, nil
}

func ledgerSubject(id, key string) string { return dataPrefix + id + "." + ledgerBlobs + "." + key }

// Enter adds an entry to a run's ledger under a key, which is one token, unless there is one already.
func (s *Store) Enter(ctx context.Context, id, key string, entry slicing.Entry) (entered bool, err error) {
	data, err := json.Marshal(entry)
	if err != nil {
		return false, err
	}
	msg := &nats.Msg{Subject: ledgerSubject(id, key), Data: data}
	err = s.write(ctx, &s.data, msg.Subject, func(ctx context.Context) error {
		_, err := s.publishOnce(ctx, &s.data, msg, jetstream.WithExpectLastSequencePerSubject(0))
		return err
	})
	if errors.Is(err, ErrConflict) { // which may be with this very entry, if an answer was lost
		stored, err := s.get(ctx, &s.data, query{LastOn: msg.Subject})
		return err == nil && string(stored.Data) == string(data), unlessMissing(err)
	}
	return err == nil, err
}

// IsEntered reports whether a run's ledger has an entry under a key.
func (s *Store) IsEntered(ctx context.Context, id, key string) (bool, error) {
	_, err := s.get(ctx, &s.data, query{LastOn: ledgerSubject(id, key)})
	return err == nil, unlessMissing(err)
}

// ReadLedger hands over a run's entries after a place in the stream, in order, and returns the place of the last.
func (s *Store) ReadLedger(ctx context.Context, id string, after uint64, take func(slicing.Entry) error) (uint64, error) {
	for {
		stored, err := s.get(ctx, &s.data, query{NextOn: ledgerSubject(id, "*"), From: after + 1})
		if err != nil {
			return after, unlessMissing(err)
		}
		var entry slicing.Entry
		if err := json.Unmarshal(stored.Data, &entry); err != nil {
			return after, fmt.Errorf("%w: %s is malformed", ErrUnreadable, stored.Subject)
		}
		if err := take(entry); err != nil {
			return after, err
		}
		after = stored.Sequence
	}
}
