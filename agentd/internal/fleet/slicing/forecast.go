package slicing

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// doublings is how far back a forecast looks.
const doublings = 2

// Forecast predicts how long a proof will take. A search raises its bound by about as much with each doubling of its time.
type Forecast struct{ points []point }

type point struct{ seconds, bound float64 }

// Note takes a bound, or nil, that was known after some time.
func (f *Forecast) Note(seconds float64, bound *dcop.Cost) {
	if last := len(f.points) - 1; bound != nil && (last < 0 || f.points[last].bound != bound.Float()) {
		f.points = append(f.points, point{seconds, bound.Float()})
	}
}

// Seconds returns when the bound should meet a cost, counted from the start, at the pace of the last doublings of the
// time so far. Before those, shifting may have raised it far faster. It is 0 if there is no telling.
func (f *Forecast) Seconds(cost *dcop.Cost, now float64) float64 {
	const longest = 1e12
	later := slices.IndexFunc(f.points, func(p point) bool { return p.seconds > now/(1<<doublings) })
	if later < 1 || cost == nil {
		return 0
	}
	earlier, last := f.points[later-1].bound, f.points[len(f.points)-1].bound
	return min(now*math.Exp2(doublings*math.Abs((cost.Float()-last)/(last-earlier))), longest)
}
