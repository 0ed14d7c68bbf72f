package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

// history reads "cost/bound" for each second from 1 on. Either may be left out.
func history(text string) (points []agentd.Point) {
	parse := func(word string) *dcop.Cost {
		cost, err := dcop.ParseCost(word)
		if err != nil {
			return nil
		}
		return &cost
	}
	for i, pair := range strings.Fields(text) {
		cost, bound, _ := strings.Cut(pair, "/")
		points = append(points, agentd.Point{Seconds: float64(i + 1), Cost: parse(cost), Bound: parse(bound)})
	}
	return points
}

func TestTheChartHasADotForEachChange(t *testing.T) {
	c := newChart(history("/0 100/0 100/20 60/20 60/20"))
	got := fmt.Sprint(c.Lines[0].Path, " ", c.Lines[1].Path, " ", c.Totals[1], len(c.Totals), c.Times[1])
	if want := "M318.0 243.0H694.0V199.0H1070 M506.0 23.0H882.0V111.0H1070 {199 20} 6 {318 1 s}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if newChart(history("5/5")) != nil {
		t.Error("a run with one point has a chart")
	}
}

func TestChartsOfOddHistoriesStayOnThePage(t *testing.T) {
	for text, clipped := range map[string]bool{
		"7/7 7/7": false, "/3 /": false, "-5/9 -1/0": false, "0.003/0.001 0.002/0.002": false,
		"1152921504606846976/1152921504606846970 1152921504606846975/1152921504606846970": false,
		"1000000/0" + strings.Repeat(" 100/90", 30):                                       true,
	} {
		c := newChart(history(text))
		if c.Clipped != clipped || len(c.Totals) < 3 || len(c.Totals) > 8 || c.Totals[0].Label == c.Totals[1].Label {
			t.Errorf("%s: clipped %v, with the ticks %v", text, c.Clipped, c.Totals)
		}
		for _, line := range c.Lines {
			for _, dot := range line.Dots {
				if inside := dot.Y >= chartTop && dot.Y <= float64(c.Bottom); !inside {
					t.Errorf("%s: %v is off the chart", text, dot)
				}
			}
		}
	}
}
