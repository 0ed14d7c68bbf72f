// Package blackbox tests the built binary as its users meet it: by arguments, files, signals, output and exit codes.
package blackbox

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	// triangle has the optimum 2.5, at hall = warm, desk = 2 and fan = true.
	triangle   = "testdata/triangle.yaml"
	infeasible = "testdata/infeasible.yaml"
)

var exitCodes = map[agentd.Status]int{agentd.Optimal: 0, agentd.Infeasible: 3, agentd.Feasible: 4, agentd.Unknown: 4}

// decode reads the one JSON object that a process printed, and checks its exit code against the status.
func decode(t *testing.T, output harness.Output) *agentd.Result {
	t.Helper()
	var result agentd.Result
	if err := json.Unmarshal([]byte(output.Stdout), &result); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if code, known := exitCodes[result.Status]; !known || code != output.Code {
		t.Fatalf("the exit code does not fit the status\n%s", output)
	}
	if (result.Reason == "") != (result.Status == agentd.Optimal) {
		t.Fatalf("every status but optimal needs a reason\n%s", output)
	}
	return &result
}

func solve(t *testing.T, args ...string) *agentd.Result {
	t.Helper()
	return decode(t, harness.Run(t, append([]string{"solve", "--json"}, args...)...))
}

// succeed returns the standard output of a command that must exit with 0.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	output := harness.Run(t, args...)
	if output.Code != 0 {
		t.Fatalf("cecdpop %s: %s", strings.Join(args, " "), output)
	}
	return output.Stdout
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// generate returns the path of a problem from cecdpop gen.
func generate(t *testing.T, args string) string {
	t.Helper()
	return writeFile(t, "generated", succeed(t, strings.Fields("gen "+args)...))
}

// hopeless returns a problem that no algorithm proves within hours, though any assignment is a solution.
func hopeless(t *testing.T) string {
	t.Helper()
	return generate(t, "random --variables 60 --domain 8 --density 0.5 --hard 0 --format wcsp")
}

// checkPrice makes sure that cecdpop check gives a result's assignment the result's cost.
func checkPrice(t *testing.T, path string, result *agentd.Result) {
	t.Helper()
	stored, err := json.Marshal(result)
	if err != nil {
		t.Fatal(err)
	}
	checkStoredPrice(t, path, writeFile(t, "result.json", string(stored)), result.Cost.String())
}

func checkStoredPrice(t *testing.T, path, resultPath, want string) {
	t.Helper()
	var priced struct{ Cost json.Number }
	output := succeed(t, "check", path, "--assignment", resultPath, "--json")
	if err := json.Unmarshal([]byte(output), &priced); err != nil || priced.Cost.String() != want {
		t.Errorf("the result's cost is %s, but check says %s (%v)", want, output, err)
	}
}

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}
