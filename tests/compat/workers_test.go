package compat

import (
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// inBothOrders runs a test with the release first, and then with this checkout first.
func inBothOrders(t *testing.T, role string, test func(t *testing.T, first, second version, tasks []task)) {
	old, current := versions(t)
	tasks := distributedTasks(t, old)
	t.Run("old "+role, func(t *testing.T) { test(t, old, current, tasks) })
	t.Run("new "+role, func(t *testing.T) { test(t, current, old, tasks) })
}

func TestSubmitWorksWithWorkersOfTheOtherVersion(t *testing.T) {
	inBothOrders(t, "submit", func(t *testing.T, client, worker version, tasks []task) {
		s := worker.serve(t, t.TempDir())
		s.addWorker(t, worker)
		release := tasks[0].release
		chunked := newTask(t, release, "many chunks", release.generate(t, "random --variables 2 --domain 600 --density 1"), "dpop")
		for _, k := range append(slices.Clone(tasks), chunked) {
			k.require(t, proved(t, s.run(t, client, k.command("submit", k.path)...)))
		}
	})
}

// The senior worker schedules, and takes the first shards. So the two orders swap the versions' places in the tree too.
func TestOldAndNewWorkersShareEachRun(t *testing.T) {
	inBothOrders(t, "scheduler", func(t *testing.T, senior, junior version, tasks []task) {
		s := senior.serve(t, t.TempDir())
		s.addWorker(t, senior)
		s.addWorker(t, junior)
		// A beat that says "ready" may still be on its way to the scheduler.
		harness.Eventually(t, "a run was spread over both workers", func() bool {
			s.start(t, senior, "submit", tasks[0].path, "--run", "probe").Exits(0)
			return s.describe(t, senior, "probe").hosts() == "new old"
		})
		for _, client := range []version{senior, junior} {
			for _, k := range tasks {
				k.requireOfMixedRun(t, proved(t, s.run(t, client, k.command("submit", k.path, "--run", "r")...)))
				run := s.describe(t, client, "r")
				if run.hosts() != "new old" || run.Attempt != 1 {
					t.Errorf("%s from the %s submit: want one attempt on both workers, got %+v", k.name, client.name, run)
				}
			}
		}
	})
}

// A run that follows sensors never ends by itself, so it is sure to be under way when its worker leaves.
func TestADrainedWorkerHandsItsRunToTheOtherVersion(t *testing.T) {
	inBothOrders(t, "worker leaves", func(t *testing.T, leaving, staying version, tasks []task) {
		release := tasks[0].release
		s, home := leaving.serve(t, t.TempDir()), release.example("smart-home.yaml")
		worker := s.addWorker(t, leaving, "--drain-timeout", "1ms")
		submitter := s.start(t, leaving, "submit", home, "--run", "home", "--algo", "cec", "--follow", "--json")
		submitter.Stdout.Next()
		s.addWorker(t, staying)
		stop(t, worker.Process)
		submitter.Stdout.Next() // the new attempt has its first result, so it hears readings
		s.publishStorm(t)
		requireStormResult(t, release, submitter)
		if run := s.describe(t, staying, "home"); run.hosts() != staying.name {
			t.Errorf("the run is not on the %s worker: %+v", staying.name, run)
		}
	})
}
