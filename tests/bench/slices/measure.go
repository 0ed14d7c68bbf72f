package main

import (
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
)

const (
	lateBy                       = 10 * time.Second
	manyWorkers, simulated       = 16, 64
	slicesPerWorker              = 2 // as auto cuts a run of this size
	leastSpeedUp, leastLateShare = 1.7, 0.35
	mostWork                     = 1.5
)

type measurement struct {
	problem
	one, two         []trial
	late, many, fine trial
}

func measure(p problem, scratch string) (m measurement, err error) {
	m.problem = p
	on := func(p problem, workers int, late time.Duration) (t trial) {
		if err != nil {
			return t
		}
		what := fmt.Sprintf("%d workers and one after %v", workers, late)
		t, err = p.submit(scratch, workers, late)
		if err == nil && *t.Cost != dcop.Whole(p.optimum) {
			err = fmt.Errorf("%s gave the cost %s, and the optimum is %d", what, t.Cost, p.optimum)
		}
		log.Printf("%s, %s: %.1f s, %.1f s of work, %+v", p.name, what, t.wall, t.work, t.Slices)
		return t
	}
	for range *rounds {
		m.one, m.two = append(m.one, on(p, 1, 0)), append(m.two, on(p, 2, 0))
	}
	m.late, m.many = on(p, 1, lateBy), on(p, manyWorkers, 0)
	p.slices = max(p.slices, slicesPerWorker*simulated)
	m.fine = on(p, 2, 0)
	if err == nil && (m.one[0].Slices == nil || m.late.Slices == nil) {
		err = errors.New("it was not sliced")
	}
	return m, err
}

func newTables() (few, many *markdown.Table) {
	return markdown.NewTable("problem", "one worker", "two", "speed-up", "late worker's share", "result"),
		markdown.NewTable("problem", "slices on 1, 16", "work on one", "on 16", "ratio", "result", "64 workers, simulated")
}

func median(trials []trial, of func(trial) float64) float64 {
	var values []float64
	for _, t := range trials {
		values = append(values, of(t))
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (m measurement) addTo(few, many *markdown.Table) {
	wall, work := func(t trial) float64 { return t.wall }, func(t trial) float64 { return t.work }
	name, one, two := m.name, median(m.one, wall), median(m.two, wall)
	if m.slices > 0 {
		name += fmt.Sprintf(" `%s --slices %d`", m.flags, m.slices)
	}
	share, more := lateShare(m.late), m.many.work/median(m.one, work)
	few.Add(name, display.Seconds(one), display.Seconds(two), fmt.Sprintf("%.2f", one/two), fmt.Sprintf("%.0f%%", 100*share),
		markdown.Verdict(one/two >= leastSpeedUp && share >= leastLateShare))
	onMany := m.many.ends[0].Seconds + simulate(m.fine.ends[1:], simulated) // the opening is the first to end
	many.Add(m.name, fmt.Sprint(m.one[0].Slices.Done, ", ", m.many.Slices.Done), display.Seconds(median(m.one, work)), display.Seconds(m.many.work),
		fmt.Sprintf("%.2f", more), markdown.Verdict(more <= mostWork), fmt.Sprintf("%s, %.0f times as fast", display.Seconds(onMany), one/onMany))
}

// lateShare returns the late worker's share of the time that went into finished slices after it was started.
func lateShare(t trial) float64 {
	var late, all float64
	for _, end := range t.ends {
		if end.Msg == "slice finished" {
			seconds := max(0, min(end.Seconds, end.Time.Sub(t.joined).Seconds()))
			all += seconds
			if end.Worker == workerName(1) {
				late += seconds
			}
		}
	}
	return late / all
}

// simulate gives each slice, in the order in which they ended, to the first of some workers that is free.
// A slice waits for the last one that was cut at its place. It returns when the last ends.
func simulate(ends []line, workers int) float64 {
	free, cutAt := make([]float64, workers), map[string]float64{}
	for _, end := range ends {
		next := slices.Index(free, slices.Min(free))
		for place, at := range cutAt {
			if strings.HasPrefix(end.Slice+"_", place) {
				free[next] = max(free[next], at)
			}
		}
		free[next] += end.Seconds
		if end.Msg == "slice cut" {
			place := end.Slice + "_"
			if strings.Contains(place, "-") { // its parts have other stretches of that variable
				place = end.Slice[:strings.LastIndexByte(end.Slice, '_')+1]
			}
			cutAt[place] = free[next]
		}
	}
	return slices.Max(free)
}
