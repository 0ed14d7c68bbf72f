package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

// A command that is timed runs until it has used repeatFor in all, or timedRuns times.
const (
	repeatFor = 3 * time.Second
	timedRuns = 21
)

// timing is the median run of a command, with the peak memory of all its runs.
type timing struct {
	seconds float64
	memory  int64
	output  []byte
}

func timeCommand(mostRuns int, program string, args ...string) (timing, error) {
	var runs []timing
	for began := time.Now(); len(runs) < mostRuns && time.Since(began) < repeatFor; {
		run, err := timeOnce(program, args...)
		if err != nil {
			return timing{}, err
		}
		runs = append(runs, run)
	}
	return summarise(runs), nil
}

func timeOnce(program string, args ...string) (timing, error) {
	const exitStoppedByLimit = 4
	var stdout, stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Stdout, command.Stderr, command.Env = &stdout, &stderr, checkout.Environment()
	start := time.Now()
	err := command.Run()
	seconds := time.Since(start).Seconds()
	if err != nil && command.ProcessState.ExitCode() != exitStoppedByLimit {
		return timing{}, fmt.Errorf("%s: %w: %.500s", filepath.Base(program), err, &stderr)
	}
	memory, _ := checkout.PeakMemory(command.ProcessState)
	return timing{seconds, memory, stdout.Bytes()}, nil
}

func summarise(runs []timing) timing {
	byTime := slices.SortedFunc(slices.Values(runs), func(a, b timing) int { return cmp.Compare(a.seconds, b.seconds) })
	median := byTime[len(runs)/2]
	for _, run := range runs {
		median.memory = max(median.memory, run.memory)
	}
	return median
}

// solution is a timed run of cecdpop.
type solution struct {
	timing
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

func decodeSolution(run timing) (solution, error) {
	// The assignment is skipped: a child's peak memory counts from this process's size.
	var decoded struct {
		agentd.Result
		Assignment struct{} `json:"assignment"`
	}
	if err := json.Unmarshal(run.output, &decoded); err != nil {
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
func (b baseline) solve(file expected.File) (timing, error) {
	command := b.command(file.Path)
	run, err := timeCommand(timedRuns, command[0], command[1:]...)
	if err != nil {
		return timing{}, err
	}
	if match := b.optimum.FindSubmatch(run.output); match == nil || string(match[1]) != strconv.FormatFloat(file.Optimum, 'f', -1, 64) {
		return timing{}, fmt.Errorf("%s did not print the optimum %v", b.label, file.Optimum)
	}
	return run, nil
}
