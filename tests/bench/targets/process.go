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

// A command that is timed runs until it has used repeatFor in all, or timedRuns times.
const (
	repeatFor = 3 * time.Second
	timedRuns = 21
)

// timeCommand returns the median run of a command, with the peak memory of all its runs.
func timeCommand(mostRuns int, program string, args ...string) (timed.Run, error) {
	var runs []timed.Run
	for began := time.Now(); len(runs) < mostRuns && time.Since(began) < repeatFor; {
		run, err := timed.Once(program, args...)
		if err != nil {
			return timed.Run{}, err
		}
		runs = append(runs, run)
	}
	return summarise(runs), nil
}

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

// solve times cecdpop on a file, and fails if the result is wrong.
func (b *bench) solve(file expected.File, flags ...string) (solution, error) {
	s, err := b.solveUnchecked(timedRuns, file.Path, flags...)
	if err != nil {
		return s, err
	}
	return s, file.Check(s.Result)
}

func (b *bench) solveUnchecked(mostRuns int, path string, flags ...string) (solution, error) {
	run, err := timeCommand(mostRuns, b.binary, append([]string{"solve", path, "--json"}, flags...)...)
	if err != nil {
		return solution{}, err
	}
	return decodeSolution(run)
}

func decodeSolution(run timed.Run) (solution, error) {
	// The assignment is skipped: a child's peak memory counts from this process's size.
	var decoded struct {
		agentd.Result
		Assignment struct{} `json:"assignment"`
	}
	if err := json.Unmarshal(run.Output, &decoded); err != nil {
		return solution{}, err
	}
	return solution{run, &decoded.Result}, nil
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

// solve times the baseline on a file, and fails unless it finds the optimum.
func (b baseline) solve(file expected.File) (timed.Run, error) {
	command := b.command(file.Path)
	run, err := timeCommand(timedRuns, command[0], command[1:]...)
	if err != nil {
		return timed.Run{}, err
	}
	if match := b.optimum.FindSubmatch(run.Output); match == nil || string(match[1]) != strconv.FormatFloat(file.Optimum, 'f', -1, 64) {
		return timed.Run{}, fmt.Errorf("%s did not print the optimum %v", b.label, file.Optimum)
	}
	return run, nil
}
