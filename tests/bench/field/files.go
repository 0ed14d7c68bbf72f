package main

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

const (
	shortLimit = 2 * time.Second
	longLimit  = 10 * time.Second
	// lateness is how long after its limit a process may end.
	lateness = 500 * time.Millisecond
)

// fileResult is what both solvers did on one file of the folder.
type fileResult struct {
	reference
	short, long answer.Solution
	peer        *answer.Interval // toulbar2 in this run
}

func (b *bench) measureFile(known reference) (err error) {
	r, all := fileResult{reference: known}, known.best()
	if b.modes != nil {
		peer, err := b.toulbar2(known.path, longLimit)
		if err != nil {
			return err
		}
		r.peer, all = &peer, all.With(peer)
	}
	r.short, err = b.solve(known.path, shortLimit, all)
	if err != nil {
		return err
	}
	r.long, err = b.solve(known.path, longLimit, all.With(r.short.Interval))
	if err == nil {
		b.files = append(b.files, r)
	}
	return err
}

func (r fileResult) memory() int64 { return max(r.short.Memory, r.long.Memory) }

// overrun returns the most seconds that a run lasted beyond its limit.
func (r fileResult) overrun() float64 {
	return max(0, r.short.Wall-shortLimit.Seconds(), r.long.Wall-longLimit.Seconds())
}

// targets are what every file must meet.
var targets = []struct {
	name, text string
	met        func(fileResult) bool
}{
	{"first", "an assignment at 2 s", func(r fileResult) bool { return !math.IsInf(r.short.Cost, 0) }},
	{"cost", "a cost within 1% of the better reference", func(r fileResult) bool { return 100*r.long.Cost <= 101*r.best().Cost }},
	{"bound", "a bound as high as both references", func(r fileResult) bool { return r.long.Bound >= r.best().Bound }},
	{"memory", "a peak within the budget plus 100 MiB", func(r fileResult) bool { return r.memory() <= answer.Budget+timed.MemoryAllowance }},
	{"end", "an end within 0.5 s of the limit", func(r fileResult) bool { return r.overrun() <= lateness.Seconds() }},
}

func fileTable(results []fileResult) *markdown.Table {
	table := markdown.NewTable("file", "cost at 2 s", "cost, bound at 10 s", "toulbar2 here", "toulbar2 1.3", "release",
		"cost against both", "bound against both", "time", "past the limit", "memory", "result").
		Showing("file", "cost, bound at 10 s", "toulbar2 1.3")
	for _, r := range results {
		peer, missed := "", []string{}
		if r.peer != nil {
			peer = r.peer.String()
		}
		for _, target := range targets {
			if !target.met(r) {
				missed = append(missed, target.name)
			}
		}
		table.Add(r.name, answer.Total(r.short.Cost), r.long.String(), peer, r.toulbar2.String(), r.released.String(),
			answer.Change(r.long.Cost, r.best().Cost), answer.Change(r.long.Bound, r.best().Bound),
			display.Seconds(r.long.Wall), fmt.Sprintf("%.2f s", r.overrun()), display.Bytes(r.memory()),
			strings.TrimSpace(markdown.Verdict(len(missed) == 0)+" "+strings.Join(missed, ", ")))
	}
	return table
}

func targetTable(results []fileResult) *markdown.Table {
	table := markdown.NewTable("target", "files", "result")
	if len(results) == 0 {
		return table
	}
	for _, target := range targets {
		met := count(results, target.met)
		table.Add(target.text, fmt.Sprint(met, " of ", len(results)), markdown.Verdict(met == len(results)))
	}
	// A file is open if the references together leave a gap.
	if open := count(results, func(r fileResult) bool { return !r.best().Proved() }); open > 0 {
		beaten := count(results, func(r fileResult) bool { return r.long.Cost < r.best().Cost })
		table.Add("a lower cost than both references on most open files", fmt.Sprint(beaten, " of ", open), markdown.Verdict(2*beaten > open))
	}
	return table
}

func count(results []fileResult, holds func(fileResult) bool) (n int) {
	for _, r := range results {
		if holds(r) {
			n++
		}
	}
	return n
}
