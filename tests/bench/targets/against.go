package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/internal/display"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

// fewestPairs is how often each binary runs in a comparison, however long that takes.
const fewestPairs = 5

// compare times this checkout and an earlier commit on one row's problem.
func (b *bench) compare(r row) error {
	file, err := r.problem(b)
	if err != nil {
		return err
	}
	now, then, err := alternate(
		func() (timed.Run, error) { return proveOnce(b.binary, file) },
		func() (timed.Run, error) { return proveOnce(b.earlier, file) },
	)
	if err != nil {
		return err
	}
	var pairs []float64
	for i := range now {
		pairs = append(pairs, now[i].Wall/then[i].Wall)
	}
	ours, theirs := summarise(now), summarise(then)
	b.tables["against"].Add(r.String(), fmt.Sprint(len(pairs)),
		display.Seconds(ours.Wall), display.Seconds(theirs.Wall), ratio(ours.Wall, theirs.Wall),
		fmt.Sprintf("%.2f to %.2f", slices.Min(pairs), slices.Max(pairs)),
		display.Bytes(ours.Memory), display.Bytes(theirs.Memory), ratio(float64(ours.Memory), float64(theirs.Memory)))
	return nil
}

// alternate runs two commands in pairs, so that a slow minute of the machine hits both. They take turns to go first.
func alternate(a, b func() (timed.Run, error)) (ofA, ofB []timed.Run, err error) {
	commands, runs := [2]func() (timed.Run, error){a, b}, [2][]timed.Run{}
	began := time.Now()
	for pair := 0; pair < fewestPairs || pair < timedRuns && time.Since(began) < 2*repeatFor; pair++ {
		for _, side := range []int{pair % 2, 1 - pair%2} {
			run, err := commands[side]()
			if err != nil {
				return nil, nil, err
			}
			runs[side] = append(runs[side], run)
		}
	}
	return runs[0], runs[1], nil
}

// proveOnce times one run, and fails unless it proves the file's optimum.
func proveOnce(binary string, file expected.File) (timed.Run, error) {
	run, err := timed.Once(binary, "solve", file.Path, "--json")
	if err != nil {
		return timed.Run{}, err
	}
	s, err := decodeSolution(run)
	if err != nil {
		return timed.Run{}, err
	}
	if !s.proved() {
		return timed.Run{}, fmt.Errorf("%s ended %s", binary, s.Status)
	}
	run.Output = nil // a child's peak memory counts from this process's size
	return run, file.Check(s.Result)
}
