package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// RetainHeader on a value or a status asks a [Server] with MQTT to keep it for MQTT clients that subscribe later.
const RetainHeader = "Cecdpop-Retain"

// nats-server retains only what an MQTT client publishes, and an MQTT client of ours would send each value a second
// time. So values are written straight into the server's stream of retained messages. These names are its own, in
// the version that is embedded; a test with a real MQTT client notices if they change.
const (
	retainedStream = "$MQTT_rmsgs"
	retainedPrefix = "$MQTT.rmsgs."
	retainedFlags  = "Nmqtt-RFlags"

	retainerUser = "cecdpop-retainer"
	retainRetry  = time.Second
)

// retainerPassword lasts as long as the process, so that a reload keeps the retainer connected.
var retainerPassword = sync.OnceValue(rand.Text)

// admitRetainer gives the retainer a user of its own on a server that has a list of them.
func admitRetainer(o *server.Options) error {
	if o.MQTT.Port != 0 && len(o.Users)+len(o.Nkeys) > 0 {
		o.Users = append(o.Users, &server.User{
			Username: retainerUser, Password: retainerPassword(), AllowedConnectionTypes: map[string]struct{}{"IN_PROCESS": {}},
		})
	}
	return nil
}

// retainer holds the latest value on each subject until it is stored.
type retainer struct {
	streams   jetstream.JetStream
	replicas  int
	hasStream bool

	mutex   sync.Mutex
	pending map[string][]byte
	arrived chan struct{}
}

// retainValues starts retaining, and returns the function that stops it.
func (s *Server) retainValues() (stop func(), err error) {
	var credentials []nats.Option
	options := s.options.Load()
	if len(options.Users) > 0 {
		credentials = append(credentials, nats.UserInfo(retainerUser, retainerPassword()))
	}
	conn, err := s.Connect(credentials...)
	if err != nil {
		return nil, err
	}
	r := &retainer{replicas: options.MQTT.StreamReplicas, pending: map[string][]byte{}, arrived: make(chan struct{}, 1)}
	if r.replicas == 0 {
		r.replicas = min(max(len(options.Routes), 1), 3)
	}
	r.streams, err = jetstream.New(conn)
	_, subscribeErr := conn.Subscribe(subjectRoot+"*.value.*", r.receive)
	_, statusErr := conn.Subscribe(subjectRoot+"*."+StatusName, r.receive)
	if err := errors.Join(err, subscribeErr, statusErr, conn.Flush()); err != nil {
		conn.Close()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.run(ctx, s.log) })
	return func() {
		cancel()
		running.Wait()
		conn.Close()
	}, nil
}

func (r *retainer) receive(message *nats.Msg) {
	if message.Header.Get(RetainHeader) == "" {
		return
	}
	r.mutex.Lock()
	r.pending[message.Subject] = message.Data
	r.mutex.Unlock()
	select {
	case r.arrived <- struct{}{}:
	default:
	}
}

func (r *retainer) run(ctx context.Context, log *serverLog) {
	var retry <-chan time.Time
	unstored := map[string][]byte{}
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.arrived:
		case <-retry:
		}
		r.mutex.Lock()
		maps.Copy(unstored, r.pending)
		clear(r.pending)
		r.mutex.Unlock()
		if err := r.store(ctx, unstored); err != nil && ctx.Err() == nil {
			log.Warnf("values are not retained for MQTT yet: %v", err)
			retry = time.After(retainRetry)
		}
	}
}

// store removes from values each one that it has stored.
func (r *retainer) store(ctx context.Context, values map[string][]byte) error {
	if !r.hasStream {
		if err := r.createStream(ctx); err != nil {
			return err
		}
		r.hasStream = true
	}
	for subject, value := range values {
		message := &nats.Msg{Subject: retainedPrefix + subject, Header: nats.Header{retainedFlags: {"1"}}, Data: value}
		if _, err := r.streams.PublishMsg(ctx, message); err != nil {
			r.hasStream = false
			return err
		}
		delete(values, subject)
	}
	return nil
}

// createStream does what the server would do when its first MQTT client connects.
func (r *retainer) createStream(ctx context.Context) error {
	_, err := r.streams.CreateStream(ctx, jetstream.StreamConfig{
		Name: retainedStream, Subjects: []string{retainedPrefix + ">"}, Replicas: r.replicas, MaxMsgsPerSubject: 1,
	})
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return nil
	}
	return err
}
