package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	chartTop = 12
	// A first answer may be many times worse than the second. The chart spans at most farthest times what was left to
	// gain after a share of the time, so that one such figure does not flatten the rest.
	farthest, earlyShare = 4, 0.1
)

// chart draws a run's history as two lines of steps.
type chart struct {
	Width, Height, Left, Right, Bottom int

	Times, Totals []tick
	Lines         []chartLine
	// Gap is the outline of the area between the lines.
	Gap     string
	Clipped bool

	seconds, low, high float64
}

type tick struct {
	At    float64
	Label string
}

type chartLine struct {
	Class, Path string
	Dots        []chartDot
}

type chartDot struct {
	X, Y, Seconds float64
	Total         dcop.Cost
}

// newChart returns nil for a run that had nothing before its result.
func newChart(history []agentd.Point) *chart {
	totals := totalsOf(history)
	if len(history) < 2 || len(totals) == 0 || history[len(history)-1].Seconds <= 0 {
		return nil
	}
	c := &chart{Width: 1100, Height: 280, Left: 130, Right: 1070, Bottom: 254, seconds: history[len(history)-1].Seconds}
	c.low, c.high = slices.Min(totals), slices.Max(totals)
	c.clip(history)
	margin := max((c.high-c.low)/20, math.Abs(c.high)*1e-9)
	if c.high == c.low {
		margin = max(margin, 1)
	}
	c.low, c.high = c.low-margin, c.high+margin
	for _, total := range RoundNumbers(c.low, c.high) {
		c.Totals = append(c.Totals, tick{c.y(total), TotalLabel(total)})
	}
	for _, seconds := range RoundNumbers(0, c.seconds) {
		c.Times = append(c.Times, tick{c.x(seconds), humanize.Commaf(seconds) + " s"})
	}
	c.Lines = []chartLine{
		c.line("bound", history, func(p agentd.Point) *dcop.Cost { return p.Bound }),
		c.line("best", history, func(p agentd.Point) *dcop.Cost { return p.Cost }),
	}
	for i, p := range history[:len(history)-1] {
		if p.Cost != nil && p.Bound != nil {
			from := c.x(p.Seconds)
			c.Gap += fmt.Sprintf("M%.1f %.1fH%.1fV%.1fH%.1fz", from, c.y(p.Cost.Float()), c.x(history[i+1].Seconds), c.y(p.Bound.Float()), from)
		}
	}
	return c
}

func totalsOf(history []agentd.Point) (totals []float64) {
	for _, p := range history {
		for _, total := range []*dcop.Cost{p.Cost, p.Bound} {
			if total != nil {
				totals = append(totals, total.Float())
			}
		}
	}
	return totals
}

func (c *chart) clip(history []agentd.Point) {
	later := slices.IndexFunc(history, func(p agentd.Point) bool { return p.Seconds > earlyShare*c.seconds })
	totals := totalsOf(history[max(later-1, 0):])
	if len(totals) == 0 {
		return
	}
	low, high := slices.Min(totals), slices.Max(totals)
	if reach := (high - low) * (farthest - 1) / 2; reach > 0 && (c.low < low-reach || c.high > high+reach) {
		c.low, c.high, c.Clipped = max(c.low, low-reach), min(c.high, high+reach), true
	}
}

func (c *chart) x(seconds float64) float64 {
	return float64(c.Left) + float64(c.Right-c.Left)*seconds/c.seconds
}

// y puts what is off the chart on its edge.
func (c *chart) y(total float64) float64 {
	return chartTop + float64(c.Bottom-chartTop)*min(max((c.high-total)/(c.high-c.low), 0), 1)
}

// line has a dot for each change.
func (c *chart) line(class string, history []agentd.Point, of func(agentd.Point) *dcop.Cost) chartLine {
	line := chartLine{Class: class}
	for _, p := range history {
		total := of(p)
		if total == nil || line.Dots != nil && line.Dots[len(line.Dots)-1].Total == *total {
			continue
		}
		dot := chartDot{c.x(p.Seconds), c.y(total.Float()), p.Seconds, *total}
		step := "H%.1fV%.1f"
		if line.Dots == nil {
			step = "M%.1f %.1f"
		}
		line.Path, line.Dots = line.Path+fmt.Sprintf(step, dot.X, dot.Y), append(line.Dots, dot)
	}
	if line.Dots != nil {
		line.Path += fmt.Sprint("H", c.Right)
	}
	return line
}

// RoundNumbers returns from three to eight multiples of 1, 2 or 5 times a power of ten.
func RoundNumbers(low, high float64) (numbers []float64) {
	least := (high - low) / 7.5
	exponent := int(math.Floor(math.Log10(least)))
	factors := []float64{1, 2, 5, 10}
	factor := factors[slices.IndexFunc(factors, func(f float64) bool { return f == 10 || f*math.Pow10(exponent) >= least })]
	step := factor * math.Pow10(exponent)
	for multiple := int64(math.Ceil(low / step)); float64(multiple)*step <= high; multiple++ {
		exact, _ := strconv.ParseFloat(fmt.Sprintf("%de%d", multiple*int64(factor), exponent), 64) // 3 * 0.1 is not 0.3
		numbers = append(numbers, exact)
	}
	return numbers
}

// TotalLabel writes a number for an axis.
func TotalLabel(total float64) string {
	const widest = 17
	if label := humanize.Commaf(total); len(label) <= widest {
		return label
	}
	return strconv.FormatFloat(total, 'g', 11, 64)
}
