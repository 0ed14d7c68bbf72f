package compat

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// Arguments of 'gen'.
const (
	// loopyProblem has cross edges, and hard constraints for every pass to prune with.
	loopyProblem      = "random --variables 7 --domain 6 --density 0.6 --hard 0.4 --seed 3"
	infeasibleProblem = "random --variables 6 --domain 3 --density 1 --hard 1 --unplanted"
	// meetingsProblem has agents with several variables.
	meetingsProblem = "meetings --people 5 --meetings 4 --slots 5 --attendees 2"
	// wideProblem needs tables many times the size of tightMemory, so auto must bound and search.
	wideProblem = "random --variables 9 --domain 5 --density 0.9 --hard 0.1 --seed 2"
	tightMemory = "8KiB"
)

// result is the JSON result as a user of the release reads it. agentd.Result would follow any change of the product.
type result struct {
	Status     string
	Cost       json.Number
	Assignment map[string]json.RawMessage
	Stats      struct {
		UtilRows    int64 `json:"util_rows"`
		MaxUtilRows int64 `json:"max_util_rows"`
		SearchRows  int64 `json:"search_rows"`
	}
}

// proved decodes the result of a run that must have ended in a proof.
func proved(t *testing.T, output harness.Output) result {
	t.Helper()
	if harness.Decode[result](t, output, output.Code).Status == "infeasible" {
		return harness.Decode[result](t, output, exitInfeasible)
	}
	return harness.Decode[result](t, output, 0)
}

// task is a problem and the flags to solve it with, and what the release makes of them in one process.
type task struct {
	name, path, algorithm string
	flags                 []string
	release               version
	want                  result
}

func newTask(t *testing.T, release version, name, path, algorithm string, flags ...string) task {
	t.Helper()
	k := task{name: name + " " + algorithm, path: path, algorithm: algorithm, release: release}
	k.flags = []string{"--algo", algorithm, "--json", "--timeout", "2m"} // versions that misread each other may wait for ever
	return k.with(t, flags...)
}

// with returns the task with more flags.
func (k task) with(t *testing.T, flags ...string) task {
	t.Helper()
	k.flags = slices.Concat(k.flags, flags)
	k.want = proved(t, k.release.run(t, k.command("solve", k.path)...))
	return k
}

func (k task) command(words ...string) []string { return slices.Concat(words, k.flags) }

// distributedTasks are small enough to run with a process for each agent.
func distributedTasks(t *testing.T, release version) (tasks []task) {
	t.Helper()
	for _, problem := range []struct{ name, path, status string }{
		{"loopy", release.generate(t, loopyProblem), "optimal"},
		{"meetings", release.generate(t, meetingsProblem), "optimal"},
		{"infeasible", release.generate(t, infeasibleProblem), "infeasible"},
	} {
		for _, algorithm := range algorithms {
			k := newTask(t, release, problem.name, problem.path, algorithm)
			if k.want.Status != problem.status {
				t.Fatalf("%s is %s, but was chosen to be %s", k.name, k.want.Status, problem.status)
			}
			tasks = append(tasks, k)
		}
	}
	wide := newTask(t, release, "wide", release.generate(t, wideProblem), "auto", "--max-memory", tightMemory)
	if wide.want.Stats.SearchRows == 0 {
		t.Fatal("the wide problem needs no search")
	}
	return append(tasks, wide)
}

// require compares a result with the release's. The named algorithms are pinned down to their rows.
// Auto may change its ways, and so choose another assignment of the same cost.
func (k task) require(t *testing.T, got result) {
	t.Helper()
	switch {
	case got.Status != k.want.Status || got.Cost != k.want.Cost:
		t.Errorf("%s: got %s %s, and the release %s %s", k.name, got.Status, got.Cost, k.want.Status, k.want.Cost)
	case got.Status == "infeasible": // the rows depend on who notices first
	case k.algorithm == "auto":
		k.requireTrueCost(t, got)
	case !reflect.DeepEqual(got.Assignment, k.want.Assignment):
		t.Errorf("%s: got %s, and the release %s", k.name, got.Assignment, k.want.Assignment)
	case got.Stats != k.want.Stats:
		t.Errorf("%s: got %+v, and the release %+v", k.name, got.Stats, k.want.Stats)
	}
}

func (k task) requireTrueCost(t *testing.T, got result) {
	t.Helper()
	values, err := json.Marshal(got.Assignment)
	must(t, err)
	priced := harness.Decode[result](t, k.release.run(t, "check", k.path, "--assignment", writeFile(t, "values.json", string(values)), "--json"), 0)
	if priced.Cost != got.Cost {
		t.Errorf("%s: %s costs %s, not %s", k.name, values, priced.Cost, got.Cost)
	}
}

// requireOfMixedRun is require for a run with old nodes in it. They know no way but search for what is too wide,
// so a run without one has not tested it.
func (k task) requireOfMixedRun(t *testing.T, got result) {
	t.Helper()
	k.require(t, got)
	if k.want.Stats.SearchRows > 0 && got.Stats.SearchRows == 0 {
		t.Errorf("%s: the run did not search", k.name)
	}
}
