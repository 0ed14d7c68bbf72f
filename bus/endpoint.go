package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// DefaultMaxMessage is the default of [Config.MaxMessage].
	DefaultMaxMessage = 1 << 30

	// backlog is well above what the windows let in. What a full channel drops is sent again.
	backlog = 1 << 14
	// tick is how long an acknowledgement may wait for more messages to cover.
	tick = 10 * time.Millisecond
)

// ErrClosed is returned by an [Endpoint] after Close.
var ErrClosed = errors.New("the endpoint is closed")

// Message goes from one agent to another.
type Message struct {
	// From and To are the agents' names, not escaped.
	From, To string
	// Phase is up to 31 ASCII letters, digits, '-' and '_'. The phases "ack", "presence" and "rollcall" are reserved.
	Phase string
	// Body is one msgpack value.
	Body []byte
}

// Config says whose messages an [Endpoint] carries.
type Config struct {
	Run string
	// Attempt must be the same at all endpoints of a run. Messages of other attempts are dropped.
	Attempt uint64
	// Agents are the agents here.
	Agents []string
	// Alone says that every agent of the run is here, so that one wildcard subscription serves.
	Alone bool
	// Slice, if set with Alone, is one more token at the end of each subject. Endpoints with different ones do not hear each other.
	Slice string
	// Group, if set, names the process that hosts an agent, or returns "" for a device. All endpoints must agree on it.
	// Two processes share one numbered stream. With a device, each pair of agents has its own.
	Group func(agent string) string
	// MaxMessage is the largest body in bytes. It defaults to [DefaultMaxMessage].
	MaxMessage int64
	// Counters, if set, count what went wrong. Endpoints may share them.
	Counters *Counters
}

// Counters count the envelopes that were sent again, and those that were dropped.
type Counters struct {
	Resent atomic.Uint64

	Malformed, Oversized, UnknownVersion atomic.Uint64
	// Stale ones belong to another attempt. Repeated ones had come before. Early ones came after a gap.
	Stale, Repeated, Early atomic.Uint64
}

// Endpoint sends and receives for the agents of one process, in one attempt at a run. Messages from one agent
// to another arrive once and in order, even if the receiver opens late or a connection is lost for a while.
// It resends and acknowledges by itself until Close. Only Receive must not be called concurrently.
type Endpoint struct {
	config Config
	conn   *nats.Conn
	// prefix and suffix are those of every subject.
	prefix, suffix string
	local          map[string]bool

	incoming      chan *nats.Msg
	subscriptions []*nats.Subscription
	leave         func() // the connection's shared state
	timer         *time.Timer
	ticking       atomic.Bool
	pumping       sync.WaitGroup
	closing       sync.Once
	lines         *lineLimit

	doubted  chan *Refusal // asks for a roll call
	answered atomic.Int64
	counted  chan struct{}

	out outbox
	in  inbox

	failing sync.Once
	failed  chan struct{}
	err     error // set before failed is closed
}

// tickSignal goes through the channel of messages, so that acknowledgements that have come are seen before a resend.
var tickSignal = new(nats.Msg)

// Open subscribes to the agents' inboxes. It waits for the server only if there are thousands; ctx bounds only Open itself.
func Open(ctx context.Context, conn *nats.Conn, config Config) (*Endpoint, error) {
	config.MaxMessage = cmp.Or(config.MaxMessage, DefaultMaxMessage)
	config.Counters = cmp.Or(config.Counters, new(Counters))
	e := &Endpoint{
		config: config, conn: conn, prefix: agentPrefix(config.Run),
		incoming: make(chan *nats.Msg, backlog), failed: make(chan struct{}),
		doubted: make(chan *Refusal, 1), counted: make(chan struct{}, 1),
	}
	if config.Alone && config.Slice != "" {
		e.suffix = "." + Token(config.Slice)
	}
	shared, leave := share(conn, e.noteRefusal)
	e.leave, e.lines = leave, &shared.lines
	e.out.init(e)
	e.in.init(e, &shared.room)
	e.timer = time.AfterFunc(time.Hour, e.signalTick)
	e.timer.Stop()
	if !config.Alone {
		e.local = make(map[string]bool, len(config.Agents))
		for _, agent := range config.Agents {
			e.local[agent] = true
		}
	}
	closed := conn.StatusChanged(nats.CLOSED)
	e.pumping.Go(func() { e.pump(closed) })
	if err := e.subscribe(ctx); err != nil {
		e.Close()
		return nil, err
	}
	e.pumping.Go(e.callRolls)
	return e, nil
}

func (e *Endpoint) subscribe(ctx context.Context) error {
	inboxes := make([]string, 0, len(e.local)+1)
	if e.suffix != "" {
		inboxes = append(inboxes, e.prefix+"*.*.*"+e.suffix)
	} else if e.config.Alone {
		inboxes = append(inboxes, e.prefix+">")
	}
	for agent := range e.local {
		inboxes = append(inboxes, InboxSubject(e.config.Run, agent))
	}
	for i, inbox := range inboxes {
		e.letServerCatchUp(i)
		if err := cmp.Or(context.Cause(ctx), e.lines.check(e.conn, inbox)); err != nil {
			return err
		}
		subscription, err := e.conn.ChanSubscribe(inbox, e.incoming)
		if err != nil {
			return fmt.Errorf("subscribing to %s: %w", inbox, err)
		}
		e.subscriptions = append(e.subscriptions, subscription)
	}
	return nil
}

// letServerCatchUp waits now and then during a long series of subscriptions. A stock server takes seconds over
// 100,000, and the pings and heartbeats behind them would be late.
func (e *Endpoint) letServerCatchUp(done int) {
	const batch = 2048
	if done > 0 && done%batch == 0 && e.conn.IsConnected() {
		_ = e.conn.FlushTimeout(time.Second) // it only paces
	}
}

// Send queues a message, and does not wait for its receiver. The body must not change afterwards.
// A message that cannot be sent makes Receive and Flush fail.
func (e *Endpoint) Send(message Message) { e.SendPieces(message, [][]byte{message.Body}) }

// SendPieces is Send for a body that lies in several pieces, which it saves putting together. It ignores message.Body.
// The receiver gets one body.
func (e *Endpoint) SendPieces(message Message, pieces [][]byte) {
	var size int64
	for _, piece := range pieces {
		size += int64(len(piece))
	}
	subject := agentSubject(e.prefix, message.To, message.From, message.Phase, e.suffix)
	switch {
	case size == 0:
		e.fail(errkind.Errorf(ErrInvalidMessage, "a %s message from %q is empty", message.Phase, message.From))
	case size > e.config.MaxMessage:
		e.fail(errkind.Errorf(ErrTooLarge, "a %s message from %q has %d bytes; it may have from 1 to %d", message.Phase, message.From, size, e.config.MaxMessage))
	case !isPhase(message.Phase) || message.Phase == PhaseAck || message.Phase == phasePresence || message.Phase == phaseRollCall:
		e.fail(errkind.Errorf(ErrInvalidMessage, "a message cannot have the phase %.40q", message.Phase))
	case len(subject) > safeSubject && e.lines.check(e.conn, subject) != nil:
		e.fail(e.lines.check(e.conn, subject))
	default:
		e.out.send(e.route(message.From, message.To), subject, message.Phase, pieces, int(size))
	}
}

// Receive waits for at least one message. The slice is the caller's until the next call, and the bodies for good.
// It fails if ctx ends, the connection is closed for good, or the server refuses one of the run's subjects or subscriptions.
func (e *Endpoint) Receive(ctx context.Context) ([]Message, error) {
	for {
		if messages := e.in.take(); len(messages) > 0 {
			return messages, nil
		}
		select {
		case <-e.in.filled:
		case <-e.failed:
			return nil, e.err
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Err returns the error with which Receive will fail, or nil while the endpoint works.
func (e *Endpoint) Err() error {
	select {
	case <-e.failed:
		return e.err
	default:
		return nil
	}
}

// Flush waits until all that was sent is acknowledged.
func (e *Endpoint) Flush(ctx context.Context) error {
	if err := e.Err(); err != nil {
		return err
	}
	select {
	case <-e.out.whenEmpty():
		return nil
	case <-e.failed:
		return e.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close acknowledges what has come, gives up what is unacknowledged, and unsubscribes. It leaves the connection open.
func (e *Endpoint) Close() {
	e.closing.Do(func() {
		e.fail(ErrClosed)
		e.pumping.Wait()
		e.timer.Stop()
		for i, subscription := range e.subscriptions {
			e.letServerCatchUp(i)
			_ = subscription.Unsubscribe() // fails only if the connection is closed, which has done the same
		}
		e.leave()
	})
}

// pump is the endpoint's one goroutine.
func (e *Endpoint) pump(connClosed chan nats.Status) {
	defer e.conn.RemoveStatusListener(connClosed)
	defer e.in.close()
	for {
		select {
		case <-e.failed:
			return
		case <-connClosed:
			e.failClosed()
		case msg := <-e.incoming:
			e.handle(msg)
			for range len(e.incoming) {
				e.handle(<-e.incoming)
			}
			e.in.deliver()
		}
	}
}

func (e *Endpoint) handle(msg *nats.Msg) {
	if msg == tickSignal {
		e.ticking.Store(false)
		e.in.acknowledgeAll()
		e.out.resendOverdue()
		return
	}
	if msg == rollCallEnd {
		e.counted <- struct{}{}
		return
	}
	message, ok := parseAddress(msg.Subject[len(e.prefix) : len(msg.Subject)-len(e.suffix)])
	if message.Phase == phaseRollCall {
		e.answered.Add(1)
		return
	}
	if message.Phase == phasePresence {
		return
	}
	switch envelope, err := parseEnvelope(msg.Data, message.Phase); {
	case errors.Is(err, ErrVersion):
		e.config.Counters.UnknownVersion.Add(1)
	case err != nil || !ok || envelope.Phase != message.Phase:
		e.config.Counters.Malformed.Add(1)
	case envelope.Attempt != e.config.Attempt:
		e.config.Counters.Stale.Add(1)
	case envelope.Phase == PhaseAck:
		e.out.acknowledged(e.route(message.To, message.From), &envelope)
	default:
		e.in.accept(e.route(message.To, message.From), message, &envelope)
	}
}

// needTick makes sure that a tick is coming. An idle endpoint has none.
func (e *Endpoint) needTick() {
	if !e.ticking.Load() && e.ticking.CompareAndSwap(false, true) {
		e.timer.Reset(tick)
	}
}

func (e *Endpoint) signalTick() {
	select {
	case e.incoming <- tickSignal:
	case <-e.failed:
	}
}

// publish treats most errors as a loss, which resending mends.
func (e *Endpoint) publish(subject string, payload []byte) {
	switch err := e.conn.Publish(subject, payload); {
	case err == nil:
	case errors.Is(err, nats.ErrConnectionClosed):
		e.failClosed()
	case errors.Is(err, nats.ErrMaxPayload):
		e.fail(fmt.Errorf("publishing %d bytes on %s: %w", len(payload), subject, err))
	}
}

func (e *Endpoint) failClosed() { e.fail(errors.Join(nats.ErrConnectionClosed, e.conn.LastError())) }

func (e *Endpoint) fail(err error) {
	e.failing.Do(func() {
		e.err = err
		close(e.failed)
	})
}
