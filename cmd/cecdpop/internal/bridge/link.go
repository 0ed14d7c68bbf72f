package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const (
	firstPause, lastPause = 250 * time.Millisecond, 4 * time.Second
	// topicsAtOnce keeps a subscription's packet small.
	topicsAtOnce = 64
	// inFlight is how many messages go before their answers are awaited, which can take a delayed TCP acknowledgement.
	// Brokers limit those of QoS 2, Mosquitto by default to 20.
	inFlight, inFlightAtQoS2 = 1000, 20
	subscriptionFailure      = 0x80
)

// brokerEvent is a message from the broker, or else a new connection that has brought its retained messages.
type brokerEvent struct {
	message mqtt.Message
	outbox  *outbox // takes what the new connection is to publish
}

// link keeps up the connection to the broker.
type link struct {
	broker   Broker
	topics   []string
	log      *slog.Logger
	troubles *troubles
	events   chan brokerEvent
	// worked says that the broker has let the bridge in once. From then on no refusal ends it.
	worked bool
}

// keepUp returns when ctx ends, or if the broker refuses the first connection.
func (l *link) keepUp(ctx context.Context) error {
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		connected, err := l.serve(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case connected:
			l.log.Warn("disconnected from the broker", "broker", l.broker.String(), "error", err)
		case !l.worked && isRefusal(err):
			return fmt.Errorf("connecting to the broker at %s: %w", l.broker, err)
		case errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET):
			l.troubles.warn("hangs up", "the broker hangs up at once; check whether that port is for TLS", "broker", l.broker.String(), "error", err)
		default:
			l.troubles.warn(fmt.Sprint("away", isRefusal(err)), "waiting for the broker", "broker", l.broker.String(), "error", err)
		}
		if connected && time.Since(began) > lastPause { // else it may be dropping the bridge for something that it sends
			pause = firstPause
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
	}
}

// serve makes one connection, and returns why it ended.
func (l *link) serve(ctx context.Context) (connected bool, err error) {
	options, err := l.broker.options()
	if err != nil {
		return false, err
	}
	ctx, lose := context.WithCancelCause(ctx)
	options.SetConnectionLostHandler(func(_ mqtt.Client, err error) { lose(err) })
	options.SetDefaultPublishHandler(func(_ mqtt.Client, message mqtt.Message) { l.tell(ctx, brokerEvent{message: message}) })
	client := mqtt.NewClient(options)
	const goodbyeMilliseconds = 250
	defer client.Disconnect(goodbyeMilliseconds)
	defer lose(nil)
	if err := await(ctx, client.Connect()); err != nil {
		return false, err
	}
	if err := l.subscribe(ctx, client); err != nil {
		return false, err
	}
	l.worked = true
	l.log.Info("connected to the broker", "broker", l.broker.String())
	outbox := newOutbox()
	l.tell(ctx, brokerEvent{outbox: outbox})
	return true, publishAll(ctx, client, outbox)
}

func (l *link) tell(ctx context.Context, event brokerEvent) {
	select {
	case l.events <- event:
	case <-ctx.Done():
	}
}

// subscribe asks for QoS 0: without a kept session, a higher one would add only waiting.
func (l *link) subscribe(ctx context.Context, client mqtt.Client) error {
	for topics := range slices.Chunk(l.topics, topicsAtOnce) {
		filters := map[string]byte{}
		for _, topic := range topics {
			filters[topic] = 0
		}
		token := client.SubscribeMultiple(filters, nil)
		if err := await(ctx, token); err != nil {
			return err
		}
		for topic, code := range token.(*mqtt.SubscribeToken).Result() {
			if code != subscriptionFailure {
				continue
			}
			if !l.worked {
				return fmt.Errorf("%w to %q", errSubscriptionRefused, topic)
			}
			l.log.Error("the broker refuses a subscription; the others go on", "topic", topic)
		}
	}
	// Retained messages follow a subscription's answer, so it takes another answer to know that they have come.
	return await(ctx, client.Unsubscribe("cecdpop/none/"+l.broker.ClientID))
}

func publishAll(ctx context.Context, client mqtt.Client, outbox *outbox) error {
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-outbox.filled:
		}
		waiting, atOnce := outbox.take(), inFlight
		if slices.ContainsFunc(waiting, func(m message) bool { return m.qos == 2 }) {
			atOnce = inFlightAtQoS2
		}
		for messages := range slices.Chunk(waiting, atOnce) {
			var tokens []mqtt.Token
			for _, m := range messages {
				if ctx.Err() == nil { // Paho would wait for a connection that is gone
					tokens = append(tokens, client.Publish(m.topic, m.qos, m.retain, m.payload))
				}
			}
			for _, token := range tokens {
				if err := await(ctx, token); err != nil {
					return err
				}
			}
		}
	}
}

func await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(3 * answerLimit): // Paho's own limits on connecting come first
		return errors.New("the broker does not answer")
	}
}
