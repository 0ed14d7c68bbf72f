package formats

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// A row has a file, the optimum as printed or a status or "error:" and a word, a note, and perhaps a word of a warning.
func TestReportedFilesHaveTheirRightOutcome(t *testing.T) {
	for _, row := range rows(t, "reported", "expected.tsv") {
		t.Run(row[0], func(t *testing.T) {
			path, want := harness.Shared(t, "reported", row[0]), row[1]
			args := []string{"solve", path, "--json"}
			if want == "feasible" {
				args = append(args, "--gap", "100") // any assignment will do, and it is not waited for by the clock
			}
			output := harness.Run(t, args...)
			if len(row) > 3 && !strings.Contains(strings.ReplaceAll(output.Stderr, path, ""), row[3]) {
				t.Errorf("no warning has %q: %v", row[3], output)
			}
			if word, refused := strings.CutPrefix(want, "error:"); refused {
				if output.Code != 1 || !strings.Contains(output.Stderr, word) {
					t.Errorf("want a refusal with %q: %v", word, output)
				}
				return
			}
			var result struct {
				Status string
				Cost   json.Number
			}
			if err := json.Unmarshal([]byte(output.Stdout), &result); err != nil {
				t.Fatal(err, output)
			}
			if result.Status != want && (result.Status != "optimal" || want != "feasible" && want != result.Cost.String()) {
				t.Errorf("want %s: %v", want, output)
			}
			if result.Cost != "" {
				checked := harness.Pipe(t, output.Stdout, "check", path, "--assignment", "-", "--json")
				if cost := harness.Decode[struct{ Cost json.Number }](t, checked, 0).Cost; cost != result.Cost {
					t.Errorf("the assignment costs %s, not %s", cost, result.Cost)
				}
			}
		})
	}
}

func TestAResultWithPythonsEndlessCostNamesTheBrokenConstraint(t *testing.T) {
	requireBroken := func(t *testing.T, problem, result string) {
		t.Helper()
		output := harness.Pipe(t, result, "check", problem, "--assignment", "-")
		if output.Code != 3 || !strings.Contains(output.Stdout, "forbidden by apart") {
			t.Errorf("%s: %v", result, output)
		}
	}
	path := filepath.Join(t.TempDir(), "p.yaml")
	text := "objective: min\nvariables: {a: {domain: [x, \U0001F600]}}\nconstraints: {apart: {variables: a, default: .inf, values: {0: x}}}"
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, cost := range []string{"Infinity", "-Infinity", "NaN"} {
		requireBroken(t, path, `{"assignment":{"a":"\ud83d\ude00"},"cost":`+cost+`,"metrics":[`+cost+`],"status":"FINISHED"}`)
	}
	t.Run("as reported", func(t *testing.T) {
		result, err := os.ReadFile(harness.Shared(t, "reported", "forbidden-result.json"))
		if err != nil {
			t.Fatal(err)
		}
		requireBroken(t, harness.Shared(t, "reported", "forbidden-result.yaml"), string(result))
	})
}
