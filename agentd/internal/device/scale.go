package device

import (
	"cmp"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// deadBand is how far a reading must pass the midpoint of two values, as a share of their distance, to move a
	// sensor from one to the other.
	deadBand = 0.1
	// slack covers the rounding of decimals such as 0.1, as a share of a step.
	slack = 1e-6
)

// scale is a domain of two or more different numbers, in rising order.
type scale []dcop.Value

// reading is the member of a domain that a sensor's report counts as.
type reading struct {
	value dcop.Value
	// wavers says that the report is so near the midpoint of value and rival that a sensor at rival stays there.
	wavers bool
	rival  dcop.Value
}

// keeps reports whether a sensor that is at a value stays there.
func (r reading) keeps(value dcop.Value) bool {
	return value == r.value || r.wavers && value == r.rival
}

// after returns one reading in place of an earlier one followed by r. It has their effect, unless they waver at
// different midpoints. Then it still ends at one of r's two values.
func (r reading) after(earlier reading) reading {
	switch {
	case !r.keeps(earlier.value):
		return reading{value: r.value}
	case earlier.wavers && r.keeps(earlier.rival):
		return earlier
	default:
		return reading{value: earlier.value}
	}
}

// scaleOf returns nil for a domain that is no scale.
func scaleOf(domain []dcop.Value) scale {
	if len(domain) < 2 || slices.ContainsFunc(domain, func(v dcop.Value) bool { return !isNumber(v) }) {
		return nil
	}
	sorted := slices.SortedFunc(slices.Values(domain), func(a, b dcop.Value) int { return cmp.Compare(a.Float(), b.Float()) })
	for i := 1; i < len(sorted); i++ {
		if sorted[i-1].Float() == sorted[i].Float() {
			return nil
		}
	}
	return sorted
}

func isNumber(v dcop.Value) bool { return v.Kind() == dcop.KindInt || v.Kind() == dcop.KindFloat }

func (s scale) isEven() bool {
	step := (s[len(s)-1].Float() - s[0].Float()) / float64(len(s)-1)
	for i := 1; i < len(s); i++ {
		if math.Abs(s[i].Float()-s[i-1].Float()-step) > slack*step {
			return false
		}
	}
	return true
}

func (s scale) covers(number float64) bool {
	return len(s) > 0 && number >= s[0].Float() && number <= s[len(s)-1].Float()
}

// nearest takes a number that the scale covers. The midpoint itself goes up.
func (s scale) nearest(number float64) reading {
	above, exact := slices.BinarySearchFunc(s, number, func(v dcop.Value, n float64) int { return cmp.Compare(v.Float(), n) })
	if exact {
		return reading{value: s[above]}
	}
	low, high := s[above-1], s[above]
	pastMidpoint := (number-low.Float())/(high.Float()-low.Float()) - 0.5
	wavers := math.Abs(pastMidpoint) < deadBand-slack
	if pastMidpoint < -slack {
		return reading{low, wavers, high}
	}
	return reading{high, wavers, low}
}
