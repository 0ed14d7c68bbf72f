package device

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// presenceBacklog is the messages that may wait. The next heartbeat makes up for any that are dropped.
	presenceBacklog = 1 << 13
	lastWordsTime   = time.Second
)

// wire holds what a session has on its connection outside of any attempt.
type wire struct {
	conn         *nats.Conn
	run          string
	links        map[rendezvous.Link]bool
	presence     chan *nats.Msg
	refusals     chan *bus.Refusal
	stopWatching func()
	ears         []*ear
	// crowded counts the times in a row that the ears were made anew at the server's limit on subscriptions.
	crowded, ticks int
}

// ear is a subscription that can be made again.
type ear struct {
	subject           string
	handle            nats.MsgHandler // nil for presence
	optional, refused bool
	subscription      *nats.Subscription
}

func newWire(conn *nats.Conn, run string) *wire {
	const refusalBacklog = 1024
	w := &wire{
		conn: conn, run: run,
		presence: make(chan *nats.Msg, presenceBacklog), refusals: make(chan *bus.Refusal, refusalBacklog),
	}
	w.stopWatching = bus.OnRefusal(conn, func(refusal *bus.Refusal) {
		select {
		case w.refusals <- refusal:
		default:
		}
	})
	return w
}

func (w *wire) setLinks(links []rendezvous.Link) {
	w.links = make(map[rendezvous.Link]bool, len(links))
	for _, link := range links {
		w.links[link] = true
	}
}

// listen subscribes to no more than a device's permissions allow, unless this is a hub. After a reload it keeps the
// subscriptions that stay.
func (s *session) listen() error {
	w, prefix := s.wire, bus.RunPrefix(s.Run)
	agents, variables, sensors := s.tokens()
	before := map[string]*ear{}
	for _, e := range w.ears {
		before[e.subject] = e
	}
	w.ears = nil
	for _, agent := range agents {
		w.ears = append(w.ears, &ear{subject: prefix + "agent." + agent + ".*." + codec.PhasePresence})
	}
	if len(s.Guests) > 0 {
		w.ears = append(w.ears, &ear{subject: prefix + "value.*", handle: s.values.receive})
	}
	if len(s.Guests) > 0 && s.Follow {
		w.ears = append(w.ears, &ear{subject: prefix + "unchanged.*", handle: s.values.receive, optional: true})
	}
	if s.Follow {
		for _, sensor := range sensors {
			w.ears = append(w.ears, &ear{subject: prefix + "sensor." + sensor, handle: s.sensors.receive})
		}
		for _, variable := range variables {
			w.ears = append(w.ears, &ear{subject: prefix + "get." + variable, handle: s.values.repeat, optional: true})
		}
	}
	var failure error
	for i, e := range w.ears {
		if known := before[e.subject]; known != nil {
			w.ears[i] = known
			delete(before, e.subject)
		} else {
			failure = cmp.Or(failure, w.subscribe(e))
		}
	}
	for _, e := range before {
		_ = e.subscription.Unsubscribe() // as in close
	}
	return failure
}

func (w *wire) subscribe(e *ear) (err error) {
	if err := bus.CheckSubject(w.conn, e.subject); err != nil {
		return err
	}
	if e.handle == nil {
		e.subscription, err = w.conn.ChanSubscribe(e.subject, w.presence)
	} else {
		e.subscription, err = w.conn.Subscribe(e.subject, e.handle)
	}
	return err
}

// noteRefusal reports whether a refusal is of something that the session needs, or of something that it can do without.
// It is neither if it is another run's, or of an answer to a stranger.
func (w *wire) noteRefusal(refusal *bus.Refusal) (needed, optional bool) {
	if !refusal.Subscription {
		run, message, _ := bus.ParseAgentSubject(refusal.Subject)
		toNeighbour := message.From == message.To || w.links[rendezvous.Link{Local: message.From, Remote: message.To}]
		isPresence := run == w.run && message.Phase == codec.PhasePresence
		return isPresence && toNeighbour || strings.HasPrefix(refusal.Subject, bus.RunPrefix(w.run)+"value."), false
	}
	for _, e := range w.ears {
		if e.subject == refusal.Subject {
			e.refused = true
			return !e.optional, e.optional
		}
		e.refused = e.refused || refusal.Subject == ""
	}
	// The limit may be another run's doing, until it has met these ears again and again.
	return refusal.Subject == "" && w.crowded >= 2, false
}

// subscribeAgain is called once a heartbeat. A server never takes up a subscription that it has refused or dropped.
func (w *wire) subscribeAgain() {
	const every = 2
	w.ticks++
	if w.ticks%every != 0 || !w.conn.IsConnected() {
		return
	}
	w.crowded++
	for _, e := range w.ears {
		if !e.refused {
			w.crowded = 0
			continue
		}
		if e.subscription != nil {
			_ = e.subscription.Drain() // it may have worked, and have messages under way
		}
		e.refused = w.subscribe(e) != nil
	}
}

// tokens returns the subject tokens of this process's agents, variables and sensors.
func (s *session) tokens() (agents, variables, sensors []string) {
	if s.Hub {
		return []string{"*"}, []string{"*"}, []string{"*"}
	}
	part := s.Host.Part
	for _, agent := range part.Agents {
		agents = append(agents, bus.Token(agent))
	}
	for _, variable := range part.Problem.Variables {
		if variable.External {
			sensors = append(sensors, bus.Token(variable.Name))
		} else if slices.Contains(part.Agents, variable.Owner()) {
			variables = append(variables, bus.Token(variable.Name))
		}
	}
	return agents, variables, sensors
}

func (s *session) receive(message *nats.Msg) {
	_, address, ok := bus.ParseAgentSubject(message.Subject)
	if !ok {
		return
	}
	presence, err := codec.UnmarshalPresence(message.Data)
	if err != nil {
		s.warn("ignored a message from agent %.80q: %v", address.From, err)
		return
	}
	if _, isGuest := s.guestsSettled[address.From]; isGuest && presence.Settled != 0 {
		s.guestsSettled[address.From] = presence.Settled
	}
	link := rendezvous.Link{Local: address.To, Remote: address.From}
	s.keeper.hear(link, presence)
	s.machine.Receive(link, presence)
}

// tell sends the neighbours what is new or due.
func (s *session) tell() error { return s.wire.send(s.keeper.enclose(s.machine.Outbox())) }

// send sends nothing while the connection is down: old states would only pile up, and the next heartbeat has the new one.
func (w *wire) send(outbox []rendezvous.Envelope) error {
	if w.conn.IsReconnecting() {
		return nil
	}
	var failure error
	for _, envelope := range outbox {
		link := envelope.Link
		subject := bus.AgentSubject(w.run, link.Remote, link.Local, codec.PhasePresence)
		err := bus.CheckSubject(w.conn, subject)
		if err == nil {
			err = unlessOffline(w.conn.Publish(subject, codec.MarshalPresence(envelope.Presence)))
		}
		if err != nil && failure == nil && w.links[link] { // an answer to a stranger may fail
			failure = fmt.Errorf("publishing on %.200s: %w", subject, err)
		}
	}
	return failure
}

// unlessOffline keeps only the errors of publishing that a reconnection would not mend.
func unlessOffline(err error) error {
	if errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrBadSubject) || errors.Is(err, bus.ErrTooLarge) {
		return err
	}
	return nil
}

// close returns once the server has all that was published, since a program may exit right afterwards.
func (w *wire) close() {
	w.stopWatching()
	for _, e := range w.ears {
		_ = e.subscription.Unsubscribe() // fails only if there is none, or if the connection is closed
	}
	w.flush()
}

func (w *wire) flush() {
	if w.conn.IsConnected() {
		_ = w.conn.FlushTimeout(lastWordsTime) // the neighbours stop waiting by themselves
	}
}
