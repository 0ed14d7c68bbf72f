package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

// Commands that are compared run in at least fewestTurns turns, and in up to mostTurns while they have used less than repeatFor.
const (
	fewestTurns, mostTurns = 5, 21
	repeatFor              = 5 * time.Second
)

// command runs a program once, and fails if its answer is wrong.
type command func() (timed.Run, error)

// alternate returns the runs of some commands, which take turns so that a slow minute of the machine hits all.
// They also take turns to go first.
func alternate(commands ...command) (runs [][]timed.Run, err error) {
	runs, began := make([][]timed.Run, len(commands)), time.Now()
	for turn := 0; turn < *turns || turn < mostTurns && time.Since(began) < repeatFor; turn++ {
		for i := range commands {
			side := (turn + i) % len(commands)
			run, err := commands[side]()
			if err != nil {
				return nil, err
			}
			runs[side] = append(runs[side], run)
		}
	}
	return runs, nil
}

// summarise returns the median run, with the peak memory of all.
func summarise(runs []timed.Run) timed.Run {
	byTime := slices.SortedFunc(slices.Values(runs), func(a, b timed.Run) int { return cmp.Compare(a.Wall, b.Wall) })
	median := byTime[len(runs)/2]
	for _, run := range runs {
		median.Memory = max(median.Memory, run.Memory)
	}
	return median
}

// solution is a timed run of cecdpop.
type solution struct {
	timed.Run
	*agentd.Result
}

func (s solution) proved() bool { return s.Status == agentd.Optimal }

func solveOnce(binary, path string, flags ...string) (solution, error) {
	run, err := timed.Once(binary, append([]string{"solve", path, "--json"}, flags...)...)
	if err != nil {
		return solution{}, err
	}
	return decodeSolution(run)
}

// decodeSolution drops the assignment, since a child's peak memory counts from this process's size.
func decodeSolution(run timed.Run) (s solution, err error) {
	var decoded struct {
		agentd.Result
		Assignment struct{} `json:"assignment"`
	}
	if err := json.Unmarshal(run.Output, &decoded); err != nil {
		return solution{}, err
	}
	run.Output, err = json.Marshal(decoded)
	return solution{run, &decoded.Result}, err
}

// proving is the command that proves a file's optimum.
func proving(binary string, file expected.File) command {
	return func() (timed.Run, error) {
		s, err := solveOnce(binary, file.Path)
		if err != nil {
			return timed.Run{}, err
		}
		if !s.proved() {
			return timed.Run{}, fmt.Errorf("%s ended %s", binary, s.Status)
		}
		return s.Run, file.Check(s.Result)
	}
}

// baseline is another solver. The first group of optimum matches its answer.
type baseline struct {
	label   string
	command func(path string) []string
	optimum *regexp.Regexp
}

func toulbar2(flags ...string) baseline {
	return baseline{
		label:   "`toulbar2 " + strings.Join(flags, " ") + "`",
		command: func(path string) []string { return append([]string{"toulbar2", path}, flags...) },
		optimum: regexp.MustCompile(`(?m)^Optimum: (\d+)`),
	}
}

func numpy() baseline {
	return baseline{
		label: "NumPy",
		command: func(path string) []string {
			shared, _ := checkout.Shared() // the problem came from there
			return []string{*python, cmp.Or(*eliminate, filepath.Join(shared, "tools", "eliminate.py")), path}
		},
		optimum: regexp.MustCompile(`^(\d+)\n`),
	}
}

func (b baseline) solve(path string) (run timed.Run, optimum float64, err error) {
	words := b.command(path)
	run, err = timed.Once(words[0], words[1:]...)
	if err != nil {
		return run, 0, err
	}
	match := b.optimum.FindSubmatch(run.Output)
	if match == nil {
		return run, 0, fmt.Errorf("%s printed no optimum", b.label)
	}
	optimum, err = strconv.ParseFloat(string(match[1]), 64)
	return run, optimum, err
}

// proving is the command with which the baseline finds a file's optimum.
func (b baseline) proving(file expected.File) command {
	return func() (timed.Run, error) {
		run, optimum, err := b.solve(file.Path)
		if err == nil && optimum != file.Optimum {
			err = fmt.Errorf("%s printed %v for the optimum %v", b.label, optimum, file.Optimum)
		}
		return run, err
	}
}
