package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/bench/internal/answer"
)

func TestPricingAWCSPFile(t *testing.T) {
	const file = "sample 2 3 3 100\n2 3\n0 7 0\n1 1 5 1\n2 0\n2 1 0 1 2\n0 1 100\n2 0 30\n"
	for values, want := range map[[2]int64]float64{{0, 0}: 13, {0, 2}: 37, {1, 2}: 8, {1, 0}: -1, {2, 0}: -1} {
		got, err := priceWCSP(strings.NewReader(file), dcop.Assignment{"x0": dcop.Int(values[0]), "x1": dcop.Int(values[1])})
		if (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("%v: got %v, %v, want %v", values, got, err, want)
		}
	}
	if _, err := priceWCSP(strings.NewReader(file[:len(file)-4]), dcop.Assignment{"x0": dcop.Int(0), "x1": dcop.Int(0)}); err == nil {
		t.Error("a file that is cut short was priced")
	}
}

func TestReadingToulbar2(t *testing.T) {
	const stopped = "Initial lower and upper bounds: [3, 99] 97%\nNew solution: 40 (1 backtracks)\nOptimality gap: [12, 40] 70 %\nNew solution: 31 (9 backtracks)\n"
	for output, want := range map[string]string{"": "none, none", stopped: "31, 12", stopped + "Optimum: 31 in 20 backtracks": "31, proved"} {
		if got := readToulbar2([]byte(output)).String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEachTargetIsMarked(t *testing.T) {
	folder := t.TempDir()
	lines := "file\tcost\tbound\treleased_cost\treleased_bound\na.wcsp\t1010\t500\t1000\t400\nb.wcsp\t1000\t500\t\t\n"
	if err := os.WriteFile(filepath.Join(folder, "reference.tsv"), []byte(lines), 0o666); err != nil {
		t.Fatal(err)
	}
	references, err := loadReferences(folder)
	if err != nil {
		t.Fatal(err)
	}
	good := answer.Solution{Interval: answer.Interval{Cost: 1010, Bound: 500}, Wall: 2.5, Memory: answer.Budget + 100<<20}
	bad := answer.Solution{Interval: answer.Interval{Cost: 1011, Bound: 499}, Wall: 10.6, Memory: answer.Budget + 101<<20}
	results := []fileResult{{reference: references[0], short: good, long: good}, {reference: references[1], short: answer.Solution{Interval: answer.NothingKnown}, long: bad}}
	text := fileTable(results).String() + targetTable(results).String()
	for _, want := range []string{"| +1.00% | equal |", "GiB | met |", "| none, none |", "| **missed** first, cost, bound, memory, end |", "| 1 of 2 | **missed** |", "open files | 0 of 2 |"} {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from\n%s", want, text)
		}
	}
}
