package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/internal/display"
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
		func() (timing, error) { return proveOnce(b.binary, file) },
		func() (timing, error) { return proveOnce(b.earlier, file) },
	)
	if err != nil {
		return err
	}
	var pairs []float64
	for i := range now {
		pairs = append(pairs, now[i].seconds/then[i].seconds)
	}
	ours, theirs := summarise(now), summarise(then)
	b.tables["against"].Add(r.String(), fmt.Sprint(len(pairs)),
		display.Seconds(ours.seconds), display.Seconds(theirs.seconds), ratio(ours.seconds, theirs.seconds),
		fmt.Sprintf("%.2f to %.2f", slices.Min(pairs), slices.Max(pairs)),
		display.Bytes(ours.memory), display.Bytes(theirs.memory), ratio(float64(ours.memory), float64(theirs.memory)))
	return nil
}

// alternate runs two commands in pairs, so that a slow minute of the machine hits both. They take turns to go first.
func alternate(a, b func() (timing, error)) (ofA, ofB []timing, err error) {
	commands, runs := [2]func() (timing, error){a, b}, [2][]timing{}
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
func proveOnce(binary string, file expected.File) (timing, error) {
	run, err := timeOnce(binary, "solve", file.Path, "--json")
	if err != nil {
		return timing{}, err
	}
	s, err := decodeSolution(run)
	if err != nil {
		return timing{}, err
	}
	if !s.proved() {
		return timing{}, fmt.Errorf("%s ended %s", binary, s.Status)
	}
	run.output = nil // a child's peak memory counts from this process's size
	return run, file.Check(s.Result)
}
