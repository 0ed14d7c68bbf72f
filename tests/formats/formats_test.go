// Package formats tests reading, check and convert through the binary.
package formats

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// rows returns the lines of a table in the collection, without its header.
func rows(t *testing.T, path ...string) (all [][]string) {
	text, err := os.ReadFile(harness.Shared(t, path...))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		all = append(all, strings.Split(strings.TrimSpace(line), "\t"))
	}
	return all[1:]
}

// optimum is a total, or +Inf for a problem with no solution.
func optimum(t *testing.T, path string) float64 {
	t.Helper()
	output := harness.Run(t, "solve", path, "--json")
	var result struct{ Cost float64 }
	if output.Code == 3 {
		return math.Inf(1)
	} else if err := json.Unmarshal([]byte(output.Stdout), &result); err != nil || output.Code != 0 {
		t.Fatal(output)
	}
	return result.Cost
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	if text == "infeasible" {
		return math.Inf(1)
	}
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

var (
	toulbar2Optimum = regexp.MustCompile(`(?m)^Optimum: (\d+)`)
	rescaleFormula  = regexp.MustCompile(`the original's is (\S+) ([+-]) total(?: / (\d+))?`)
)

func toulbar2(t *testing.T, path string) float64 {
	t.Helper()
	if _, err := exec.LookPath("toulbar2"); err != nil {
		t.Skip("toulbar2 is not installed")
	}
	output, err := exec.Command("toulbar2", path).CombinedOutput()
	if found := toulbar2Optimum.FindSubmatch(output); found != nil {
		return number(t, string(found[1]))
	} else if err != nil || !strings.Contains(string(output), "No solution") {
		t.Fatalf("toulbar2: %v\n%s", err, output)
	}
	return math.Inf(1)
}

// converted writes a file in another format, rescaled if it must be, and returns how to get back the original's total.
func converted(t *testing.T, in, out string) (original func(total float64) float64) {
	output := harness.Run(t, "convert", in, out)
	if output.Code == 0 {
		return func(total float64) float64 { return total }
	}
	if _, err := os.Stat(out); err == nil || filepath.Ext(out) != ".wcsp" || !strings.Contains(output.Stderr, "--rescale") {
		t.Fatal(output)
	}
	output = harness.Run(t, "convert", in, out, "--rescale")
	formula := rescaleFormula.FindStringSubmatch(output.Stderr)
	if output.Code != 0 || formula == nil {
		t.Fatal(output)
	}
	return func(total float64) float64 {
		if math.IsInf(total, 1) {
			return total
		}
		return number(t, formula[1]) + number(t, formula[2]+"1")*total/max(1, number(t, "0"+formula[3]))
	}
}

func checkConversions(t *testing.T, in string, want float64) {
	for _, name := range []string{"out.yaml", "out.xml.gz", "out.wcsp"} {
		t.Run(name, func(t *testing.T) {
			out := filepath.Join(t.TempDir(), name)
			original := converted(t, in, out)
			if got := original(optimum(t, out)); got != want && math.Abs(got-want) > 1e-6 {
				t.Errorf("the optimum is %v, want %v", got, want)
			}
			if name != "out.wcsp" {
				return
			}
			if got := original(toulbar2(t, out)); got != want && math.Abs(got-want) > 1e-6 {
				t.Errorf("toulbar2 finds %v, want %v", got, want)
			}
		})
	}
}

func TestConvertKeepsTheOptimumOfTheCollection(t *testing.T) {
	for _, row := range rows(t, "cases", "expected.tsv") {
		if row[2] == "all" {
			t.Run(row[0], func(t *testing.T) { checkConversions(t, harness.Shared(t, "cases", row[0]), number(t, row[1])) })
		}
	}
}

func TestExamplesKeepTheirOptimum(t *testing.T) {
	for name, want := range map[string]float64{"coloring.yaml": 2, "radio-links.yaml": 55, "meetings.xml": 17, "depots.wcsp": 32} {
		t.Run(name, func(t *testing.T) {
			if output := harness.Run(t, "check", harness.Repo(t, "examples", name)); output.Code != 0 || output.Stderr != "" {
				t.Error(output)
			}
			checkConversions(t, harness.Repo(t, "examples", name), want)
		})
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for _, row := range rows(t, "cases", "refuse", "expected.tsv") {
		output := harness.Run(t, "check", harness.Shared(t, "cases", "refuse", row[0]))
		if row[0] == "table-too-large.yaml" { // it is a price on a sum, which needs no table
			if output.Code != 0 || !strings.Contains(output.Stdout, "1 sum") {
				t.Errorf("%s should be read as a sum: %v", row[0], output)
			}
		} else if output.Code != 1 || !strings.Contains(output.Stderr, row[1]) || !strings.Contains(output.Stderr, row[0]+":") {
			t.Errorf("%s should be refused with %q: %v", row[0], row[1], output)
		}
	}
}

func TestCheckPricesAssignments(t *testing.T) {
	const summary = `{"name":"coloring","objective":"min","agents":4,"variables":4,"max_domain":3,"constraints":9,` +
		`"hard_constraints":5,"max_arity":2,"components":1`
	problem := harness.Repo(t, "examples", "coloring.yaml")
	colours := func(east string) string {
		return fmt.Sprintf(`{"north": "red", "east": %q, "south": "green", "west": "blue"}`, east)
	}
	for _, c := range []struct {
		assignment, stdout, stderr string
		code                       int
	}{
		{harness.Run(t, "solve", problem, "--json").Stdout, `,"feasible":true,"cost":2}`, "", 0},
		{colours("blue"), `,"feasible":true,"cost":4}`, "", 0},
		{`{"cost": 3, "assignment": ` + colours("blue") + "}", `,"feasible":true,"cost":4}`, "warning: the result gives the total as 3, but it is 4\n", 0},
		{colours("red"), `,"feasible":false,"broken":["north_east"]}`, "", 3},
	} {
		output := harness.Pipe(t, c.assignment, "check", problem, "--json", "--assignment", "-")
		if output.Code != c.code || output.Stdout != summary+c.stdout+"\n" || output.Stderr != c.stderr {
			t.Errorf("%s: %v", c.assignment, output)
		}
	}
	if output := harness.Pipe(t, colours("red"), "check", problem, "--assignment", "-"); !strings.HasSuffix(output.Stdout, "forbidden by north_east\n") {
		t.Error(output)
	}
}

func TestConvertLeavesItsInputsAlone(t *testing.T) {
	const text = "objective: max\nvariables: {x: {domain: [1]}}\n"
	first, second := filepath.Join(t.TempDir(), "a.yaml"), filepath.Join(t.TempDir(), "b.yaml")
	if os.WriteFile(first, []byte(text), 0o600) != nil || os.WriteFile(second, []byte(text), 0o600) != nil {
		t.Fatal("cannot write the inputs")
	}
	for _, args := range [][]string{{second, second}, {first, first, second}, {first, second, "--format", "wcsp"}, {first, "-"}, {first, "out.txt"}} {
		output := harness.Run(t, append([]string{"convert"}, args...)...)
		if kept, _ := os.ReadFile(second); output.Code == 0 || string(kept) != text {
			t.Errorf("convert %v leaves %q: %v", args, kept, output)
		}
	}
}
