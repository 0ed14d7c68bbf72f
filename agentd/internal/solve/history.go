package solve

import (
	"math"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/dcop"
)

// MaxHistory is the most points in a result's history.
const MaxHistory = 100

// Point is what a run knew from some moment on.
type Point struct {
	Seconds float64    `json:"seconds"`
	Cost    *dcop.Cost `json:"cost,omitempty"`
	Bound   *dcop.Cost `json:"bound,omitempty"`
}

// History notes the verdicts that one host hears before the last, without their values.
type History struct {
	began time.Time
	heard []heardVerdict
}

type heardVerdict struct {
	at          time.Time
	sequence    int
	cost, bound *dcop.Cost
}

// Follow makes a host's outcomes go into the history, whose time counts from began.
func (h *History) Follow(config *host.Config, began time.Time) {
	h.began = began
	next := config.OnOutcome
	config.OnOutcome = func(outcome host.Outcome) {
		h.Add(outcome, time.Now())
		if next != nil {
			next(outcome)
		}
	}
}

// CountFrom moves the origin of the time.
func (h *History) CountFrom(began time.Time) { h.began = began }

// Add notes an outcome that was heard at some time.
func (h *History) Add(outcome host.Outcome, at time.Time) {
	if outcome.Final || outcome.Cost == nil && outcome.Bound == nil {
		return
	}
	h.heard = append(h.heard, heardVerdict{at, outcome.Sequence, outcome.Cost, outcome.Bound})
	if len(h.heard) == MaxHistory { // the result needs a place too
		h.thin()
	}
}

// thin drops the point whose neighbours are nearest, as a share of the time until then, so that both the quick start and the
// slow end keep their shape. The first bound, the first cost and the latest point stay.
func (h *History) thin() {
	dropped, shortest := 0, math.Inf(1)
	for i := 1; i < len(h.heard)-1; i++ {
		before, point, next := h.heard[i-1], h.heard[i], h.heard[i+1]
		isFirst := before.cost == nil && point.cost != nil || before.bound == nil && point.bound != nil
		share := float64(next.at.Sub(before.at)) / float64(1+next.at.Sub(h.began))
		if !isFirst && share < shortest {
			dropped, shortest = i, share
		}
	}
	h.heard = slices.Delete(h.heard, dropped, dropped+1)
}

// endingAt returns the points up to an outcome. Where a run of several hosts was stopped, this one may have heard more.
func (h History) endingAt(outcome host.Outcome, elapsed time.Duration) (points []Point) {
	for _, verdict := range h.heard {
		if verdict.sequence <= outcome.Sequence {
			points = append(points, Point{verdict.at.Sub(h.began).Seconds(), verdict.cost, verdict.bound})
		}
	}
	if points == nil && outcome.Cost == nil && outcome.Bound == nil {
		return nil
	}
	return append(points, Point{elapsed.Seconds(), outcome.Cost, outcome.Bound})
}
