package runstore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	queuePrefix = "cecdpop.slice."
	// Lease is how long a slice stays with a worker that has gone silent.
	Lease = 8 * time.Second
	// takeLimit is how long one request for a slice waits. A server that restarts forgets it without a word.
	takeLimit = time.Second
)

var (
	queueLayout = layout{share: 32, StreamConfig: jetstream.StreamConfig{
		Name: "CECDPOP_SLICES", Description: "cecdpop: slices that wait or are under way", Subjects: []string{queuePrefix + ">"},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
	}}
	slicesConsumer = jetstream.ConsumerConfig{
		Durable: "slices", Description: "cecdpop: hands slices to workers", AckWait: Lease, MaxAckPending: -1, MaxWaiting: 1 << 14,
	}
	// Each run has one such message from its upload to its end, whichever version stored it.
	runsConsumer = jetstream.ConsumerConfig{
		Durable: "runs", Description: "cecdpop: counts the runs that have not ended, for autoscalers; nothing reads it",
		FilterSubject: chunkSubject("*", DirectoryBlob, 0), MaxAckPending: 1,
	}
)

// Queue is the work queue of slices, which all runs share. It holds nothing that their ledgers do not, and may be lost.
// It is safe for concurrent use.
type Queue struct {
	store    *Store
	stream   stream
	consumer atomic.Pointer[jetstream.Consumer]
}

// OpenQueue returns the queue, and makes it if need be. It fails if the account has no room for it, or this user may not use it.
func (s *Store) OpenQueue(ctx context.Context) (*Queue, error) {
	q := &Queue{store: s, stream: stream{layout: queueLayout}}
	if err := s.mayAcknowledge(ctx); err != nil {
		return nil, err
	}
	if err := s.establish(ctx, &q.stream); err != nil {
		return nil, err
	}
	return q, q.Tend(ctx)
}

// mayAcknowledge asks where nobody answers, since only a refusal tells anything. The first release needed no such right.
func (s *Store) mayAcknowledge(ctx context.Context) error {
	subject := "$JS.ACK." + queueLayout.Name + "." + slicesConsumer.Durable + ".probe"
	return s.request(ctx, subject, func(ctx context.Context) error {
		_, err := s.conn.RequestWithContext(ctx, subject, nil)
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(context.Cause(ctx), nats.ErrTimeout) { // an observer hides the former
			return nil
		}
		return err
	})
}

// Tend makes the stream and its consumer anew if they are gone.
func (q *Queue) Tend(ctx context.Context) error {
	if err := q.store.findOrCreate(ctx, &q.stream); err != nil {
		return err
	}
	consumer, err := q.store.establishConsumer(ctx, &q.stream, slicesConsumer)
	if err == nil {
		q.consumer.Store(&consumer)
	}
	return err
}

// CountRuns makes the consumer whose pending messages are the runs that have not ended.
func (s *Store) CountRuns(ctx context.Context) error {
	_, err := s.establishConsumer(ctx, &s.data, runsConsumer)
	return err
}

func (s *Store) establishConsumer(ctx context.Context, of *stream, config jetstream.ConsumerConfig) (consumer jetstream.Consumer, err error) {
	name := of.layout.Name + "." + config.Durable
	err = s.request(ctx, s.api+"CONSUMER.INFO."+name, func(ctx context.Context) (err error) {
		consumer, err = of.handle.Consumer(ctx, config.Durable)
		return err
	})
	if codeOf(err) != jetstream.JSErrCodeConsumerNotFound {
		return consumer, err
	}
	for {
		err = s.request(ctx, strings.TrimSuffix(s.api+"CONSUMER.CREATE."+name+"."+config.FilterSubject, "."), func(ctx context.Context) (err error) {
			consumer, err = of.handle.CreateOrUpdateConsumer(ctx, config)
			return err
		})
		if codeOf(err) != codeAckPendingAboveLimit || config.MaxAckPending == 0 {
			break
		}
		config.MaxAckPending = 0 // which takes the limit
	}
	if err != nil {
		return nil, fmt.Errorf("creating the consumer %s: %w", name, err)
	}
	return consumer, nil
}

// Ticket asks for one slice to be solved.
type Ticket struct {
	Format int `json:"format"`
	// Best is the best cost that was stored when the ticket was.
	Best *dcop.Cost `json:"best,omitempty"`

	// Run is an ID, or empty if the ticket is unreadable.
	Run   string `json:"-"`
	Slice string `json:"-"`
	// Deliveries counts the workers that have had it, this one included.
	Deliveries int `json:"-"`
	message    jetstream.Msg
}

// Put queues a slice of the run with an ID, unless it is in the queue.
func (q *Queue) Put(ctx context.Context, id, slice string, best *dcop.Cost) error {
	data, _ := json.Marshal(Ticket{Format: slicing.Format, Best: best}) // a Ticket always has a JSON form
	msg := &nats.Msg{Subject: queuePrefix + id + "." + slice, Data: data}
	err := q.store.write(ctx, &q.stream, msg.Subject, func(ctx context.Context) error {
		_, err := q.store.publishOnce(ctx, &q.stream, msg, jetstream.WithExpectLastSequencePerSubject(0))
		return unlessOtherStore(err)
	})
	if errors.Is(err, ErrConflict) {
		return nil
	}
	return err
}

// Holds returns the slices of a run that wait or are under way.
func (q *Queue) Holds(ctx context.Context, id string) (map[string]bool, error) {
	subjects, err := q.store.subjects(ctx, &q.stream, queuePrefix+id+".*")
	held := make(map[string]bool, len(subjects))
	for _, subject := range subjects {
		held[strings.TrimPrefix(subject, queuePrefix+id+".")] = true
	}
	return held, err
}

// IsStarved reports whether some worker waits for a slice, and there is none.
func (q *Queue) IsStarved(ctx context.Context) (starved bool, err error) {
	err = q.store.request(ctx, q.store.api+"CONSUMER.INFO."+queueLayout.Name+"."+slicesConsumer.Durable, func(ctx context.Context) error {
		consumer, err := q.stream.handle.Consumer(ctx, slicesConsumer.Durable)
		starved = err == nil && consumer.CachedInfo().NumWaiting > 0 && consumer.CachedInfo().NumPending == 0
		return err
	})
	return starved, err
}

// Clear removes the slices of every run whose ID is not wanted.
func (q *Queue) Clear(ctx context.Context, wanted func(id string) bool) error {
	subjects, err := q.store.subjects(ctx, &q.stream, queuePrefix+">")
	cleared := map[string]bool{}
	for _, subject := range subjects {
		id, _, _ := strings.Cut(strings.TrimPrefix(subject, queuePrefix), ".")
		if !cleared[id] && !wanted(id) && err == nil {
			cleared[id], err = true, q.store.purge(ctx, &q.stream, queuePrefix+id+".>")
		}
	}
	return err
}

// Take waits a moment for a slice, and returns nil if none comes.
func (q *Queue) Take() (*Ticket, error) {
	if !q.store.conn.IsConnected() { // the request would wait in a buffer, and take a slice when nobody listens
		return nil, nats.ErrDisconnected
	}
	message, err := (*q.consumer.Load()).Next(jetstream.FetchMaxWait(takeLimit))
	if errors.Is(err, nats.ErrTimeout) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	ticket := parseTicket(message.Subject(), message.Data())
	ticket.message = message
	if metadata, err := message.Metadata(); err == nil {
		ticket.Deliveries = int(min(metadata.NumDelivered, 1<<30))
	}
	return &ticket, nil
}

func parseTicket(subject string, data []byte) (ticket Ticket) {
	if json.Unmarshal(data, &ticket) == nil && ticket.Format == slicing.Format {
		ticket.Run, ticket.Slice, _ = strings.Cut(strings.TrimPrefix(subject, queuePrefix), ".")
	}
	return ticket
}

// Renew extends the lease. If that is lost, another worker may do the same work.
func (t *Ticket) Renew() { _ = t.message.InProgress() }

// Remove takes the ticket off the queue. If the slice has not ended, its run's lead puts it back.
func (t *Ticket) Remove() { _ = t.message.Ack() }
