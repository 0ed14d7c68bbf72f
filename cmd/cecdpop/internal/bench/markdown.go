package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/internal/display"
)

// WriteTables writes Markdown: how far each algorithm gets in each sweep, and how the first compares with the others.
func (o Outcome) WriteTables(w io.Writer) error {
	parts := []string{fmt.Sprintf("With %s, and %v and %s for each run.\n", display.Counted(o.Seeds, "seed"), o.Timeout, display.Bytes(o.MaxMemory))}
	if missing, faults := o.missing(), len(o.Faults()); missing > 0 || faults > 0 {
		parts = append(parts, fmt.Sprintf("**Not to be quoted: %s still to do, and %s.**\n", display.Counted(missing, "run"), display.Counted(faults, "fault")))
	}
	if reach := o.reach(); len(reach) > 1 {
		parts = append(parts, "The last value of X up to which each algorithm finishes most instances:\n", markdownTable(reach))
	}
	if ratios := o.ratios(); len(ratios) > 1 {
		parts = append(parts, "The effort of "+code(o.Algorithms[0])+" divided by the other's, as a geometric mean over the instances that both finished. Below 1 it wins:\n",
			markdownTable(ratios))
	}
	_, err := io.WriteString(w, strings.Join(parts, "\n"))
	return err
}

func (o Outcome) reach() [][]string {
	rows := [][]string{{"problems"}}
	for _, algorithm := range o.Algorithms {
		rows[0] = append(rows[0], code(algorithm))
	}
	for e, experiment := range o.Experiments {
		if experiment.Axis == "" {
			continue
		}
		row := []string{code(experiment.Name)}
		for algorithm := range o.Algorithms {
			last := "none"
			for s := 0; s < len(experiment.Settings) && o.Points[e][s][algorithm].lead() > 0; s++ {
				last = code(experiment.Settings[s].X)
			}
			row = append(row, last)
		}
		rows = append(rows, row)
	}
	return rows
}

func (o Outcome) ratios() [][]string {
	compared := slices.DeleteFunc(o.metrics(), func(m metric) bool { return m.heading == "" })
	rows := [][]string{{"problems", "other", "instances"}}
	for _, m := range compared {
		rows[0] = append(rows[0], m.heading)
	}
	for e, experiment := range o.Experiments {
		name := code(experiment.Name)
		for other := 1; other < len(o.Algorithms); other++ {
			pairs := finishedByBoth(o.Points[e], other)
			if len(pairs) == 0 {
				continue
			}
			row := []string{name, code(o.Algorithms[other]), strconv.Itoa(len(pairs))}
			for _, m := range compared {
				row = append(row, spellRatio(meanRatio(pairs, m)))
			}
			rows, name = append(rows, row), ""
		}
	}
	return rows
}

// finishedByBoth pairs the first algorithm's runs with those of another.
func finishedByBoth(settings [][]Point, other int) (pairs [][2]Trial) {
	for _, points := range settings {
		ours, theirs := points[0].Runs, points[other].Runs
		for i := range min(len(ours), len(theirs)) {
			if !isCutShort(ours[i].Result) && !isCutShort(theirs[i].Result) {
				pairs = append(pairs, [2]Trial{ours[i], theirs[i]})
			}
		}
	}
	return pairs
}

// meanRatio leaves out the pairs in which a figure is missing or zero.
func meanRatio(pairs [][2]Trial, m metric) float64 {
	var sum, count float64
	for _, pair := range pairs {
		if logarithm := math.Log(m.of(pair[0])) - math.Log(m.of(pair[1])); isKnown(logarithm) {
			sum, count = sum+logarithm, count+1
		}
	}
	return math.Exp(sum / count)
}

// spellRatio keeps two digits.
func spellRatio(ratio float64) string {
	if !isKnown(ratio) {
		return "–"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(ratio, 'e', 1, 64), 64)
	return strconv.FormatFloat(rounded, 'f', max(0, 1-int(math.Floor(math.Log10(rounded)))), 64)
}

// code keeps a user's text from being read as Markdown, or as the end of a cell.
func code(text string) string {
	text, fence := strings.ReplaceAll(display.Text(text), "|", `\|`), "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if len(fence) > 1 {
		text = " " + text + " "
	}
	return fence + text + fence
}

func markdownTable(rows [][]string) string {
	var table strings.Builder
	for i, row := range rows {
		table.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			table.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	return table.String()
}
