package main

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/markdown"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

type speedTarget struct {
	text    string
	seconds func(baselineSeconds float64) float64
}

func timesAsFast(times float64) speedTarget {
	return speedTarget{fmt.Sprint(times), func(theirs float64) float64 { return theirs / times }}
}

// speedRow times cecdpop in turns with a baseline, and with bare NATS on its traffic.
func speedRow(name string, problem problemSource, other baseline, target speedTarget) row {
	return row{section: "speed", name: name, problem: problem, measure: func(b *bench) error {
		file, err := problem(b)
		if err != nil {
			return err
		}
		traffic := filepath.Join(b.scratch, "traffic")
		if _, err := timed.Once(b.bare, "record", file.Path, traffic); err != nil {
			return err
		}
		runs, err := alternate(proving(b.binary, file), other.proving(file), b.replaying("messages", traffic), b.replaying("tables", traffic))
		if err != nil {
			return err
		}
		ours, err := decodeSolution(summarise(runs[0]))
		if err != nil {
			return err
		}
		theirs, messages, tables := summarise(runs[1]), summarise(runs[2]), summarise(runs[3])
		b.tables["speed"].Add(name, display.Seconds(ours.Wall), display.Bytes(ours.Memory), other.label, ratio(theirs.Wall, ours.Wall),
			target.text, markdown.Verdict(ours.Wall <= target.seconds(theirs.Wall)))
		b.tables["nats"].Add(name, display.Count(ours.Stats.Messages), display.Bytes(ours.Stats.Bytes), display.Seconds(ours.Seconds),
			ratio(ours.Seconds, messages.Wall), ratio(ours.Seconds, tables.Wall))
		b.addSplit(name, ours)
		return nil
	}}
}

// replaying is the command that sends some traffic through bare NATS. Its time is that of the sending alone.
func (b *bench) replaying(form, traffic string) command {
	return func() (timed.Run, error) {
		run, err := timed.Once(b.bare, form, traffic)
		if err == nil {
			run.Wall, err = strconv.ParseFloat(strings.TrimSpace(string(run.Output)), 64)
		}
		return run, err
	}
}

// problemSource finds or writes a problem whose optimum is known.
type problemSource func(*bench) (expected.File, error)

func sharedProblem(name string) problemSource {
	return func(*bench) (expected.File, error) { return sharedFile(name) }
}

// denseProblem has a random cost in each cell. Its optimum is NumPy's.
func denseProblem(shape shape, variables, width, domain int) problemSource {
	return func(b *bench) (file expected.File, err error) {
		file = expected.File{Name: "dense", Path: filepath.Join(b.scratch, "dense.wcsp")}
		random := seeded(variables)
		earlier, linked := shape(random, variables, width)
		if err := writeWCSP(file.Path, variables, domain, drawEdges(random, earlier, linked, domain, 0)); err != nil {
			return file, err
		}
		_, file.Optimum, err = numpy().solve(file.Path)
		return file, err
	}
}
