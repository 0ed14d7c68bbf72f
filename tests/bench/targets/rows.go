package main

import (
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"strings"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

const (
	mebibyte = 1 << 20
	gibibyte = 1 << 30
)

var sections = []string{"speed", "scaling", "rows", "limits", "split", "micro", "against"}

func newTables() map[string]*markdown.Table {
	return map[string]*markdown.Table{
		"speed":   markdown.NewTable("file", "time", "memory", "baseline", "its time", "its memory", "speed-up", "target", "result"),
		"scaling": markdown.NewTable("shape", "time at 10,000", "at 100,000", "ratio", "memory at 10,000", "at 100,000", "ratio", "result"),
		"rows":    markdown.NewTable("problems", "`cec` finished", "`cec` rows", "`auto` rows", "ratio", "result"),
		"limits":  markdown.NewTable("file", "budget", "status", "time", "memory", "cost", "bound", "optimum", "cost is off by", "proved gap", "target", "result"),
		"split":   markdown.NewTable("file", "time", "reading", "planning", "joining", "bus", "messages", "sent"),
		"micro":   markdown.NewTable("benchmark", "time", "speed"),
		"against": markdown.NewTable("row", "runs of each", "time", "earlier", "ratio", "in single pairs", "memory", "earlier", "ratio"),
	}
}

// row is one measurement.
type row struct {
	section, name string
	measure       func(*bench) error
	// problem is what -against times. It is nil for a row that measures something else than a proof's time.
	problem func(*bench) (expected.File, error)
}

func (r row) String() string { return r.section + "/" + r.name }

func rows() []row {
	fiveTimes := speedTarget{"5 times faster, in 1 GiB", func(theirs float64) float64 { return theirs / 5 }, gibibyte}
	noSlower := speedTarget{"no slower, in 500 MiB", func(theirs float64) float64 { return theirs }, 500 * mebibyte}
	near := speedTarget{"50 ms + 3 times the baseline", func(theirs float64) float64 { return 0.05 + 3*theirs }, math.MaxInt64}
	provedSoon := limitTarget{"proved in 5 s", func(s solution, _ float64) bool { return s.proved() && s.Wall <= 5 }}
	proved := limitTarget{"proved", func(s solution, _ float64) bool { return s.proved() }}
	nearOptimum := limitTarget{"within 5%", func(_ solution, off float64) bool { return off <= 0.05 }}
	return []row{
		speedRow("spot5-505", toulbar2("-B=2", "-O=-3"), fiveTimes),
		speedRow("grid-5x60-d12", numpy(), fiveTimes),
		speedRow("grid-6x40-d8", numpy(), fiveTimes),
		speedRow("ktree-200-w7-d8", numpy(), fiveTimes),
		speedRow("ktree-10000-w3-d4", toulbar2("-p=-12"), noSlower),
		speedRow("spot5-404", toulbar2("-B=1", "-O=-3"), near),
		speedRow("pedigree1", toulbar2("-B=1", "-O=-3"), near),
		speedRow("example", toulbar2("-B=1", "-O=-3"), near),
		{"speed", "four-variables", measureStartUp, shapeProblem(partialKTree, 4)},
		scalingRow("ktree", partialKTree),
		scalingRow("grid", grid),
		scalingRow("chain", chain),
		scalingRow("star", star),
		sharedRow("rows", "paper-n15", func(b *bench, file expected.File) error { return b.compareRows("paper-n15", file.Path) }),
		{"rows", "random-15", compareRandomRows, nil},
		limitRow("ktree-200-w7-d8", 128*mebibyte, proved),
		limitRow("spot5-505", 256*mebibyte, proved),
		limitRow("rlfa-n30", gibibyte, provedSoon),
		limitRow("paper-n15-soft", gibibyte, provedSoon),
		limitRow("paper-n20-d20", gibibyte, proved),
		limitRow("paper-n30-hard30", gibibyte, proved),
		limitRow("rand4_50_1", gibibyte, nearOptimum),
		limitRow("graph_coloring_50", gibibyte, nearOptimum),
		limitRow("CELAR6-SUB0", gibibyte, nearOptimum),
		limitRow("cap131", gibibyte, nearOptimum),
		microRow("kernels", "./agentd/internal/table"),
		microRow("bus", "./bus"),
	}
}

func ratio(a, b float64) string { return fmt.Sprintf("%.3g", a/b) }

// sharedRow is a row that measures one file of the collection.
func sharedRow(section, name string, measure func(*bench, expected.File) error) row {
	return row{section: section, name: name, measure: func(b *bench) error {
		file, err := sharedFile(name)
		if err != nil {
			return err
		}
		return measure(b, file)
	}}
}

type speedTarget struct {
	text    string
	seconds func(baselineSeconds float64) float64
	memory  int64
}

func speedRow(name string, other baseline, target speedTarget) row {
	r := sharedRow("speed", name, func(b *bench, file expected.File) error {
		ours, err := b.solve(file)
		if err != nil {
			return err
		}
		theirs, err := other.solve(file)
		if err != nil {
			return err
		}
		met := ours.proved() && ours.Wall <= target.seconds(theirs.Wall) && ours.Memory <= target.memory
		b.tables["speed"].Add(name, display.Seconds(ours.Wall), display.Bytes(ours.Memory), other.label,
			display.Seconds(theirs.Wall), display.Bytes(theirs.Memory), ratio(theirs.Wall, ours.Wall), target.text, markdown.Verdict(met))
		b.addSplit(name, ours)
		return nil
	})
	r.problem = func(*bench) (expected.File, error) { return sharedFile(name) }
	return r
}

func measureStartUp(b *bench) error {
	const name, limit = "four variables", 0.030
	ours, err := b.solveShape(partialKTree, 4)
	if err != nil {
		return err
	}
	b.tables["speed"].Add(name, display.Seconds(ours.Wall), display.Bytes(ours.Memory), "", "", "", "", "30 ms", markdown.Verdict(ours.proved() && ours.Wall <= limit))
	b.addSplit(name, ours)
	return nil
}

func scalingRow(name string, shape shape) row {
	const limit = 13
	return row{section: "scaling", name: name, problem: shapeProblem(shape, 100_000), measure: func(b *bench) error {
		small, err := b.solveShape(shape, 10_000)
		if err != nil {
			return err
		}
		large, err := b.solveShape(shape, 100_000)
		if err != nil {
			return err
		}
		met := small.proved() && large.proved() && large.Wall <= limit*small.Wall && large.Memory <= limit*small.Memory
		b.tables["scaling"].Add(name, display.Seconds(small.Wall), display.Seconds(large.Wall), ratio(large.Wall, small.Wall),
			display.Bytes(small.Memory), display.Bytes(large.Memory), ratio(float64(large.Memory), float64(small.Memory)), markdown.Verdict(met))
		b.addSplit(name+" of 100,000", large)
		return nil
	}}
}

// limitTarget judges a run whose cost is off the optimum by a share, which is infinite if it has no cost.
type limitTarget struct {
	text string
	met  func(s solution, off float64) bool
}

func limitRow(name string, budget int64, target limitTarget) row {
	return sharedRow("limits", name, func(b *bench, file expected.File) error {
		ours, err := b.solve(file, "--timeout", "60s", "--max-memory", fmt.Sprint(budget))
		if err != nil {
			return err
		}
		off, cost, bound, offText, gap := math.Inf(1), "", "", "", ""
		if ours.Cost != nil {
			off = math.Abs(ours.Cost.Float()/file.Optimum - 1)
			cost, bound, offText, gap = ours.Cost.String(), ours.Bound.String(), fmt.Sprintf("%.1f%%", 100*off), display.Gap(*ours.Cost, *ours.Bound)
		}
		b.tables["limits"].Add(name, display.Bytes(budget), string(ours.Status), display.Seconds(ours.Wall), display.Bytes(ours.Memory),
			cost, bound, fmt.Sprintf("%.0f", file.Optimum), offText, gap, target.text, markdown.Verdict(target.met(ours, off) && ours.Memory <= budget+timed.MemoryAllowance))
		b.addSplit(name+" in "+display.Bytes(budget), ours)
		return nil
	})
}

// addSplit divides a process's time by what the run says of itself.
func (b *bench) addSplit(name string, s solution) {
	var planning, joining float64
	for phase, stats := range s.Stats.Phases {
		switch phase {
		case codec.PhaseUtil, codec.PhaseSearch, codec.PhaseValue:
			joining += stats.Seconds
		default:
			planning += stats.Seconds
		}
	}
	share := func(seconds float64) string { return fmt.Sprintf("%.0f%%", 100*max(seconds, 0)/s.Wall) }
	b.tables["split"].Add(name, display.Seconds(s.Wall), share(s.Wall-s.Seconds), share(planning), share(joining),
		share(s.Seconds-planning-joining), display.Count(s.Stats.Messages), display.Bytes(s.Stats.Bytes))
}

var benchmarkLine = regexp.MustCompile(`(?m)^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(\S+ ns/op)(.*)$`)

// microRow runs a package's Go benchmarks.
func microRow(name, pkg string) row {
	return row{section: "micro", name: name, measure: func(b *bench) error {
		command := exec.Command("go", "test", "-run", "^$", "-bench", ".", "-benchtime", "500ms", pkg)
		command.Dir = b.root
		output, err := command.CombinedOutput()
		if err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
		lines := benchmarkLine.FindAllStringSubmatch(string(output), -1)
		if len(lines) == 0 {
			return fmt.Errorf("%s has no benchmarks", pkg)
		}
		for _, line := range lines {
			b.tables["micro"].Add(name+": "+line[1], line[2], strings.Join(strings.Fields(line[3]), " "))
		}
		return nil
	}}
}
