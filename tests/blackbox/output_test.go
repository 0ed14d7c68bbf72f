package blackbox

import (
	"encoding/json"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// storedResult is what version 1 printed for the triangle. It must stay readable, and its fields must stay.
const storedResult = "testdata/result-v1.json"

func TestResultForPeople(t *testing.T) {
	output := harness.Run(t, "solve", triangle)
	want := regexp.MustCompile(`^optimal: cost 2\.5
  desk = 2
  fan  = true
  hall = warm
3 agents, width 2, \d+ messages \(.+\), .+s with auto
$`)
	if !want.MatchString(output.Stdout) || output.Stderr != "" || output.Code != 0 {
		t.Error(output)
	}
}

// fieldTypes gives the Go type of every field in a JSON object, by its path.
func fieldTypes(t *testing.T, text string) map[string]reflect.Type {
	t.Helper()
	var top map[string]any
	if err := json.Unmarshal([]byte(text), &top); err != nil {
		t.Fatal(err)
	}
	types := map[string]reflect.Type{}
	var walk func(prefix string, object map[string]any)
	walk = func(prefix string, object map[string]any) {
		for key, value := range object {
			types[prefix+key] = reflect.TypeOf(value)
			if inner, ok := value.(map[string]any); ok {
				walk(prefix+key+".", inner)
			}
		}
	}
	walk("", top)
	return types
}

func TestJSONKeepsTheFieldsOfVersion1(t *testing.T) {
	printed := succeed(t, "solve", triangle, "--json")
	mustContain(t, printed, `"format":1`, `"status":"optimal"`, `"objective":"min"`, `"cost":2.5,"bound":2.5`, `"algorithm":"auto"`,
		`"assignment":{"desk":2,"fan":true,"hall":"warm"}`, `"agents":3,"width":2,"height":2`)
	if strings.Count(printed, "\n") != 1 {
		t.Errorf("not one line: %s", printed)
	}
	now := fieldTypes(t, printed)
	for path, want := range fieldTypes(t, readFile(t, storedResult)) {
		// Which phases a run has is no promise, so UTIL stands for all.
		if phase, inPhases := strings.CutPrefix(path, "stats.phases."); inPhases && !strings.HasPrefix(phase, "util") {
			continue
		}
		if now[path] != want {
			t.Errorf("%s was %v and is %v", path, want, now[path])
		}
	}
}

func TestAStoredResultCanStillBePriced(t *testing.T) {
	checkStoredPrice(t, triangle, storedResult, "2.5")
}

func TestPhasesAddUpToTheTotals(t *testing.T) {
	stats := solve(t, generate(t, "random --format xcsp")).Stats
	var messages, bytes int64
	for _, phase := range stats.Phases {
		messages, bytes = messages+phase.Messages, bytes+phase.Bytes
	}
	if messages == 0 || messages != stats.Messages || bytes != stats.Bytes || stats.MaxUtilRows == 0 || stats.MaxUtilRows > stats.UtilRows {
		t.Errorf("%+v", stats)
	}
}

func TestAnInfeasibleProblemSaysWhere(t *testing.T) {
	for _, algorithm := range agentd.Algorithms() {
		result := solve(t, infeasible, "--algo", string(algorithm))
		if result.Status != agentd.Infeasible || result.Cost != nil || result.Assignment != nil || !regexp.MustCompile("rock|paper|scissors").MatchString(result.Reason) {
			t.Errorf("%s: %+v", algorithm, result)
		}
	}
	if output := harness.Run(t, "solve", infeasible); output.Code != 3 || !strings.HasPrefix(output.Stdout, "infeasible: ") {
		t.Error(output)
	}
}

func TestTiesBreakTheSameWayInEveryRun(t *testing.T) {
	path := generate(t, "rlfa --variables 8")
	for _, algorithm := range agentd.Algorithms() {
		first := solve(t, path, "--algo", string(algorithm))
		if again := solve(t, path, "--algo", string(algorithm), "--listen", "127.0.0.1:0"); !maps.Equal(first.Assignment, again.Assignment) {
			t.Errorf("%s gave %v and then %v", algorithm, first.Assignment, again.Assignment)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	path := writeFile(t, "names.yaml", `
objective: min
domains: {d: {values: ["<b>\e[31m", plain]}}
variables: {"<script>\e[2J": {domain: d}, "q\"uote": {domain: d}}
constraints:
  c: {type: extensional, variables: ["<script>\e[2J", "q\"uote"], values: {5: plain plain}}
`)
	page := filepath.Join(t.TempDir(), "report.html")
	printed := succeed(t, "solve", path, "--report", page) + succeed(t, "plan", path)
	if strings.Contains(printed, "\x1b") {
		t.Errorf("an escape reached the terminal: %q", printed)
	}
	mustContain(t, printed, `<script>\x1b[2J`)
	if html := readFile(t, page); strings.Contains(html, "<script") || strings.Contains(html, "<b>") || !strings.Contains(html, "&lt;script&gt;") {
		t.Errorf("a name became markup:\n%s", html)
	}
	mustContain(t, succeed(t, "plan", path, "--dot"), `label="q\"uote`)
}

func TestReportLeavesTheJSONAlone(t *testing.T) {
	page := filepath.Join(t.TempDir(), "report.html")
	if result := solve(t, triangle, "--algo", "cec", "--report", page); result.Trace != nil {
		t.Error("the trace was printed")
	}
	mustContain(t, readFile(t, page), "triangle.yaml", "<dd>2.5</dd>", `<path class="cross"`, "Cross-edge consistency", "tables go up")

	solve(t, infeasible, "--report", page)
	mustContain(t, readFile(t, page), `class="status infeasible"`, "Arc consistency")
}
