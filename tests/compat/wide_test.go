package compat

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// hintedWideTask is a wide problem whose variables have initial values, which the release reads and ignores.
func hintedWideTask(t *testing.T, old, current version) task {
	t.Helper()
	text := strings.ReplaceAll(readFile(t, old.generate(t, wideProblem)), "{domain: d1", "{initial_value: 1, domain: d1")
	k := newTask(t, old, "hinted", writeFile(t, "hinted.yaml", text), "auto", "--max-memory", tightMemory)
	if alone := current.run(t, k.command("solve", k.path)...); !hasNewPhases(t, alone) {
		t.Fatalf("with no old node in it, the run should use the new phases: %v", alone)
	}
	return k
}

func hasNewPhases(t *testing.T, output harness.Output) bool {
	t.Helper()
	type counts struct{ Messages int }
	phases := harness.Decode[struct {
		Stats struct{ Phases map[string]counts }
	}](t, output, output.Code).Stats.Phases
	return phases["order"].Messages+phases["improve"].Messages+phases["shift"].Messages > 0
}

// requireGapOrProof checks the results of a mixed run with --gap, one from each process. Only a new root knows the gap.
func (k task) requireGapOrProof(t *testing.T, outputs ...harness.Output) (status string) {
	t.Helper()
	whole := harness.Decode[result](t, outputs[0], outputs[0].Code)
	for _, output := range outputs {
		share := harness.Decode[result](t, output, map[string]int{"optimal": 0, "feasible": exitStopped}[whole.Status])
		if share.Status != whole.Status || share.Cost != whole.Cost || hasNewPhases(t, output) {
			t.Fatalf("want %s %s by the released phases, got %v", whole.Status, whole.Cost, output)
		}
		maps.Copy(whole.Assignment, share.Assignment)
	}
	if whole.Status == "optimal" {
		k.require(t, whole)
		return whole.Status
	}
	k.requireTrueCost(t, whole)
	stopped := harness.Decode[struct {
		Reason string
		Bound  float64
	}](t, outputs[0], exitStopped)
	if optimum, _ := k.want.Cost.Float64(); stopped.Bound < optimum || stopped.Reason != "the proved gap is within 100%" {
		t.Errorf("the most utility is %v, but got %+v", optimum, stopped)
	}
	return whole.Status
}

func TestOneOldAgentMakesAWideRunFallBack(t *testing.T) {
	old, current := versions(t)
	s, k := current.serve(t, t.TempDir()), hintedWideTask(t, old, current)
	parts := current.split(t, k.path)
	agents := slices.Sorted(maps.Keys(parts))
	if !strings.Contains(readFile(t, parts[agents[0]]), "initial_value") {
		t.Fatal("the old agent's part has no initial value")
	}
	for _, c := range []struct{ name, root, gap, want string }{
		{"an old root", agents[0], "100", "optimal"},
		{"a new root", agents[1], "0", "optimal"},
		{"a new root with a gap", agents[1], "100", "feasible"},
	} {
		t.Run(c.name, func(t *testing.T) {
			processes := []*harness.Process{s.start(t, old, k.command("agent", parts[agents[0]], "--run", c.name, "--root", c.root)...)}
			for _, agent := range agents[1:] {
				processes = append(processes, s.start(t, current, k.command("agent", parts[agent], "--run", c.name, "--root", c.root, "--gap", c.gap)...))
			}
			var outputs []harness.Output
			for _, process := range processes {
				outputs = append(outputs, process.Wait())
			}
			if status := k.requireGapOrProof(t, outputs...); status != c.want || strings.Contains(outputs[0].Stderr, "initial_value") {
				t.Errorf("want %s and no warning, got %v", c.want, outputs[0])
			}
		})
	}
}

func TestAnOldWorkerEndsARunWithAGapAndAStartRightly(t *testing.T) {
	old, current := versions(t)
	k := hintedWideTask(t, old, current)
	submit := k.command("submit", k.path, "--run", "r", "--gap", "100", "--start", writeFile(t, "start.yaml", "x1: 4\nx2: 0"))
	for name, workers := range map[string][]version{"alone": {old}, "as the scheduler": {old, current}, "under a new scheduler": {current, old}} {
		t.Run(name, func(t *testing.T) {
			s := current.serve(t, t.TempDir())
			for _, worker := range workers {
				s.addWorker(t, worker)
			}
			harness.Eventually(t, "a run was spread over all workers", func() bool {
				s.start(t, current, "submit", old.example("coloring.yaml"), "--run", "probe").Exits(0)
				return len(s.describe(t, current, "probe").Workers) == len(workers)
			})
			k.requireGapOrProof(t, s.run(t, current, submit...))
			if run := s.describe(t, old, "r"); len(run.Workers) != len(workers) || run.Attempt != 1 {
				t.Errorf("want one attempt on all workers, got %+v", run)
			}
		})
	}
}

func TestTheReleaseReadsAResultThatEndedAtItsGap(t *testing.T) {
	old, current := versions(t)
	s, k := current.serve(t, t.TempDir()), hintedWideTask(t, old, current)
	s.addWorker(t, current)
	want := harness.Decode[result](t, s.run(t, current, k.command("submit", k.path, "--run", "r", "--gap", "100")...), exitStopped)
	got := harness.Decode[result](t, s.run(t, old, "result", "r", "--json"), exitStopped)
	if got.Status != "feasible" || got.Cost != want.Cost {
		t.Errorf("got %s %s, want feasible %s", got.Status, got.Cost, want.Cost)
	}
	k.requireTrueCost(t, got)
}
