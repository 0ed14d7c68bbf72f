package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
)

func save(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPythonPricesAnAssignment(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip(err)
	}
	path := save(t, "p.yaml", `domains: {d: {values: [0, 1]}}
variables: {a: {domain: d, cost_function: '[5, 2][a]'}, b: {domain: d}}
constraints: {fuse: {function: "b if sum([a, b]) <= 1 else float('inf')"}}`)
	for values, want := range map[[2]int64]float64{{0, 1}: 6, {1, 0}: 2, {1, 1}: -1, {-1, 0}: -1} {
		got, err := priceWithPython(path, &agentd.Result{Assignment: dcop.Assignment{"a": dcop.Int(values[0]), "b": dcop.Int(values[1])}}, nil)
		if (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("%v: got %v, %v, want %v", values, got, err, want)
		}
	}
}

func TestEachTargetIsMarked(t *testing.T) {
	rows, err := loadRows(filepath.Dir(save(t, "reference.tsv", "file\tcost\tproved\nloads-200-s2.yaml\t100\tyes\nservers.yaml\t100\tno\n")))
	if err != nil {
		t.Fatal(err)
	}
	ended := func(cost, bound, wall float64) answer.Solution {
		return answer.Solution{Interval: answer.Interval{Cost: cost, Bound: bound}, Wall: wall, Optimal: cost == bound}
	}
	for _, test := range []struct {
		row      row
		solution answer.Solution
		want     string
	}{
		{rows[0], ended(100, 100, 3), ""},
		{rows[0], ended(100, 99, 3.1), "proof time"},
		{rows[1], ended(102, 97, 10.4), ""},
		{rows[1], ended(103, 96, 10.6), "cost bound time"},
		{rows[1], answer.Solution{Interval: answer.NothingKnown, Memory: 2 << 30}, "cost bound memory"},
	} {
		if got := strings.Join(test.row.missed(test.solution), " "); got != test.want {
			t.Errorf("%s with %+v misses %q, want %q", test.row.name, test.solution, got, test.want)
		}
	}
}
