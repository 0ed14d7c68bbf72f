package runstore

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// message is a stored one, as JetStream's API gives it.
type message struct {
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"seq"`
	Header   []byte    `json:"hdrs"`
	Data     []byte    `json:"data"`
	Time     time.Time `json:"time"`
}

// query asks for the last message on a subject, or for the next one from a sequence on. Both may have wildcards.
type query struct {
	LastOn string `json:"last_by_subj,omitempty"`
	NextOn string `json:"next_by_subj,omitempty"`
	From   uint64 `json:"seq,omitempty"`
}

func (s *Store) getSubject(from *stream) string { return s.api + "STREAM.MSG.GET." + from.layout.Name }

// get returns a message, or [ErrNotFound].
func (s *Store) get(ctx context.Context, from *stream, q query) (stored *message, err error) {
	err = s.request(ctx, s.getSubject(from), func(ctx context.Context) (err error) {
		stored, err = s.getOnce(ctx, from, q)
		return err
	})
	return stored, err
}

// getOnce asks the leader. The library would ask any replica, however far behind, once an admin allows direct reads.
func (s *Store) getOnce(ctx context.Context, from *stream, q query) (*message, error) {
	request, _ := json.Marshal(q) // a query always has a JSON form
	reply, err := s.conn.RequestWithContext(ctx, s.getSubject(from), request)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message *message            `json:"message"`
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case answer.Error != nil:
		return nil, answer.Error
	case err != nil || answer.Message == nil:
		return nil, jetstream.ErrInvalidJetStreamResponse
	}
	return answer.Message, nil
}

// silenceLimit is how long a stream may answer questions, and yet neither take nor refuse a write.
const silenceLimit = 6 * time.Second

// silence is since when a stream has been seen to stand at a sequence while writes went unanswered.
type silence struct {
	sequence uint64
	since    time.Time
}

// write is [Store.request] for a message to a stream. A server whose disk is full drops those without a word.
func (s *Store) write(ctx context.Context, to *stream, subject string, send func(context.Context) error) error {
	unanswered := false
	try := func(ctx context.Context) error {
		if unanswered {
			unanswered = false
			if err := checkSilence(ctx, to); err != nil {
				return err
			}
		}
		err := send(ctx)
		unanswered = err != nil && errors.Is(context.Cause(ctx), nats.ErrTimeout)
		return err
	}
	err := s.request(ctx, subject, try)
	if errors.Is(err, ErrUnavailable) && unanswered && to.silent.Load() != nil { // patience ended before it could tell
		err = s.request(ctx, subject, try)
	}
	return err
}

func checkSilence(ctx context.Context, of *stream) error {
	info, err := of.handle.Info(ctx)
	if err != nil || info.Config.Replicas > 1 { // a cluster is silent until it has a quorum, and leaves out a broken server
		return err
	}
	switch last := of.silent.Load(); {
	case last == nil || last.sequence != info.State.LastSeq:
		of.silent.Store(&silence{info.State.LastSeq, time.Now()})
	case time.Since(last.since) > silenceLimit:
		return fmt.Errorf("%w: the stream %s answers no write, as when there is no space left on its disk; see the server's log", ErrFull, info.Config.Name)
	}
	return nil
}

var errOtherStore = errors.New("a store in another JetStream domain answered")

// publishOnce stores a message, and returns its sequence.
func (s *Store) publishOnce(ctx context.Context, to *stream, msg *nats.Msg, options ...jetstream.PublishOpt) (uint64, error) {
	ack, err := s.js.PublishMsg(ctx, msg, append(options, jetstream.WithRetryAttempts(0))...)
	if err != nil {
		return 0, err
	}
	if s.config.Domain == "" || ack.Domain == s.config.Domain {
		return ack.Sequence, nil
	}
	// A message has no domain, so a store on the way to ours takes it too, and answers first.
	stored, err := s.getOnce(ctx, to, query{LastOn: msg.Subject})
	if err != nil || !bytes.Equal(stored.Data, msg.Data) {
		return 0, errOtherStore
	}
	return stored.Sequence, nil
}

// inspect returns a stream's state, with the subjects that match a filter if there is one.
func (s *Store) inspect(ctx context.Context, stream *stream, filter string) (info *jetstream.StreamInfo, err error) {
	err = s.request(ctx, s.api+"STREAM.INFO."+stream.layout.Name, func(ctx context.Context) (err error) {
		info, err = stream.handle.Info(ctx, jetstream.WithSubjectFilter(filter))
		return err
	})
	return info, err
}

func (s *Store) subjects(ctx context.Context, stream *stream, filter string) ([]string, error) {
	info, err := s.inspect(ctx, stream, filter)
	if err != nil {
		return nil, err
	}
	return slices.Collect(maps.Keys(info.State.Subjects)), nil
}

// purge needs no room.
func (s *Store) purge(ctx context.Context, stream *stream, filter string, options ...jetstream.StreamPurgeOpt) error {
	return s.request(ctx, s.api+"STREAM.PURGE."+stream.layout.Name, func(ctx context.Context) error {
		return stream.handle.Purge(ctx, append(options, jetstream.WithPurgeSubject(filter))...)
	})
}

// getAll makes many queries at once, as far as the link carries them. An answer is nil if nothing matches.
// Each is expected to have at least some bytes.
func (s *Store) getAll(ctx context.Context, from *stream, queries []query, leastBytes int) ([]*message, error) {
	answers := make([]*message, len(queries))
	batch := s.down.begin(ctx)
	for i, q := range queries {
		batch.run(max(leastBytes, batch.lastSize()), func(ctx context.Context) (int, error) {
			stored, err := s.get(ctx, from, q)
			if err != nil {
				return 0, unlessMissing(err)
			}
			answers[i] = stored
			return len(stored.Data), nil
		})
	}
	return answers, batch.wait()
}

func unlessMissing(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}
