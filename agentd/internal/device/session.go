// Package device runs one process's part of a run that has no coordinator. It joins a [rendezvous.Machine] to NATS,
// runs the attempts that the machine agrees on, and serves the sensors and values of thin devices.
package device

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// Config describes one process. The callbacks are optional, and must return quickly.
type Config struct {
	// Host is the pattern of each attempt, which gets its own Link and Memory and a Part with its readings.
	Host host.Config
	// Each attempt may take MaxMemory from Pool.
	Pool                  *memory.Pool
	MaxMemory, MaxMessage int64

	Conn   *nats.Conn
	Run    string
	Follow bool
	// Nearest and ChangesOnly are those of [solve.Options].
	Nearest     []string
	ChangesOnly bool
	// Hub marks a process that was given the whole problem. It listens with wildcards, which a device may not.
	Hub bool
	// Guests are the variables that devices decide. A hub adds their values to its results.
	Guests []dcop.Variable

	OnJoin   func(solve.Live)
	OnResult func(Result)
	Warn     func(string)
}

// Result is this process's share of one attempt. All but its history survives a round trip through JSON.
type Result struct {
	Report   host.Report
	Readings dcop.Assignment
	Elapsed  time.Duration
	// History is kept out of the receipts, which go to a neighbour with each heartbeat.
	History solve.History `json:"-"`
	// Missing names the agents that a run was waiting for when its context ended.
	Missing []string
}

// session is the state of [Run]. Only Run's goroutine touches it.
type session struct {
	Config
	began   time.Time
	alone   bool
	machine *rendezvous.Machine
	wire    *wire
	sensors *sensors
	values  *values
	board   *board
	attempt *attempt
	// sensed has the readings that the machine was given since it last rested, as JSON. They may wait there for their turn.
	sensed map[string]string
	// statusTroubles come from the announcer.
	statusTroubles <-chan string
	// history is that of the last attempt that has finished here.
	history        solve.History
	historyAttempt uint64

	settled       uint64
	settledTime   time.Time
	guestsSettled map[string]uint64 // the last attempt that each guest's agent called settled
	shown         *Result
	shownAttempt  uint64
	failure       error
	missing       []string
	warnings      *rate.Limiter
	troubles      map[string]time.Time // when each was last told of

	unchangedRefused bool
}

// Run takes part until the run has a result or, under Follow, until the context ends. If the context ends before
// there is a result, what is known comes back with an outcome that is not final.
func Run(ctx context.Context, config Config) (Result, error) {
	s := newSession(config)
	defer s.leave()
	if err := s.listen(); err != nil {
		return Result{}, err
	}
	s.postView()
	defer s.board.stop()
	if s.Follow {
		var stop func()
		s.statusTroubles, stop = s.announce()
		defer stop()
	}
	if s.OnJoin != nil {
		s.OnJoin(s.live())
	}
	heartbeat := time.NewTicker(rendezvous.Heartbeat)
	defer heartbeat.Stop()
	for ctx.Err() == nil {
		err := s.react(ctx)
		if err == nil && s.over() {
			break
		}
		if err == nil {
			err = s.await(ctx, heartbeat.C)
		}
		if err != nil && ctx.Err() == nil {
			return Result{}, err
		}
	}
	return s.lastResult()
}

func newSession(config Config) *session {
	const warningsPerSecond, warningBurst = 10, 50
	part := config.Host.Part
	sensors := newSensors(part.Problem, config.Nearest)
	process := rendezvous.Config{
		Agents: part.Agents, Links: linksOf(part), Initial: initialValues(part.Problem), Hub: config.Hub,
		Instance: 1 + rand.Uint64N(1<<52), Since: time.Now(),
		Follow: config.Follow, InDomain: sensors.inDomain, MaxPayload: int(config.Conn.MaxPayload()),
	}
	if !config.Follow && len(process.Links) > 0 {
		process.Secret = digest(config.Host)
	}
	guestsSettled := map[string]uint64{}
	for _, guest := range config.Guests {
		guestsSettled[guest.Owner()] = 0
	}
	return &session{
		Config:        config,
		began:         process.Since,
		alone:         len(process.Links) == 0,
		machine:       rendezvous.New(process),
		wire:          newWire(config.Conn, config.Run, process.Links),
		sensors:       sensors,
		values:        newValues(config),
		board:         newBoard(part.Agents[0], process.Since, sensors),
		sensed:        map[string]string{},
		guestsSettled: guestsSettled,
		troubles:      map[string]time.Time{},
		warnings:      rate.NewLimiter(warningsPerSecond, warningBurst),
	}
}

// await hands the next event to the machine.
func (s *session) await(ctx context.Context, heartbeat <-chan time.Time) error {
	select {
	case <-ctx.Done():
	case message := <-s.wire.presence:
		s.receive(message)
		for range len(s.wire.presence) { // one answer serves for all that has piled up
			s.receive(<-s.wire.presence)
		}
	case <-s.sensors.arrived:
		s.sense()
	case <-s.attempt.running:
		return s.outlast(s.finish())
	case <-heartbeat:
		return s.outlast(s.tick())
	case refusal := <-s.wire.refusals:
		return s.outlast(s.notAllowed(refusal))
	case trouble := <-s.statusTroubles:
		s.warnOfTrouble(trouble)
	}
	return nil
}

func (s *session) tick() error {
	if s.attempt.stirred() {
		s.machine.Stir()
	}
	s.machine.Tick(time.Since(s.began))
	s.reportMissing()
	if s.Conn.IsClosed() {
		return errors.Join(nats.ErrConnectionClosed, s.Conn.LastError())
	}
	s.wire.subscribeAgain()
	if err := s.values.makeUpForOutage(); err != nil {
		return err
	}
	if !s.attempt.started { // else its nodes report it
		return s.attempt.endpoint.Err()
	}
	return nil
}

// over reports whether the process may leave. A hub may hold the server itself, so it also gives the devices
// that are not its neighbours a moment to hear that the run has ended.
func (s *session) over() bool {
	unaware := func(guest dcop.Variable) bool { return s.guestsSettled[guest.Owner()] != s.settled }
	return s.machine.Over() && (time.Since(s.settledTime) > gatherTime || !slices.ContainsFunc(s.Guests, unaware))
}

// react does what [rendezvous.Machine] asks of its caller after each input.
func (s *session) react(ctx context.Context) error {
	if refusal := s.machine.Refused(); refusal != nil {
		return s.refused(refusal)
	}
	for _, notice := range s.machine.Notices() {
		s.warnOfTrouble(notice)
	}
	if settled := s.machine.Settled(); settled.Attempt != s.settled {
		s.settled, s.settledTime = settled.Attempt, time.Now()
		if err := s.outlast(s.show(ctx, settled)); err != nil {
			return err
		}
	}
	if next := s.machine.Attempt(); s.attempt == nil || s.attempt.id != next.ID() {
		if err := s.outlast(s.openAttempt(ctx, next)); err != nil {
			return err
		}
	}
	if err := s.outlast(s.wire.send(s.machine.Outbox())); err != nil {
		return err
	}
	if s.machine.Ready() && !s.attempt.started {
		s.attempt.start(ctx, s.Pool.Open(s.MaxMemory))
	}
	if s.machine.Attempt().ID() == s.settled {
		clear(s.sensed)
	}
	s.postView()
	return nil
}

func (s *session) sense() {
	readings, complaints := s.sensors.take()
	for _, complaint := range complaints {
		s.warn("%s", complaint)
	}
	values := make(map[string]string, len(readings))
	for name, reading := range readings {
		if !reading.wavers || !reading.keeps(s.valueOf(name)) {
			values[name] = toJSON(reading.value)
		}
	}
	maps.Copy(s.sensed, values)
	s.machine.Sense(values)
}

// valueOf returns the value that a sensor has, or is about to have. A wavering reading is held against the run's value,
// and not against what this process heard last: two that had heard different things would undo each other's choice for ever.
func (s *session) valueOf(sensor string) dcop.Value {
	text, waiting := s.sensed[sensor]
	if !waiting {
		text, _ = readingOf(s.machine.Attempt().Readings, sensor)
	}
	value, _ := fromJSON(text) // if it is wrong, no reading keeps it
	return value
}

func (s *session) finish() error {
	result, err := s.attempt.wait()
	if err != nil || !result.Report.Outcome.Final {
		return err
	}
	s.history, s.historyAttempt = result.History, s.attempt.id
	encoded, err := json.Marshal(result)
	s.machine.Finish(encoded)
	return err
}

// show hands a settled result to the user and its values to the thin devices.
func (s *session) show(ctx context.Context, settled rendezvous.Outcome) error {
	var result Result
	if err := json.Unmarshal(settled.Result, &result); err != nil {
		return err
	}
	if settled.Attempt == s.historyAttempt {
		result.History = s.history
	}
	outcome := &result.Report.Outcome
	if outcome.Status == node.Failed {
		s.fail(outcome.Reason)
		return nil
	}
	if !s.Follow {
		s.machine.End()
	}
	if err := s.values.publish(settled.Attempt, outcome.Assignment); err != nil {
		return err
	}
	if outcome.Assignment != nil && len(s.Guests) > 0 {
		// The guests publish once they hear that the attempt has settled, and may hear it only from here.
		if err := s.wire.send(s.machine.Outbox()); err != nil {
			return err
		}
		if absent := s.values.gather(ctx, settled.Attempt, outcome.Assignment); len(absent) > 0 {
			s.warn("the result lacks %s, whose devices did not publish their values", listNames(absent))
		}
	}
	s.shown, s.shownAttempt = &result, settled.Attempt
	s.postView()
	if s.OnResult != nil {
		s.OnResult(result)
	}
	return nil
}

func (s *session) lastResult() (Result, error) {
	switch {
	case s.failure != nil:
		return Result{}, s.failure
	case s.shown != nil:
		return *s.shown, nil
	}
	var result Result
	if s.attempt != nil {
		result = s.attempt.stop()
	}
	switch outcome := &result.Report.Outcome; outcome.Status {
	case node.Failed:
		return Result{}, s.failed(outcome.Reason)
	case "": // the nodes never started
		outcome.Status = node.Unknown
	}
	result.Elapsed, result.Missing = time.Since(s.began), s.awaited()
	result.History.CountFrom(s.began)
	return result, nil
}

// leave tells the neighbours, so that they need not wait for a silence to learn that this process is gone.
func (s *session) leave() {
	s.machine.End()
	_ = s.wire.send(s.machine.Outbox()) // they notice the silence if this fails
	if s.attempt != nil {
		s.attempt.stop()
	}
	s.wire.close()
}
