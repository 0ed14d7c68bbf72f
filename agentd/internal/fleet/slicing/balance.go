package slicing

import (
	"math"
	"time"

	"github.com/cecdpop/cecdpop/dcop"
)

// A cut loses the work that a slice has done, but for its bound and its assignments. So all of this cuts early or not at all.
const (
	// MaxParts is the most slices that one cut may be asked for, and MaxOpen the most that wait before no more are cut.
	MaxParts, MaxOpen = 1 << 14, 1 << 16
	// MemoryParts is into how many a slice is cut whose tables do not fit.
	MemoryParts = 8

	// The whole has shortestOpening to find a good cost and to show its pace. By longOpening, a proof that always seems near is cut too.
	shortestOpening, longOpening = 2.5, 8.0
	// reach is how many times its time so far a proof may be ahead. Beyond, one run does more for the cost and the bound.
	reach = 1 << 8
	// usualSlice is the seconds that a cut aims at: little to lose, and much beside the start of a slice.
	usualSlice = 4.0
	// A slice is cut after longSlice if far from its end, and after longestSlice anyway. While workers idle, after shortSlice.
	shortSlice, longSlice, longestSlice = 1.0, 8.0, 40.0

	// newsLife is how long a slice counts as running after the last word of it.
	newsLife = 3 * time.Second
)

// News is what a worker tells of a slice under way.
type News struct {
	Slice  string     `json:"slice"`
	Worker string     `json:"worker"`
	Bound  *dcop.Cost `json:"bound,omitempty"`
	// Seconds is its time so far, and Forecast that of [Forecast.Seconds].
	Seconds  float64 `json:"seconds"`
	Forecast float64 `json:"forecast,omitempty"`

	heard time.Time
}

// Hear notes news of a slice.
func (l *Ledger) Hear(news News, now time.Time) {
	if slice := l.open[news.Slice]; slice != nil {
		news.heard = now
		slice.news, slice.bound = &news, l.stronger(slice.bound, news.Bound)
	}
}

// Fleet is what the workers can take.
type Fleet struct {
	// Slots is how many slices they solve at once, and Idle says that one of those waits for work.
	Slots int
	Idle  bool
}

// Cuts returns, by name, into how many parts some running slices should be cut. For idle workers it cuts only one at a time.
func (l *Ledger) Cuts(fleet Fleet, now time.Time) map[string]int {
	cuts := map[string]int{}
	var largest *openSlice
	for _, slice := range l.open {
		if slice.news != nil && now.Sub(slice.news.heard) > newsLife {
			slice.news = nil
		}
		if slice.news == nil || len(l.open) >= MaxOpen || !l.cutset.Saves(slice.Slice) {
			continue
		}
		// Where cuts turn out to save nothing, each generation waits longer, so that they come to an end.
		news, patience := slice.news, math.Pow(1.5, float64(slice.generation-1))
		switch ahead := news.Forecast / news.Seconds; {
		case news.Seconds > longestSlice*patience, news.Seconds > longSlice*patience && ahead > 8 && ahead < reach:
			cuts[slice.name] = partsFor(news.Forecast, 8, 64)
		case fleet.Idle && news.Seconds > shortSlice*patience && news.remaining() > news.Seconds/2:
			if largest == nil || news.remaining() > largest.news.remaining() {
				largest = slice
			}
		}
	}
	if len(cuts) == 0 && largest != nil {
		idle := max(1, fleet.Slots-l.Counts().Running)
		cuts[largest.name] = min(max(4, 2*idle), int(max(4, 4*largest.news.remaining())), 64)
	}
	return cuts
}

// remaining takes a slice with no forecast, or one that has outlived it, to be half done.
func (n *News) remaining() float64 {
	if n.Forecast < n.Seconds*3/4 {
		return n.Seconds
	}
	return n.Forecast - n.Seconds
}

// OpeningCut returns into how many slices a run under auto should now be cut, or 0 to go on whole.
// Left is the time to its limit, or 0 if it has none.
func OpeningCut(whole News, solved bool, slots int, left time.Duration) int {
	const leastParts, partsPerSlot, mostParts, optimism = 24, 4, 512, 2
	ahead := whole.Forecast / whole.Seconds
	switch {
	case whole.Seconds < shortestOpening, whole.Seconds < longOpening && ahead < 4:
		return 0
	case solved && (whole.Forecast == 0 || ahead > reach):
		return 0
	case left != 0 && max(whole.Forecast, whole.Seconds) > optimism*float64(slots)*left.Seconds():
		return 0
	}
	return min(max(partsFor(whole.Forecast, leastParts, mostParts), partsPerSlot*slots), MaxParts)
}

func partsFor(seconds float64, least, most int) int {
	return int(min(max(seconds/usualSlice, float64(least)), float64(most)))
}
