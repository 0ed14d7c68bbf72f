package device

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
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
	conn          *nats.Conn
	run           string
	presence      chan *nats.Msg
	forbidden     chan error
	stopWatching  func()
	subscriptions []*nats.Subscription
}

func newWire(conn *nats.Conn, run string) *wire {
	const errorBacklog = 16
	w := &wire{conn: conn, run: run, presence: make(chan *nats.Msg, presenceBacklog), forbidden: make(chan error, errorBacklog)}
	w.stopWatching = bus.OnPermissionError(conn, func(err error) {
		select {
		case w.forbidden <- err:
		default:
		}
	})
	return w
}

// listen subscribes to no more than a device's permissions allow, unless this is a hub.
func (s *session) listen() error {
	var err error
	keep := func(subscription *nats.Subscription, failure error) {
		if err = cmp.Or(err, failure); failure == nil {
			s.wire.subscriptions = append(s.wire.subscriptions, subscription)
		}
	}
	agents, variables, sensors := s.tokens()
	prefix := bus.RunPrefix(s.Run)
	for _, agent := range agents {
		keep(s.Conn.ChanSubscribe(prefix+"agent."+agent+".*."+codec.PhasePresence, s.wire.presence))
	}
	if len(s.Guests) > 0 {
		keep(s.Conn.Subscribe(prefix+"value.*", s.values.receive))
	}
	if s.Follow {
		for _, sensor := range sensors {
			keep(s.Conn.Subscribe(prefix+"sensor."+sensor, s.sensors.receive))
		}
		for _, variable := range variables {
			keep(s.Conn.Subscribe(prefix+"get."+variable, s.values.repeat))
		}
	}
	return err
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
	s.machine.Receive(rendezvous.Link{Local: address.To, Remote: address.From}, presence)
}

// send sends nothing while the connection is down: old states would only pile up, and the next heartbeat has the new one.
func (w *wire) send(outbox []rendezvous.Envelope) error {
	if w.conn.IsReconnecting() {
		return nil
	}
	for _, envelope := range outbox {
		subject := bus.AgentSubject(w.run, envelope.Link.Remote, envelope.Link.Local, codec.PhasePresence)
		if err := unlessOffline(w.conn.Publish(subject, codec.MarshalPresence(envelope.Presence))); err != nil {
			return fmt.Errorf("publishing on %.200s: %w", subject, err)
		}
	}
	return nil
}

// unlessOffline keeps only the errors of publishing that a reconnection would not mend.
func unlessOffline(err error) error {
	if errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrBadSubject) {
		return err
	}
	return nil
}

// close returns once the server has all that was published, since a program may exit right afterwards.
func (w *wire) close() {
	w.stopWatching()
	for _, subscription := range w.subscriptions {
		_ = subscription.Unsubscribe() // fails only if the connection is closed, which has done the same
	}
	if w.conn.IsConnected() {
		_ = w.conn.FlushTimeout(lastWordsTime) // the neighbours stop waiting by themselves
	}
}
