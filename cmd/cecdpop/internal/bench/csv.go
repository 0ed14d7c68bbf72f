package bench

import (
	"encoding/csv"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

var keyColumns = []string{"experiment", "axis", "x", "algorithm"}

// keyed yields each point that has runs, with its cells for keyColumns.
func (o Outcome) keyed() iter.Seq2[[]string, Point] {
	return func(yield func([]string, Point) bool) {
		for e, experiment := range o.Experiments {
			for s, setting := range experiment.Settings {
				for _, point := range o.Points[e][s] {
					if len(point.Runs) > 0 && !yield([]string{text(experiment.Name), text(experiment.Axis), text(setting.X), text(point.Algorithm)}, point) {
						return
					}
				}
			}
		}
	}
}

// WriteRuns writes a line of CSV for each run.
func (o Outcome) WriteRuns(w io.Writer) error {
	metrics := o.metrics()
	header := slices.Concat(keyColumns, []string{"seed", "status", "cost", "bound"})
	for _, m := range metrics {
		header = append(header, m.column)
	}
	records := [][]string{append(header, "width", "height", "reason")}
	for key, point := range o.keyed() {
		for i, run := range point.Runs {
			record := slices.Concat(key, []string{strconv.Itoa(i + 1), text(string(run.Status)), total(run.Cost), total(run.Bound)})
			for _, m := range metrics {
				record = append(record, number(m.of(run)))
			}
			records = append(records, append(record, strconv.Itoa(run.Stats.Width), strconv.Itoa(run.Stats.Height), text(run.Reason)))
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// WritePoints writes a line of CSV for each algorithm at each setting, with the medians and their intervals.
func (o Outcome) WritePoints(w io.Writer) error {
	metrics := o.metrics()
	header := slices.Concat(keyColumns, []string{"runs", "solved", "cost", "cost_low", "cost_high"})
	for _, m := range metrics {
		header = append(header, m.column, m.column+"_low", m.column+"_high")
	}
	records := [][]string{header}
	cells := func(e estimate) []string { return []string{number(e.value), number(e.low), number(e.high)} }
	for key, point := range o.keyed() {
		record := slices.Concat(key, []string{strconv.Itoa(len(point.Runs)), strconv.Itoa(point.count(isProved))}, cells(point.cost()))
		for _, m := range metrics {
			record = append(record, cells(point.effort(m))...)
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

// text keeps a spreadsheet from taking a cell for a formula. One that splits lines at semicolons would begin a cell there.
func text(cell string) string {
	pieces := strings.Split(display.Text(cell), ";")
	for i, piece := range pieces {
		_, notNumber := strconv.ParseFloat(piece, 64)
		if first := strings.TrimLeft(piece, ` "`); notNumber != nil && first != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(first)[0]) {
			pieces[i] = "'" + piece
		}
	}
	return strings.Join(pieces, ";")
}

func total(cost *dcop.Cost) string {
	if cost == nil {
		return ""
	}
	return cost.String()
}

func number(value float64) string {
	if !isKnown(value) {
		return ""
	}
	if math.Abs(value) < 1e9 {
		value = math.Round(value*1e6) / 1e6
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}
