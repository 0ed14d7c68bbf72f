package blackbox

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const (
	wideVariables = 24
	wideAgents    = 4
)

// wideProblem maximises, has some hard constraints, and is far too wide for whole tables. Each agent owns several variables.
func wideProblem(t *testing.T) string {
	text := succeed(t, strings.Fields(fmt.Sprint("gen random --domain 5 --density 0.6 --hard 0.05 --variables ", wideVariables))...)
	for i := 1; i <= wideVariables; i++ {
		text = strings.Replace(text, fmt.Sprintf("  x%d: {", i), fmt.Sprintf("  x%d: {agent: a%d, ", i, i%wideAgents), 1)
	}
	return text
}

// ways runs a problem in each of the ways that there are.
type ways struct {
	url  string
	runs int
}

func newWays(t *testing.T) *ways {
	server := harness.Background(t, "server", "--listen", "127.0.0.1:0", "--store", t.TempDir(), "--log-format", "json")
	w := &ways{url: server.LoggedURL("server ready")}
	for range 2 {
		harness.StartWorker(t, harness.Binary(t), "--nats", w.url).Stderr.Await("worker ready")
	}
	// A beat that says "ready" may still be on its way to the scheduler.
	harness.Eventually(t, "a run was spread over both workers", func() bool {
		succeed(t, "submit", triangle, "--run", "probe", "--nats", w.url)
		return w.workersOf(t, "probe") == 2
	})
	return w
}

func (w *ways) workersOf(t *testing.T, run string) int {
	return len(harness.Decode[struct{ Runs []agentd.Run }](t, harness.Run(t, "runs", run, "--json", "--nats", w.url), 0).Runs[0].Workers)
}

// start launches a command in the current run. Equal budgets lead to equal steps.
func (w *ways) start(t *testing.T, args ...string) *harness.Process {
	return harness.Background(t, append(args, "--json", "--max-memory", "256MiB", "--nats", w.url, "--run", fmt.Sprint("r", w.runs))...)
}

// agents starts a process for each agent, in a run of their own.
func (w *ways) agents(t *testing.T, path string, flagsOf func(agent int) []string) (agents []*harness.Process) {
	w.runs++
	parts := t.TempDir()
	succeed(t, "split", path, "--out", parts)
	for i := range wideAgents {
		agents = append(agents, w.start(t, append([]string{"agent", filepath.Join(parts, fmt.Sprintf("a%d.yaml", i))}, flagsOf(i)...)...))
	}
	return agents
}

// together puts the agents' shares into one result.
func together(t *testing.T, agents []*harness.Process) *agentd.Result {
	t.Helper()
	whole := decode(t, agents[0].Wait())
	for _, agent := range agents[1:] {
		share := decode(t, agent.Wait())
		if verdictOf(share) != verdictOf(whole) {
			t.Fatalf("one agent has %s, and another %s", verdictOf(share), verdictOf(whole))
		}
		maps.Copy(whole.Assignment, share.Assignment)
	}
	return whole
}

func verdictOf(r *agentd.Result) string {
	text := fmt.Sprintf("%s %q %q through", r.Status, r.Reason, r.Cause)
	for _, point := range r.History {
		text += fmt.Sprint(" ", point.Cost, "/", point.Bound)
	}
	return text
}

// all requires that solve, workers and agents go through the same costs and bounds to the same assignment.
func (w *ways) all(t *testing.T, path string, flags ...string) *agentd.Result {
	t.Helper()
	want := solve(t, append([]string{path, "--max-memory", "256MiB"}, flags...)...)
	checkPrice(t, path, want)
	w.runs++
	submitted := decode(t, w.start(t, append([]string{"submit", path, "--slices", "1"}, flags...)...).Wait())
	if workers := w.workersOf(t, fmt.Sprint("r", w.runs)); workers != 2 {
		t.Errorf("the run had %d workers", workers)
	}
	joined := together(t, w.agents(t, path, func(int) []string { return flags }))
	for way, got := range map[string]*agentd.Result{"solve": want, "workers": submitted, "agents": joined} {
		checkHistory(t, got)
		if verdictOf(got) != verdictOf(want) || !maps.Equal(got.Assignment, want.Assignment) {
			t.Errorf("%s: %s, %v\nsolve: %s, %v", way, verdictOf(got), got.Assignment, verdictOf(want), want.Assignment)
		}
	}
	return want
}

func checkHistory(t *testing.T, result *agentd.Result) {
	t.Helper()
	last := result.History[len(result.History)-1]
	if last.Seconds != result.Seconds || *last.Cost != *result.Cost || *last.Bound != *result.Bound {
		t.Errorf("the history ends at %+v, and not at the result's own %s", last, verdictOf(result))
	}
	for i, later := range result.History[1:] {
		earlier := result.History[i]
		worse := earlier.Cost != nil && result.Objective.Prefers(*earlier.Cost, *later.Cost)
		looser := earlier.Bound != nil && result.Objective.Prefers(*later.Bound, *earlier.Bound)
		if worse || looser || later.Seconds < earlier.Seconds {
			t.Errorf("%+v follows %+v", later, earlier)
		}
	}
}

// requireEndAtGap also requires that the run did not go on after it was that near.
func requireEndAtGap(t *testing.T, result *agentd.Result, percent float64) {
	t.Helper()
	if result.Status != agentd.Feasible || result.Cause != agentd.GapReached || result.Reason != fmt.Sprint("the proved gap is within ", percent, "%") {
		t.Fatalf("want an end at %v%%, got %s", percent, verdictOf(result))
	}
	for i, point := range result.History {
		within := point.Cost != nil && point.Bound != nil && 100*(1-point.Cost.Float()/point.Bound.Float()) <= percent
		if within != (i == len(result.History)-1) {
			t.Errorf("point %d is on the wrong side of %v%%: %s", i, percent, verdictOf(result))
		}
	}
}

func jsonFile[T any](t *testing.T, value T) string {
	text, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return writeFile(t, "start.json", string(text))
}

func TestAWideProblemIsSolvedAlikeInEveryWay(t *testing.T) {
	w, text := newWays(t), wideProblem(t)
	path := writeFile(t, "wide.yaml", text)
	near, first := w.all(t, path, "--gap", "20"), w.all(t, path, "--gap", "100%")
	requireEndAtGap(t, near, 20)
	requireEndAtGap(t, first, 100)
	if first.Cost.Compare(*near.Cost) >= 0 {
		t.Fatalf("the first answer is worth %s already, so a start of %s would show nothing", first.Cost, near.Cost)
	}
	// A gap of 100% ends a run at its first answer, which shows where it began.
	requireStartedAt := func(t *testing.T, start *agentd.Result, path string, flags ...string) {
		t.Helper()
		if got := w.all(t, path, append(flags, "--gap", "100")...); !maps.Equal(got.Assignment, start.Assignment) {
			t.Errorf("the first answer is worth %s, and the start %s", got.Cost, start.Cost)
		}
	}
	for name, value := range near.Assignment {
		text = strings.Replace(text, "  "+name+": {", fmt.Sprintf("  %s: {initial_value: %s, ", name, value), 1)
	}
	hinted := writeFile(t, "hinted.yaml", text)

	t.Run("from a result", func(t *testing.T) { requireStartedAt(t, near, path, "--start", jsonFile(t, near)) })
	t.Run("from initial values", func(t *testing.T) { requireStartedAt(t, near, hinted) })
	t.Run("from a start in place of initial values", func(t *testing.T) {
		requireStartedAt(t, first, hinted, "--start", jsonFile(t, first.Assignment))
	})
	t.Run("from a partial start that breaks constraints", func(t *testing.T) {
		var zeros string
		for i := 2; i <= wideVariables; i++ {
			zeros += fmt.Sprintf("x%d: 0\n", i)
		}
		mustContain(t, harness.Run(t, "check", path, "--assignment", writeFile(t, "all.yaml", zeros+"x1: 0")).Stdout, "forbidden by")
		requireEndAtGap(t, w.all(t, path, "--gap", "100", "--start", writeFile(t, "zeros.yaml", zeros)), 100)
	})
	t.Run("to the smallest of the agents' gaps", func(t *testing.T) {
		got := together(t, w.agents(t, path, func(agent int) []string { return []string{"--gap", []string{"100", "90", "20", "50"}[agent]} }))
		if verdictOf(got) != verdictOf(near) {
			t.Errorf("got %s, want %s", verdictOf(got), verdictOf(near))
		}
	})
	t.Run("while following sensors", func(t *testing.T) {
		flags := []string{"--follow", "--gap", "100", "--start", jsonFile(t, near)}
		for _, command := range []string{"solve", "submit"} {
			w.runs++
			got := harness.NextJSON[*agentd.Result](w.start(t, append([]string{command, path}, flags...)...))
			requireEndAtGap(t, got, 100)
			if !maps.Equal(got.Assignment, near.Assignment) {
				t.Errorf("%s did not begin at the start: %s", command, verdictOf(got))
			}
		}
		for _, agent := range w.agents(t, path, func(int) []string { return flags }) {
			if got := harness.NextJSON[*agentd.Result](agent); *got.Cost != *near.Cost || got.Cause != agentd.GapReached {
				t.Errorf("an agent has %s", verdictOf(got))
			}
		}
	})
}

func TestANarrowProblemIsProvedWhateverTheGapAndTheStart(t *testing.T) {
	result := solve(t, triangle, "--gap", "100", "--start", writeFile(t, "start.yaml", "fan: false"))
	checkHistory(t, result)
	if result.Status != agentd.Optimal || result.Cost.String() != "2.5" || result.Cause != "" {
		t.Error(verdictOf(result))
	}
}

func TestANamedAlgorithmIgnoresInitialValues(t *testing.T) {
	text := succeed(t, "gen", "coloring", "--variables", "8")
	plain := solve(t, writeFile(t, "plain.yaml", text), "--algo", "cec")
	hinted := solve(t, writeFile(t, "hinted.yaml", strings.ReplaceAll(text, "{domain: d1", "{initial_value: 1, domain: d1")), "--algo", "cec")
	if !maps.Equal(plain.Assignment, hinted.Assignment) || plain.Stats.UtilRows != hinted.Stats.UtilRows {
		t.Errorf("got %v, and without the values %v", hinted.Assignment, plain.Assignment)
	}
}

func TestAWrongStartIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		"fan: true\ndsek: 1": `start.yaml:2: the problem has no variable "dsek"; did you mean "desk"?`,
		"\nhall: hot":        `start.yaml:2: "hot" is not in the domain of "hall"`,
	} {
		for _, command := range []string{"solve", "submit"} { // before there is any need of a server
			harness.Background(t, command, triangle, "--start", writeFile(t, "start.yaml", text)).Exits(1, want)
		}
	}
}

func TestTheReportChartsAWideRun(t *testing.T) {
	page := filepath.Join(t.TempDir(), "run.html")
	result := solve(t, writeFile(t, "wide.yaml", wideProblem(t)), "--gap", "20", "--report", page)
	mustContain(t, readFile(t, page), "Best utility and bound over time", fmt.Sprint("<title>", result.Cost, " at "), fmt.Sprint("<title>", result.Bound, " at "))
}
