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

// An old agent has no gap to stop at, and the smallest holds. So the run goes on to the proof.
func TestOneOldAgentMakesAWideRunFallBack(t *testing.T) {
	old, current := versions(t)
	s, k := current.serve(t, t.TempDir()), hintedWideTask(t, old, current)
	parts := current.split(t, k.path)
	agents := slices.Sorted(maps.Keys(parts))
	if !strings.Contains(readFile(t, parts[agents[0]]), "initial_value") {
		t.Fatal("the old agent's part has no initial value")
	}
	for name, root := range map[string]string{"leads": agents[0], "follows": agents[1]} {
		t.Run("the old agent "+name, func(t *testing.T) {
			processes := []*harness.Process{s.start(t, old, k.command("agent", parts[agents[0]], "--run", name, "--root", root)...)}
			for _, agent := range agents[1:] {
				processes = append(processes, s.start(t, current, k.command("agent", parts[agent], "--run", name, "--root", root, "--gap", "100")...))
			}
			k.requireOfMixedRun(t, combine(t, processes))
			for _, process := range processes {
				if hasNewPhases(t, process.Wait()) {
					t.Errorf("an agent used a new phase: %v", process.Wait())
				}
			}
			if warnings := processes[0].Wait().Stderr; strings.Contains(warnings, "initial_value") {
				t.Error(warnings)
			}
		})
	}
}

func TestAnOldWorkerTakesARunWithAGapAndAStartToItsProof(t *testing.T) {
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
			output := s.run(t, current, submit...)
			k.requireOfMixedRun(t, proved(t, output))
			if run := s.describe(t, old, "r"); hasNewPhases(t, output) || len(run.Workers) != len(workers) || run.Attempt != 1 {
				t.Errorf("want one attempt with the released phases on all workers, got %+v, %v", run, output)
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
