package slicing

import (
	"cmp"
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
	shortestOpening, longOpening = 1.5, 8.0
	// reach is how many times its time so far a proof may be ahead. Beyond, one run does more for the cost and the bound.
	reach = 1 << 8
	// usualSlice is the seconds that a cut aims at: little to lose, and much beside the start of a slice.
	// To give each of many workers several, it goes down to briefSlice. Below that, the starts cost more than the balance gains.
	usualSlice, briefSlice = 4.0, 0.5
	// While workers idle, a slice may be cut after shortSlice. Else it is cut after longestSlice, so that a lost worker costs
	// no more, or after longSlice if it is bound to get that far.
	shortSlice, longSlice, longestSlice = 3.0, 30.0, 120.0

	// newsLife is how long a slice counts as running after the last word of it.
	newsLife = 3 * time.Second
)

// News is what a worker tells of a slice under way.
type News struct {
	Slice  string     `json:"slice"`
	Worker string     `json:"worker"`
	Bound  *dcop.Cost `json:"bound,omitempty"`
	// Seconds is its time so far, without that in which it waited for a processor, and Forecast that of [Forecast.Seconds].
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
	cuts, usual := map[string]int{}, l.usualSeconds()
	// A slice that will end within a small share of the run's time is not worth the work that a cut loses.
	largest, most := "", l.counts.Seconds/float64(max(fleet.Slots, 1))/4
	for _, slice := range l.open {
		if slice.news != nil && now.Sub(slice.news.heard) > newsLife {
			slice.news = nil
		}
		if slice.news == nil || len(l.open) >= MaxOpen || !l.cutset.Saves(slice.Slice) {
			continue
		}
		// Where cuts turn out to save nothing, each generation waits longer, so that they come to an end.
		news, patience := slice.news, math.Pow(1.5, float64(slice.generation-1))
		switch seconds := news.Seconds / patience; {
		case seconds > longestSlice, seconds > longSlice && news.Forecast > 8*longestSlice*patience:
			cuts[slice.name] = int(min(max(news.Forecast/longestSlice, 8), 32))
		case fleet.Idle && seconds > shortSlice && l.remaining(news, usual) >= max(most, news.Seconds):
			largest, most = slice.name, l.remaining(news, usual)
		}
	}
	if len(cuts) == 0 && largest != "" {
		idle := max(1, fleet.Slots-l.Counts().Running)
		cuts[largest] = max(3, min(idle+1, int(most/briefSlice/2), 64))
	}
	return cuts
}

// usualSeconds estimates a slice's time. Once some are done, those under way count too, since the short ones end first.
func (l *Ledger) usualSeconds() float64 {
	seconds := l.counts.Seconds
	for _, slice := range l.open {
		if slice.news != nil && l.counts.Done > 0 {
			seconds += slice.news.Seconds
		}
	}
	return seconds / float64(l.counts.Done+l.counts.Cut)
}

// remaining takes a slice to be a usual one, until it has far outlived that. Only then does a longer forecast
// count, and not in full: the bound stands still during a search, which makes it far too long. With none, it is half done.
func (l *Ledger) remaining(news *News, usual float64) float64 {
	const outlier, trust = 3, 4
	expected := cmp.Or(news.Forecast, usual)
	switch {
	case l.counts.Done > 0 && news.Seconds < outlier*usual:
		return min(expected, usual) - news.Seconds
	case expected < news.Seconds*2/3:
		return news.Seconds
	default:
		return min(expected, trust*news.Seconds) - news.Seconds
	}
}

// Opening is how far a run under auto has got as a whole.
type Opening struct {
	News
	Solved bool
	// FirstSearch is after how many seconds that began, or 0 if it has not.
	FirstSearch float64
}

// showsPace reports whether the forecast rests on searches alone. The steps before those raise the bound far faster.
func (o Opening) showsPace() bool {
	return o.FirstSearch > 0 && o.Seconds >= max(shortestOpening, o.FirstSearch*(1<<doublings))
}

// Cut returns into how many slices the whole should now be cut, or 0 to go on whole.
// Left is the time to its limit, or 0 if it has none.
func (o Opening) Cut(slots int, left time.Duration) int {
	const leastParts, mostParts, leastPerSlot, mostPerSlot = 24, 512, 2, 5
	// At a limit, slices that have not had their turn leave the bound where it was. So the proof must fit with room to spare.
	const margin = 2
	// A proof is near if it needs less than so many times its time so far, shared among the workers that wait for it.
	const near = 3
	ahead := o.Forecast / o.Seconds
	switch {
	case o.Seconds < longOpening && (!o.showsPace() || ahead < 1+near/float64(slots)):
		return 0
	case o.Solved && (o.Forecast == 0 || ahead > reach):
		return 0
	case left != 0 && margin*max(o.Forecast, o.Seconds) > float64(slots)*left.Seconds():
		return 0
	}
	balanced := max(int(min(o.Forecast/briefSlice, float64(mostPerSlot*slots))), leastPerSlot*slots)
	return min(max(int(min(o.Forecast/usualSlice, mostParts)), leastParts, balanced), MaxParts)
}
