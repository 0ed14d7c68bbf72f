package worker

import (
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// workClock runs as fast as each of some users gets on: by an equal share of the processor time, and no faster than
// the wall clock. By the latter alone, slices on a crowded or throttled machine would seem large, and be cut for nothing.
type workClock struct {
	read func() (wall time.Time, processor time.Duration)

	mutex             sync.Mutex
	users             int
	wall              time.Time
	processor, worked time.Duration
}

// processClock is that of all slices and openings here. Workers in one process share its processor time.
var processClock = workClock{read: func() (time.Time, time.Duration) { return time.Now(), processorTime() }}

// advance returns the clock's time, and then changes the number of its users.
func (c *workClock) advance(moreUsers int) time.Duration {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	wall, processor := c.read()
	if c.users == 0 {
		c.wall, c.processor = wall, processor
	}
	passed := wall.Sub(c.wall)
	share := min(passed, (processor-c.processor)/time.Duration(max(c.users, 1)))
	// Some systems count in ticks, so a little of what a short interval cannot hold is left for the next.
	const tick = 20 * time.Millisecond
	c.processor = max(c.processor+share*time.Duration(c.users), processor-tick)
	c.wall, c.worked, c.users = wall, c.worked+share, c.users+moreUsers
	return c.worked
}

// pace follows a host's outcomes for another goroutine.
type pace struct {
	began time.Time
	start time.Duration // by the processClock

	mutex       sync.Mutex
	latest      host.Outcome
	forecast    slicing.Forecast
	firstSearch float64
}

func newPace() *pace { return &pace{began: time.Now(), start: processClock.advance(1)} }

func (p *pace) close() { processClock.advance(-1) }

func (p *pace) seconds() float64 { return (processClock.advance(0) - p.start).Seconds() }

func (p *pace) note(outcome host.Outcome) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.latest = outcome
	p.forecast.Note(p.seconds(), outcome.Bound)
}

func (p *pace) notePhase(phase string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if phase == codec.PhaseSearch && p.firstSearch == 0 {
		p.firstSearch = p.seconds()
	}
}

// progress forecasts the time to a rival's cost, or without one to the host's own.
func (p *pace) progress(rival *dcop.Cost) slicing.Opening {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if rival == nil {
		rival = p.latest.Cost
	}
	seconds := p.seconds()
	news := slicing.News{Bound: p.latest.Bound, Seconds: seconds, Forecast: p.forecast.Seconds(rival, seconds)}
	return slicing.Opening{News: news, Solved: rival != nil, FirstSearch: p.firstSearch}
}
