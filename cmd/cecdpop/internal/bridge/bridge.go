// Package bridge joins a following run to an MQTT broker. To the run it is a set of thin devices.
package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec/bridgefile"
)

const (
	tickInterval = 250 * time.Millisecond
	// roundInterval is between two requests for what is still lacking.
	roundInterval = 2 * time.Second
	// statusSilence is a little more than a run leaves between two statuses.
	statusSilence = 7 * time.Second
	// blindInterval is between two repetitions of all readings to a run without a status.
	blindInterval = 5 * time.Second
)

// Bridge keeps the last readings and values across connections. Only the goroutine of [Bridge.Run] touches them.
type Bridge struct {
	run         string
	statusTopic string
	log         *slog.Logger
	troubles    *troubles
	link        *link

	sensors   []*sensor
	byTopic   map[string][]*sensor
	variables []*variable
	bySubject map[string]*variable

	conn   *nats.Conn
	outbox *outbox // of the last connection to the broker
	hold   hold

	// status is the last since the bridge connected to NATS, or nil.
	status                     *agentd.LiveStatus
	statusAt, roundAt, blindAt time.Time
}

// New returns a bridge that is not connected yet.
func New(run string, mapping *bridgefile.Mapping, broker Broker, log *slog.Logger) *Bridge {
	b := &Bridge{
		run: run, statusTopic: mapping.StatusTopic, log: log, troubles: &troubles{log: log, told: map[string]time.Time{}},
		byTopic: map[string][]*sensor{}, bySubject: map[string]*variable{},
	}
	for _, entry := range mapping.Sensors {
		s := &sensor{Sensor: entry}
		b.sensors, b.byTopic[s.Topic] = append(b.sensors, s), append(b.byTopic[s.Topic], s)
	}
	for _, entry := range mapping.Variables {
		v := &variable{Variable: entry}
		b.variables, b.bySubject[bus.ValueSubject(run, v.Name)] = append(b.variables, v), v
	}
	b.link = &link{broker: broker, topics: slices.Sorted(maps.Keys(b.byTopic)), log: log, troubles: b.troubles, events: make(chan brokerEvent)}
	return b
}

// Run passes messages until ctx ends, conn is closed for good, or one side refuses the bridge at the start.
// It may be called again with a new connection.
func (b *Bridge) Run(ctx context.Context, conn *nats.Conn) error {
	b.conn, b.outbox = conn, nil
	if err := b.checkNames(); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return b.link.keepUp(ctx) })
	group.Go(func() error { return b.serve(ctx) })
	return group.Wait()
}

func (b *Bridge) checkNames() error {
	for _, s := range b.sensors {
		if err := bus.CheckSubject(b.conn, bus.SensorSubject(b.run, s.Name)); err != nil {
			return fmt.Errorf("%s: %w", s.Place(), err)
		}
	}
	for subject, v := range b.bySubject {
		if err := bus.CheckSubject(b.conn, subject); err != nil {
			return fmt.Errorf("%s: %w", v.Place(), err)
		}
	}
	return nil
}

func (b *Bridge) serve(ctx context.Context) error {
	const refusalBacklog = 64
	refusals := make(chan *bus.Refusal, refusalBacklog)
	defer bus.OnRefusal(b.conn, func(refusal *bus.Refusal) {
		select {
		case refusals <- refusal:
		default:
		}
	})()
	ears, err := listen(b.conn, b.run, len(b.variables) > 0)
	if err != nil {
		return err
	}
	defer ears.close()
	b.log.Info("connected to NATS", "run", b.run, "sensors", len(b.sensors), "variables", len(b.variables))
	b.catchUp()
	ticks := time.NewTicker(tickInterval)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case event := <-b.link.events:
			b.hearBroker(event)
		case message := <-ears.messages:
			b.hearRun(message)
		case refusal := <-refusals:
			if err := b.refused(refusal); err != nil {
				return err
			}
		case <-ticks.C:
			if b.conn.IsClosed() {
				return errors.Join(nats.ErrConnectionClosed, b.conn.LastError())
			}
			if ears.missedSome() {
				b.catchUp()
			}
			b.tick()
		}
	}
}

// refused ends a bridge that cannot hear the values. The server never takes such a subscription up again.
func (b *Bridge) refused(refusal *bus.Refusal) error {
	const advice = "'cecdpop permissions' prints a user for the bridge"
	if refusal.Subscription && refusal.Subject != bus.StatusSubject(b.run) {
		return fmt.Errorf("%w; %s", refusal, advice)
	}
	kind, _, _ := strings.Cut(strings.TrimPrefix(refusal.Subject, bus.RunPrefix(b.run)), ".")
	b.troubles.warn("refused "+kind, "NATS refuses a subject; "+advice, "error", refusal)
	return nil
}

// publish sends nothing while NATS is away, since catchUp then sends only what still matters.
func (b *Bridge) publish(subject string, payload []byte) {
	if !b.conn.IsConnected() {
		return
	}
	if err := b.conn.Publish(subject, payload); err != nil {
		b.troubles.warn("publish", "a message to the run is lost", "subject", subject, "error", err)
	}
}

// catchUp follows any time in which messages to or from the run may have been lost.
func (b *Bridge) catchUp() {
	b.status, b.statusAt, b.roundAt, b.hold.active = nil, time.Now(), time.Now(), true
	for _, s := range b.sensors {
		if s.reading != nil && !s.arrived {
			b.sendReading(s)
		}
	}
	for _, v := range b.variables {
		v.current = false
	}
	b.askForValues(false)
	b.askForStatus()
}

func (b *Bridge) askForStatus() { b.publish(bus.GetStatusSubject(b.run), nil) }

func (b *Bridge) hearBroker(event brokerEvent) {
	if event.message != nil {
		b.hearDevice(event.message)
		return
	}
	b.outbox, b.hold.active = event.outbox, true
	for _, v := range b.variables {
		b.sendValue(v)
	}
	b.askForStatus()
}

func (b *Bridge) hearRun(received *nats.Msg) {
	if received.Subject != bus.StatusSubject(b.run) {
		b.hearValue(received)
		return
	}
	status, last := new(agentd.LiveStatus), b.status
	if json.Unmarshal(received.Data, status) != nil || status.Format != agentd.LiveStatusFormat {
		return
	}
	b.status, b.statusAt = status, time.Now()
	if b.statusTopic != "" && b.outbox != nil {
		b.outbox.put(received.Subject, message{topic: b.statusTopic, payload: received.Data, retain: true})
	}
	if status.State == agentd.Stopped {
		b.log.Warn("the run has stopped", "run", b.run, "agent", status.From)
		b.hold.active = true
		return
	}
	changed := last == nil || last.From != status.From || !last.Since.Equal(status.Since) || !slices.Equal(last.Missing, status.Missing)
	if last == nil || !last.Since.Equal(status.Since) {
		b.log.Info("the run is here", "run", b.run, "agent", status.From)
	}
	switch complete := b.repeatLostReadings(status, changed); {
	case !complete && changed:
		b.hold.active = true
	case complete && status.State == agentd.Settled:
		b.release()
	}
	if isWhole(status) && status.Readings != nil {
		b.reportUnknownSensors(status)
	}
}

// isWhole reports whether all agents have taken part in a status.
func isWhole(status *agentd.LiveStatus) bool {
	return status != nil && status.State == agentd.Settled && len(status.Missing) == 0
}

func (b *Bridge) tick() {
	if since := b.hold.since; !since.IsZero() && time.Since(since) > holdLimit {
		b.release()
	}
	if time.Since(b.roundAt) < roundInterval || !b.conn.IsConnected() {
		return
	}
	b.roundAt = time.Now()
	silent := time.Since(b.statusAt) > statusSilence
	b.askForValues(!silent && isWhole(b.status) && b.status.Cost != nil)
	if b.status == nil || slices.ContainsFunc(b.sensors, (*sensor).isOverdue) {
		b.askForStatus()
	}
	if silent && b.status != nil { // it was killed, and the values of its successor may come before any status
		b.status, b.hold.active = nil, true
	}
	if silent {
		b.troubles.warn("silent", "no status from the run; check that it is there, under this name, and follows its sensors", "run", b.run)
	}
	if (silent || b.status != nil && b.status.Readings == nil) && time.Since(b.blindAt) > blindInterval {
		b.blindAt = time.Now()
		b.repeatAllReadings()
	}
}
