package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/cecdpop/cecdpop/agentd"
)

// metric is a number that a run gives.
type metric func(*agentd.Result) float64

func seconds(r *agentd.Result) float64  { return r.Seconds }
func messages(r *agentd.Result) float64 { return float64(r.Stats.Messages) }
func sent(r *agentd.Result) float64     { return float64(r.Stats.Bytes) }
func height(r *agentd.Result) float64   { return float64(r.Stats.Height) }

// rows counts those of bounded search too, or auto could hide its work there.
func rows(r *agentd.Result) float64 { return float64(r.Stats.UtilRows + r.Stats.SearchRows) }

var (
	metricNames = []string{"seconds", "messages", "bytes", "rows", "height"}
	metrics     = []metric{seconds, messages, sent, rows, height}
)

// writeCSV writes runs.csv, with a line for each run, and points.csv, with the medians that the charts show.
func writeCSV(directory string, points []point) error {
	runs := [][]string{append([]string{"experiment", "instances", "x", "algorithm", "seed", "status", "cost"}, metricNames...)}
	medians := [][]string{append([]string{"experiment", "instances", "x", "algorithm", "axis", "tried", "solved"}, metricNames...)}
	for _, p := range points {
		key := []string{p.experiment.name, planting(p.planted), number(p.x), string(p.algorithm)}
		for i, run := range p.runs {
			cost := ""
			if run.Cost != nil {
				cost = run.Cost.String()
			}
			cells := metricCells(func(m metric) string { return number(m(run)) })
			runs = append(runs, slices.Concat(key, []string{strconv.Itoa(i + 1), string(run.Status), cost}, cells))
		}
		counts := []string{p.experiment.axis, strconv.Itoa(len(p.runs)), strconv.Itoa(len(p.solved()))}
		medians = append(medians, slices.Concat(key, counts, metricCells(p.medianCell)))
	}
	return errors.Join(writeRecords(filepath.Join(directory, "runs.csv"), runs), writeRecords(filepath.Join(directory, "points.csv"), medians))
}

func metricCells(cell func(metric) string) (cells []string) {
	for _, m := range metrics {
		cells = append(cells, cell(m))
	}
	return cells
}

// medianCell counts a stopped run as larger than every solved one, so it is empty for a point that was lost.
func (p point) medianCell(m metric) string {
	if !p.held() {
		return ""
	}
	var values []float64
	for _, run := range p.solved() {
		values = append(values, m(run))
	}
	slices.Sort(values)
	return number(values[len(p.runs)/2])
}

func number(value float64) string { return strconv.FormatFloat(math.Round(value*1e6)/1e6, 'f', -1, 64) }

func writeRecords(path string, records [][]string) error {
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
