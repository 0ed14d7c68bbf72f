// Package device runs one process's part of a run that has no coordinator. It joins a [rendezvous.Machine] to NATS,
// runs the attempts that the machine agrees on, and serves the sensors and values of thin devices.
package device

import (
	"context"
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
	Share
	// Each attempt may take MaxMemory from Pool.
	Pool                  *memory.Pool
	MaxMemory, MaxMessage int64

	Conn   *nats.Conn
	Run    string
	Follow bool
	// These four are those of [solve.Options].
	solve.Following
	Current     dcop.Assignment
	Nearest     []string
	ChangesOnly bool
	// Hub marks a process that was given the whole problem. It listens with wildcards, which a device may not.
	Hub bool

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

	// The rest is added when the result is shown. Steady says that its changes were counted.
	Objective dcop.Objective `json:"-"`
	Held      []string       `json:"-"`
	Steady    bool           `json:"-"`
}

// session is the state of [Run]. Only Run's goroutine touches it.
type session struct {
	Config
	began    time.Time
	alone    bool
	machine  *rendezvous.Machine
	wire     *wire
	sensors  *sensors
	values   *values
	board    *board
	keeper   *keeper
	reloader *reloader
	// attempt is the current one, and finished the last that has finished here.
	attempt, finished *attempt
	// stretch is how often the time limit has been doubled.
	stretch    int
	reconnects uint64
	// sensed has the readings that the machine was given since it last rested, as JSON. They may wait there for their turn.
	sensed map[string]string
	// statusTroubles come from the announcer.
	statusTroubles <-chan string
	stopAnnouncing func()

	settled       uint64
	settledTime   time.Time
	guestsSettled map[string]uint64 // the last attempt that each guest's agent called settled
	shown         *Result
	shownAttempt  uint64
	failure       error
	missing, held []string // as last told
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
		s.statusTroubles, s.stopAnnouncing = s.announce()
		defer func() { s.stopAnnouncing() }()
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
	s := &session{
		Config:   config,
		wire:     newWire(config.Conn, config.Run),
		sensors:  newSensors(part.Problem, config.Nearest),
		values:   newValues(config),
		sensed:   map[string]string{},
		troubles: map[string]time.Time{},
		warnings: rate.NewLimiter(warningsPerSecond, warningBurst),
	}
	s.keeper = newKeeper(config, s.values)
	s.reloader = &reloader{hub: config.Hub, agents: part.Agents, sensors: s.sensors, next: make(chan Share, 1)}
	process := s.adopt()
	process.Instance = 1 + rand.Uint64N(1<<52)
	s.began, s.machine, s.board = process.Since, rendezvous.New(process), newBoard(firstAgent(part), process.Since, s.sensors)
	return s
}

// firstAgent returns none for a problem in which there is nothing to decide.
func firstAgent(part *dcop.Part) string {
	if len(part.Agents) == 0 {
		return ""
	}
	return part.Agents[0]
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
		return s.outlast(s.sense())
	case share := <-s.reloader.next:
		return s.outlast(s.reload(share))
	case <-s.attempt.deadline:
		s.machine.Stop()
	case <-s.attempt.running:
		return s.outlast(s.finish(ctx))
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
	if reconnects := s.Conn.Stats().Reconnects; reconnects != s.reconnects || !s.Conn.IsConnected() {
		s.reconnects = reconnects
		s.machine.Deaf(time.Since(s.began))
	}
	s.machine.Tick(time.Since(s.began))
	s.keeper.renew()
	s.reportMissing()
	if s.Conn.IsClosed() {
		return errors.Join(nats.ErrConnectionClosed, s.Conn.LastError())
	}
	s.wire.subscribeAgain()
	if err := s.values.makeUpForOutage(); err != nil {
		return err
	}
	if !s.attempt.started { // else its nodes report it
		return s.attempt.link.Err()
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
		if err := s.outlast(s.settle(ctx, settled)); err != nil {
			return err
		}
	}
	if base := s.machine.Attempt().Continues(); base != 0 && s.attempt.ID() != s.machine.Attempt().ID() && base != s.attempt.kept {
		s.machine.Retry()
	}
	if next := s.machine.Attempt(); s.attempt == nil || s.attempt.ID() != next.ID() {
		if err := s.outlast(s.openAttempt(ctx, next)); err != nil {
			return err
		}
	}
	if err := s.outlast(s.tell()); err != nil {
		return err
	}
	if s.machine.Ready() && !s.attempt.started {
		s.startAttempt(ctx)
	}
	if s.machine.Stopped() && s.attempt.started {
		s.attempt.cancel()
	}
	s.values.solving.Store(s.attempt.running != nil)
	if s.machine.Attempt().ID() == s.settled {
		clear(s.sensed)
	}
	s.postView()
	return nil
}

func (s *session) sense() (err error) {
	readings, complaints := s.sensors.take()
	select {
	case share := <-s.reloader.next: // some of them may be for that
		err = s.reload(share)
		maps.DeleteFunc(readings, func(name string, r reading) bool { return !s.sensors.inDomain(name, toJSON(r.value)) })
	default:
	}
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
	return err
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
		result.Readings = s.attempt.allReadings()
	}
	if result.Report.Outcome.Lasting { // the others' values are not known to go with it
		result.Report.Outcome = host.Outcome{}
	}
	switch outcome := &result.Report.Outcome; outcome.Status {
	case node.Failed:
		return Result{}, s.failed(outcome.Reason)
	case "": // the nodes never started
		outcome.Status = node.Unknown
	}
	result.Elapsed, result.Missing, result.Objective = time.Since(s.began), s.awaited(), s.Host.Part.Problem.Objective
	result.History.CountFrom(s.began)
	return result, nil
}

// leave tells the neighbours, so that they need not wait for a silence to learn that this process is gone.
func (s *session) leave() {
	s.machine.End()
	_ = s.tell() // they notice the silence if this fails
	if s.attempt != nil {
		s.attempt.stop()
	}
	s.values.solving.Store(false)
	s.values.repeating.Wait()
	s.wire.close()
}
