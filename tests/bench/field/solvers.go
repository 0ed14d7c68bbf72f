package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

func (b *bench) solve(path string, limit time.Duration, known answer.Interval) (answer.Solution, error) {
	return answer.Solve(b.binary, path, limit, known, b.price)
}

// price leaves only the formats that it cannot read itself to 'cecdpop check', which shares a reader with the solver.
func (b *bench) price(path string, result *agentd.Result, printed []byte) (float64, error) {
	if filepath.Ext(path) == ".wcsp" {
		file, err := os.Open(path)
		if err != nil {
			return 0, err
		}
		defer func() { _ = file.Close() }()
		return priceWCSP(file, result.Assignment)
	}
	stored := filepath.Join(b.scratch, "result.json")
	if err := os.WriteFile(stored, printed, 0o666); err != nil {
		return 0, err
	}
	run, err := timed.Once(b.binary, "check", path, "--assignment", stored, "--json")
	if err != nil {
		return 0, err
	}
	var priced struct{ Cost float64 }
	err = json.Unmarshal(run.Output, &priced)
	return priced.Cost, err
}

// toulbar2Modes returns those of the modes behind reference.tsv that the installed version has.
func toulbar2Modes() ([][]string, error) {
	if _, err := exec.LookPath("toulbar2"); err != nil {
		return nil, fmt.Errorf("%w; install it, or give -toulbar2=false", err)
	}
	modes := [][]string{nil, {"-A"}, {"-vns"}}
	help, _ := exec.Command("toulbar2").Output() // its exit code depends on the version
	if bytes.Contains(help, []byte("-pils")) {
		modes = append(modes, []string{"-pils"})
	}
	return modes, nil
}

// toulbar2 returns the best cost and the best bound of all modes, of which each has the whole time.
func (b *bench) toulbar2(path string, limit time.Duration) (answer.Interval, error) {
	best := answer.NothingKnown
	for _, mode := range b.modes {
		run, err := timed.Once("toulbar2", append([]string{path, fmt.Sprint("-timer=", limit.Seconds())}, mode...)...)
		if err != nil {
			return best, err
		}
		best = best.With(readToulbar2(run.Output))
		if best.Proved() {
			break
		}
	}
	return best, nil
}

var (
	toulbar2Cost  = regexp.MustCompile(`(?m)^(?:New solution|Optimum|Primal bound): (\d+)`)
	toulbar2Bound = regexp.MustCompile(`(?m)^(?:Optimality gap: \[|Initial lower and upper bounds: \[|Optimum: |Dual bound: )(\d+)`)
)

func readToulbar2(output []byte) answer.Interval {
	found := answer.NothingKnown
	for _, match := range toulbar2Cost.FindAllSubmatch(output, -1) {
		cost, _ := strconv.ParseFloat(string(match[1]), 64) // it is all digits
		found.Cost = min(found.Cost, cost)
	}
	for _, match := range toulbar2Bound.FindAllSubmatch(output, -1) {
		bound, _ := strconv.ParseFloat(string(match[1]), 64)
		found.Bound = max(found.Bound, bound)
	}
	return found
}
