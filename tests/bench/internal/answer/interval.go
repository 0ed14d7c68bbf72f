package answer

import (
	"fmt"
	"math"
	"strconv"
)

// Interval is what a solver knows of a minimum. An end that it does not know is infinite.
type Interval struct{ Cost, Bound float64 }

// NothingKnown has neither end.
var NothingKnown = Interval{math.Inf(1), math.Inf(-1)}

// With returns the better of each end.
func (i Interval) With(other Interval) Interval {
	return Interval{min(i.Cost, other.Cost), max(i.Bound, other.Bound)}
}

// Proved reports whether the ends meet.
func (i Interval) Proved() bool { return i.Cost == i.Bound }

func (i Interval) String() string {
	if i.Proved() {
		return Total(i.Cost) + ", proved"
	}
	return Total(i.Cost) + ", " + Total(i.Bound)
}

// Total words a cost or a bound.
func Total(value float64) string {
	if math.IsInf(value, 0) {
		return "none"
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// Change words how far one total is from another.
func Change(ours, theirs float64) string {
	switch share := ours/theirs - 1; {
	case ours == theirs:
		return "equal"
	case math.IsInf(theirs, 0) || math.IsInf(share, 0):
		return ""
	default:
		return fmt.Sprintf("%+.2f%%", 100*share)
	}
}
