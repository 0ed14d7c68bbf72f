package main

import (
	"errors"
	"fmt"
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

var (
	writtenSections = []string{"speed", "nats", "scaling", "rows", "limits"}
	printedSections = []string{"split", "micro", "against"}
)

func newTables() map[string]*markdown.Table {
	return map[string]*markdown.Table{
		"speed":   markdown.NewTable("file", "time", "memory", "baseline", "speed-up", "target", "result"),
		"nats":    markdown.NewTable("file", "messages", "sent", "run", "over messages", "over tables"),
		"scaling": markdown.NewTable("shape", "agents", "time", "over a tenth", "memory", "result"),
		"rows":    markdown.NewTable("problems", "`cec` finished", "`cec` rows", "`auto` rows", "ratio", "result"),
		"limits":  markdown.NewTable("file", "budget", "time", "memory", "result"),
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
	problem problemSource
}

func (r row) String() string { return r.section + "/" + r.name }

func rows() []row {
	near := speedTarget{"20 ms + twice its time", func(theirs float64) float64 { return 0.02 + 2*theirs }}
	return []row{
		speedRow("spot5-505", sharedProblem("spot5-505"), toulbar2("-B=2", "-O=-3"), timesAsFast(5)),
		speedRow("grid-5x60-d12", sharedProblem("grid-5x60-d12"), numpy(), timesAsFast(10)),
		speedRow("grid-6x40-d8", sharedProblem("grid-6x40-d8"), numpy(), timesAsFast(10)),
		speedRow("ktree-200-w7-d8", sharedProblem("ktree-200-w7-d8"), numpy(), timesAsFast(10)),
		speedRow("grid-7x30-d6", denseProblem(grid, 210, 7, 6), numpy(), timesAsFast(10)),
		speedRow("ktree-100-w10-d4", denseProblem(partialKTree, 100, 10, 4), numpy(), timesAsFast(10)),
		speedRow("ktree-10000-w3-d4", sharedProblem("ktree-10000-w3-d4"), toulbar2("-p=-12"), timesAsFast(2.5)),
		speedRow("spot5-404", sharedProblem("spot5-404"), toulbar2("-B=1", "-O=-3"), near),
		speedRow("pedigree1", sharedProblem("pedigree1"), toulbar2("-B=1", "-O=-3"), near),
		speedRow("example", sharedProblem("example"), toulbar2("-B=1", "-O=-3"), near),
		scalingRow("ktree", partialKTree, 100_000),
		scalingRow("grid", grid, 100_000),
		scalingRow("chain", chain, 100_000),
		scalingRow("star", star, 100_000),
		scalingRow("ktree-million", partialKTree, 1_000_000),
		sharedRow("rows", "paper-n15", func(b *bench, file expected.File) error { return b.compareRows("paper-n15", file.Path) }),
		{"rows", "random-15", compareRandomRows, nil},
		limitRow("ktree-200-w7-d8", 128*mebibyte, 60),
		limitRow("spot5-505", 256*mebibyte, 60),
		limitRow("rlfa-n30", gibibyte, 5),
		limitRow("paper-n15-soft", gibibyte, 5),
		limitRow("paper-n20-d20", gibibyte, 60),
		limitRow("paper-n30-hard30", gibibyte, 60),
		limitRow("rand4_50_1", gibibyte, 60),
		limitRow("graph_coloring_50", gibibyte, 60),
		limitRow("CELAR6-SUB0", gibibyte, 60),
		limitRow("cap131", gibibyte, 60),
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

// scalingRow compares a problem with one of a tenth as many agents.
func scalingRow(name string, shape shape, agents int) row {
	const mostTimes, bytesPerAgent = 13, gibibyte / 100_000
	problem := shapeProblem(shape, agents)
	return row{section: "scaling", name: name, problem: problem, measure: func(b *bench) error {
		smallFile, smallErr := shapeProblem(shape, agents/10)(b)
		largeFile, largeErr := problem(b)
		if err := errors.Join(smallErr, largeErr); err != nil {
			return err
		}
		runs, err := alternate(proving(b.binary, smallFile), proving(b.binary, largeFile))
		if err != nil {
			return err
		}
		small := summarise(runs[0])
		large, err := decodeSolution(summarise(runs[1]))
		if err != nil {
			return err
		}
		met := large.Wall <= mostTimes*small.Wall && large.Memory <= int64(agents)*bytesPerAgent
		b.tables["scaling"].Add(name, display.Count(int64(agents)), display.Seconds(large.Wall), ratio(large.Wall, small.Wall), display.Bytes(large.Memory), markdown.Verdict(met))
		b.addSplit(name, large)
		return nil
	}}
}

// limitRow is a single run that must prove the optimum within a budget and so many seconds.
func limitRow(name string, budget int64, seconds float64) row {
	return sharedRow("limits", name, func(b *bench, file expected.File) error {
		ours, err := solveOnce(b.binary, file.Path, "--timeout", "60s", "--max-memory", fmt.Sprint(budget))
		if err != nil {
			return err
		}
		met := ours.proved() && ours.Wall <= seconds && ours.Memory <= budget+timed.MemoryAllowance
		b.tables["limits"].Add(name, display.Bytes(budget), display.Seconds(ours.Wall), display.Bytes(ours.Memory), markdown.Verdict(met))
		b.addSplit(name+" in "+display.Bytes(budget), ours)
		return file.Check(ours.Result)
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
