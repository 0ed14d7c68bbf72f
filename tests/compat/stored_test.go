package compat

import (
	"fmt"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestRunsQueuedByTheReleaseAreSolvedAfterAnUpdate(t *testing.T) {
	old, current := versions(t)
	store := t.TempDir()
	tasks := append(distributedTasks(t, old),
		newTask(t, old, "many shards", old.generate(t, "coloring --variables 600 --density 0.001"), "dpop"),
		newTask(t, old, "rooted", old.generate(t, loopyProblem), "cec", "--root", "x2"),
		newTask(t, old, "stormy", old.example("smart-home.yaml"), "bfs", "--set", "wind=storm"))
	s := old.serve(t, store)
	var submitters []*harness.Process // all at once, since each listens for a worker for a moment
	for i, k := range tasks {
		submitters = append(submitters, s.start(t, old, k.command("submit", k.path, "--run", fmt.Sprint("r", i), "--detach")...))
	}
	for _, submitter := range submitters {
		submitter.Exits(0)
	}
	stop(t, s.Process)

	s = current.serve(t, store)
	s.addWorker(t, current, "--max-runs", "1")
	for i, k := range tasks {
		k.require(t, proved(t, s.run(t, current, "result", fmt.Sprint("r", i), "--json")))
	}
}

func TestResultsStoredByTheReleaseOpenWholeAfterAnUpdate(t *testing.T) {
	old, current := versions(t)
	store, loopy := t.TempDir(), old.generate(t, loopyProblem)
	s := old.serve(t, store)
	s.start(t, old, "submit", loopy, "--run", "cancelled", "--detach").Exits(0)
	s.start(t, old, "cancel", "cancelled").Exits(0)
	worker := s.addWorker(t, old)
	codes := map[string]int{"cancelled": exitStopped}
	for name, run := range map[string]struct {
		code int
		args []string
	}{
		"optimal":    {0, []string{loopy, "--algo", "cec", "--report", filepath.Join(t.TempDir(), "report.html")}},
		"rounded":    {0, []string{writeFile(t, "penalised.yaml", penalised)}},
		"searched":   {0, []string{old.generate(t, wideProblem), "--max-memory", tightMemory}},
		"infeasible": {exitInfeasible, []string{old.generate(t, infeasibleProblem)}},
		"unknown":    {exitStopped, []string{old.generate(t, wideProblem), "--max-memory", tightMemory, "--algo", "dpop"}},
	} {
		s.start(t, old, append([]string{"submit", "--run", name}, run.args...)...).Exits(run.code)
		codes[name] = run.code
	}
	stop(t, worker.Process)
	stored := s.storedRuns(t, old, codes)
	stop(t, s.Process)

	s = current.serve(t, store)
	s.addWorker(t, current) // it must leave them alone
	requireKept(t, stored, s.storedRuns(t, current, codes),
		"result optimal .status = optimal", "result rounded .rounded_to = 9", "runs cancelled .runs[].state = cancelled", "the report names x7")
}

var variableName = regexp.MustCompile(`>(x\d+)<`)

// storedRuns gives every value that a version reads of some runs, whose exit codes are known.
func (s server) storedRuns(t *testing.T, v version, codes map[string]int) facts {
	found := facts{}
	for name, code := range codes {
		for command, output := range map[string]harness.Output{
			"result": s.start(t, v, "result", name, "--json").Exits(code),
			"runs":   s.start(t, v, "runs", name, "--json").Exits(0),
		} {
			for value := range valuesOf(t, output.Stdout) {
				found[command+" "+name+" "+value] = true
			}
		}
	}
	report := filepath.Join(t.TempDir(), "report.html")
	s.start(t, v, "result", "optimal", "--report", report).Exits(0)
	for _, name := range variableName.FindAllStringSubmatch(readFile(t, report), -1) {
		found["the report names "+name[1]] = true
	}
	return found
}
