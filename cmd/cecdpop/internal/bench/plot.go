package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/report"
)

// The frame of a plot, within a picture of 360 by 240.
const plotLeft, plotRight, plotTop, plotBottom = 66, 346, 10, 200

// plot is one small chart, with a line for each algorithm.
type plot struct {
	Title, XTitle  string
	XTicks, YTicks []tick
	Lines          []line
}

type tick struct {
	At    float64
	Label string
}

type line struct {
	// Colour is the algorithm's number.
	Colour     int
	Dashed     bool
	Path, Band string
	Dots       []dot
}

type dot struct {
	X, Y  float64
	Title string
}

// curve is a line before it has a place. It breaks off where a value is not known.
type curve struct {
	colour        int
	dashed, steps bool
	xs            []float64
	ys            []estimate
	titles        []string // one for each dot, or none
}

// scale maps numbers to pixels.
type scale struct {
	low, high, from, to float64
	logarithmic         bool
}

// newScale spans some numbers. It is logarithmic if that is allowed, and they are above zero and far apart.
func newScale(values []float64, mayBeLogarithmic bool, from, to float64) scale {
	s := scale{low: slices.Min(values), high: slices.Max(values), from: from, to: to}
	positive := slices.DeleteFunc(slices.Clone(values), func(value float64) bool { return value <= 0 })
	if mayBeLogarithmic && len(positive) > 0 && s.high > 20*slices.Min(positive) {
		s.low, s.high, s.logarithmic = math.Log10(slices.Min(positive)), math.Log10(s.high), true
	}
	margin := max((s.high-s.low)/20, math.Abs(s.high)*1e-6)
	if s.high == s.low {
		margin = max(math.Abs(s.high)/10, 1e-3)
	}
	s.low, s.high = s.low-margin, s.high+margin
	return s
}

// at puts what is off the scale on its edge.
func (s scale) at(value float64) float64 {
	if s.logarithmic {
		value = math.Log10(max(value, 0))
	}
	return s.from + (s.to-s.from)*min(max((value-s.low)/(s.high-s.low), 0), 1)
}

func (s scale) ticks() (ticks []tick) {
	var values []float64
	if s.logarithmic {
		if below := math.Floor(s.low); s.high-s.low < 2.5 && below < s.low && below+math.Log10(3) >= s.low {
			values = append(values, 3*math.Pow10(int(below)))
		}
		for power := math.Ceil(s.low); power <= s.high; power += math.Ceil((s.high - s.low) / 6) {
			values = append(values, math.Pow10(int(power)))
			if s.high-s.low < 2.5 && power+math.Log10(3) <= s.high {
				values = append(values, 3*math.Pow10(int(power)))
			}
		}
	} else {
		values = report.RoundNumbers(s.low, s.high)
	}
	for _, value := range values {
		value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64) // 3 * 0.1 is not 0.3
		label := report.TotalLabel(value)
		if math.Abs(value) >= 1e6 {
			label = humanize.SI(value, "")
		}
		ticks = append(ticks, tick{s.at(value), label})
	}
	return ticks
}

// newPlot returns nil if no curve has a known value.
func newPlot(title string, curves []curve, x scale, logarithmic bool, alsoSpan ...float64) *plot {
	var values []float64
	for _, c := range curves {
		for _, y := range c.ys {
			if isKnown(y.value) {
				values = append(values, y.value, y.low, y.high)
			}
		}
	}
	values = slices.DeleteFunc(values, func(value float64) bool { return !isKnown(value) })
	if len(values) == 0 {
		return nil
	}
	y := newScale(append(values, alsoSpan...), logarithmic, plotBottom, plotTop)
	p := &plot{Title: title, XTicks: x.ticks(), YTicks: y.ticks()}
	for _, c := range curves {
		p.Lines = append(p.Lines, c.draw(x, y))
	}
	return p
}

func (c curve) draw(x, y scale) line {
	l, joined := line{Colour: c.colour, Dashed: c.dashed}, false
	for i, e := range c.ys {
		known, across := isKnown(e.value), x.at(c.xs[i])
		switch {
		case !known:
		case !joined:
			l.Path += fmt.Sprintf("M%.1f %.1f", across, y.at(e.value))
		case c.steps:
			l.Path += fmt.Sprintf("H%.1fV%.1f", across, y.at(e.value))
		default:
			l.Path += fmt.Sprintf("L%.1f %.1f", across, y.at(e.value))
		}
		joined = known
		if known && c.titles != nil {
			l.Dots = append(l.Dots, dot{across, y.at(e.value), c.titles[i]})
			if !math.IsNaN(e.low) { // an interval with no end reaches the frame
				l.Band += fmt.Sprintf("M%.1f %.1fV%.1f", across, y.at(e.low), y.at(e.high))
			}
		}
	}
	return l
}
