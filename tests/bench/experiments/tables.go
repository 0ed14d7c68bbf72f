package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
)

// seriesOf returns one algorithm's points in one experiment.
func seriesOf(points []point, e *experiment, planted bool, algorithm agentd.Algorithm) []point {
	return slices.DeleteFunc(slices.Clone(points), func(p point) bool {
		return p.experiment != e || p.planted != planted || p.algorithm != algorithm
	})
}

// bothSolved returns the runs of two points on the instances that both solved.
func bothSolved(a, b point) (pairs [][2]*agentd.Result) {
	for i := range min(len(a.runs), len(b.runs)) {
		if isSolved(a.runs[i]) && isSolved(b.runs[i]) {
			pairs = append(pairs, [2]*agentd.Result{a.runs[i], b.runs[i]})
		}
	}
	return pairs
}

// reachTable gives the last point at which each algorithm solved most instances.
func reachTable(points []point) *markdown.Table {
	table := markdown.NewTable("experiment", "instances")
	for _, algorithm := range agentd.Algorithms() {
		table.Header = append(table.Header, "`"+string(algorithm)+"`")
	}
	for _, planted := range []bool{true, false} {
		for _, e := range experiments {
			row := []string{e.name, planting(planted)}
			for _, algorithm := range agentd.Algorithms() {
				last := "none"
				for _, p := range seriesOf(points, e, planted, algorithm) {
					if p.held() {
						last = number(p.x)
					}
				}
				row = append(row, last)
			}
			table.Add(row...)
		}
	}
	return table
}

// reductions gives the range of how much less of a metric cec needs than a baseline, over the points that both held.
func reductions(points []point, e *experiment, planted bool, baseline agentd.Algorithm, m metric) string {
	ours, theirs := seriesOf(points, e, planted, agentd.CeC), seriesOf(points, e, planted, baseline)
	var percents []int64
	for i := range min(len(ours), len(theirs)) {
		var ourTotal, theirTotal float64
		for _, pair := range bothSolved(ours[i], theirs[i]) {
			ourTotal, theirTotal = ourTotal+m(pair[0]), theirTotal+m(pair[1])
		}
		if ours[i].held() && theirs[i].held() && theirTotal > 0 {
			percents = append(percents, int64(math.Round(100*(1-ourTotal/theirTotal))))
		}
	}
	switch len(percents) {
	case 0:
		return "no common point"
	case 1:
		return display.Count(percents[0]) + "% (1 point)"
	default:
		return fmt.Sprintf("%s to %s%% (%d points)", display.Count(slices.Min(percents)), display.Count(slices.Max(percents)), len(percents))
	}
}

func timeTable(points []point) *markdown.Table {
	table := markdown.NewTable("experiment", "`cec` against", "the paper", "planted", "unplanted")
	for _, e := range experiments {
		for _, baseline := range []agentd.Algorithm{agentd.DPOP, agentd.BFS, agentd.BrC} {
			table.Add(e.name, "`"+string(baseline)+"`", e.claims[baseline],
				reductions(points, e, true, baseline, seconds), reductions(points, e, false, baseline, seconds))
		}
	}
	return table
}

func sizeTable(points []point) *markdown.Table {
	utilBytes := func(r *agentd.Result) float64 { return float64(r.Stats.Phases[codec.PhaseUtil].Bytes) }
	table := markdown.NewTable("experiment", "the paper", "UTIL bytes, planted", "all bytes, planted", "all bytes, unplanted")
	for _, e := range experiments {
		table.Add(e.name, "about 5%", reductions(points, e, true, agentd.BrC, utilBytes),
			reductions(points, e, true, agentd.BrC, sent), reductions(points, e, false, agentd.BrC, sent))
	}
	return table
}

// rowsTable compares auto's rows with cec's on the planted random instances of 15 variables or more that both solved.
func rowsTable(points []point) *markdown.Table {
	const leastVariables, target = 15, 10
	table := markdown.NewTable("setting", "instances", "`cec` rows for each of `auto`'s")
	var all []float64
	for _, e := range experiments {
		autos, cecs := seriesOf(points, e, true, agentd.Auto), seriesOf(points, e, true, agentd.CeC)
		for i := range min(len(autos), len(cecs)) {
			var ratios []float64
			for _, pair := range bothSolved(autos[i], cecs[i]) {
				if e.name != radioLinks && pair[0].Stats.Agents >= leastVariables {
					ratios = append(ratios, max(rows(pair[1]), 1)/max(rows(pair[0]), 1))
				}
			}
			if len(ratios) > 0 {
				table.Add(e.axis+" "+number(autos[i].x), strconv.Itoa(len(ratios)), fmt.Sprintf("%.1f", geometricMean(ratios)))
				all = append(all, ratios...)
			}
		}
	}
	if len(all) > 0 {
		verdict := "met"
		if geometricMean(all) < target {
			verdict = "missed"
		}
		table.Add("**all**", strconv.Itoa(len(all)), fmt.Sprintf("**%.1f** (the target of %d is %s)", geometricMean(all), target, verdict))
	}
	return table
}

func geometricMean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += math.Log(value)
	}
	return math.Exp(sum / float64(len(values)))
}

// infeasibleTable counts, from auto's answers, the unplanted instances that have a solution.
func infeasibleTable(points []point) *markdown.Table {
	table := markdown.NewTable("experiment", "unplanted instances with a solution, at each point")
	for _, e := range experiments {
		text := ""
		for _, p := range seriesOf(points, e, false, agentd.Auto) {
			feasible := slices.DeleteFunc(slices.Clone(p.runs), func(r *agentd.Result) bool { return r.Cost == nil })
			text += fmt.Sprintf("; %s: %d of %d", number(p.x), len(feasible), len(p.runs))
		}
		table.Add(e.name, text[len("; "):])
	}
	return table
}
