package slicing

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// Forecast predicts how long a proof will take. A search raises its bound by about as much with each doubling of its time.
type Forecast struct{ points []point }

type point struct{ seconds, bound float64 }

// Note takes a bound, or nil, that was known after some time.
func (f *Forecast) Note(seconds float64, bound *dcop.Cost) {
	if last := len(f.points) - 1; bound != nil && (last < 0 || f.points[last].bound != bound.Float()) {
		f.points = append(f.points, point{seconds, bound.Float()})
	}
}

// Seconds returns when the bound should meet a cost, counted from the start. It is 0 if there is no telling.
func (f *Forecast) Seconds(cost *dcop.Cost) float64 {
	const lookBack, longest = 4, 1e12
	if len(f.points) < 2 || cost == nil {
		return 0
	}
	last := f.points[len(f.points)-1]
	later := slices.IndexFunc(f.points, func(p point) bool { return p.seconds > last.seconds/lookBack })
	earlier := f.points[max(later-1, 0)]
	doublings := math.Log2(last.seconds / max(earlier.seconds, last.seconds/lookBack/2))
	ahead := doublings * math.Abs((cost.Float()-last.bound)/(last.bound-earlier.bound))
	if math.IsNaN(ahead) {
		return 0
	}
	return min(last.seconds*math.Exp2(ahead), longest)
}
