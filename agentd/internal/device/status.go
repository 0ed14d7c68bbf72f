package device

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/codec"
)

// view is what a session knows of its run. It shares the session's data, which never changes in place, so that
// making one adds nothing to the delay of a reading.
type view struct {
	state         string
	attempt       uint64
	readings      []codec.Reading // those of the attempt
	result        *Result
	missing, held []string
}

func (v view) equal(w view) bool {
	return v.state == w.state && v.attempt == w.attempt && v.result == w.result && slices.Equal(v.missing, w.missing)
}

// board holds a session's latest view for other goroutines, which make a status of it.
type board struct {
	agent   string
	since   time.Time
	sensors *sensors
	changed chan struct{}

	mutex sync.Mutex
	view  view
	// heardElsewhere is when other processes last heard each sensor.
	heardElsewhere map[string]time.Time
}

func newBoard(agent string, since time.Time, sensors *sensors) *board {
	return &board{
		agent: agent, since: since, sensors: sensors, changed: make(chan struct{}, 1),
		view: view{state: solve.Solving}, heardElsewhere: map[string]time.Time{},
	}
}

// postView is called whenever the session's view may have changed.
func (s *session) postView() {
	attempt := s.machine.Attempt()
	now := view{state: solve.Solving, attempt: attempt.ID(), readings: attempt.Readings, result: s.shown, missing: s.machine.Missing(), held: heldNames(attempt.Held())}
	if s.shown != nil && s.shownAttempt == now.attempt {
		now.state = solve.Settled
	}
	s.board.post(now)
}

func (b *board) post(now view) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !now.equal(b.view) {
		b.view = now
		signal(b.changed)
	}
}

func (b *board) current() view {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.view
}

func (b *board) stop() {
	last := b.current()
	last.state = solve.Stopped
	b.post(last)
}

// learnAges takes the seconds since other processes heard some sensors, as of a moment.
func (b *board) learnAges(ages map[string]float64, at time.Time) {
	const oldest = 100 * 365 * 24 * time.Hour
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for sensor, age := range ages {
		if _, known := readingOf(b.view.readings, sensor); !known || age < 0 || age > oldest.Seconds() {
			continue
		}
		if heard := at.Add(-time.Duration(age * float64(time.Second))); heard.After(b.heardElsewhere[sensor]) {
			b.heardElsewhere[sensor] = heard
		}
	}
}

func (b *board) status() solve.LiveStatus {
	b.mutex.Lock()
	view, heard := b.view, maps.Clone(b.heardElsewhere)
	b.mutex.Unlock()
	for sensor, here := range b.sensors.lastHeard() {
		if here.After(heard[sensor]) {
			heard[sensor] = here
		}
	}
	now := time.Now()
	status := solve.LiveStatus{
		Format: solve.LiveStatusFormat, State: view.state, Status: node.Unknown, Missing: append([]string{}, view.missing...), Held: append([]string{}, view.held...),
		Readings: make(map[string]solve.LiveReading, len(view.readings)),
		From:     b.agent, Since: b.since.UTC().Truncate(time.Millisecond), Time: now.UTC().Truncate(time.Millisecond),
	}
	if view.result != nil {
		outcome := &view.result.Report.Outcome
		status.Status, status.Cost, status.Bound, status.Reason = outcome.Status, outcome.Cost, outcome.Bound, outcome.Reason
	}
	for _, reading := range view.readings {
		value, valid := fromJSON(reading.Value) // a neighbour may pass on anything for a sensor that this part lacks
		if !valid {
			continue
		}
		entry := solve.LiveReading{Value: value}
		if at, ever := heard[reading.Sensor]; ever {
			entry.Age = new(secondsBetween(at, now))
		}
		status.Readings[reading.Sensor] = entry
	}
	return status
}

func secondsBetween(earlier, later time.Time) float64 {
	return float64(later.Sub(earlier).Milliseconds()) / 1000
}

func (s *session) live() solve.Live {
	return solve.Live{
		Conn: s.Conn, Pool: s.Pool, Status: s.board.status, Readings: s.sensors.counts,
		Set: s.sensors.set, Reload: s.reloader.whole, ReloadPart: s.reloader.part,
	}
}
