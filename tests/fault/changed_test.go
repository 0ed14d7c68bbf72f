//go:build unix

package fault

import (
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// removals each take the record of a run from under the workers.
var removals = map[string]func(a admin, run string){
	"its subject purged": func(a admin, run string) { a.purge(runsStream, "cecdpop.run."+run) },
	"its message deleted": func(a admin, run string) {
		stream := a.stream(runsStream)
		harness.Eventually(a, "the record was deleted", func() bool { // it may change in between
			return stream.DeleteMsg(a.Context(), must(stream.GetLastMsgForSubject(a.Context(), "cecdpop.run."+run))(a).Sequence) == nil
		})
	},
	"the stream purged":  func(a admin, _ string) { a.purge(runsStream, ">") },
	"the stream deleted": func(a admin, _ string) { check(a, a.js.DeleteStream(a.Context(), runsStream)) },
	"both streams deleted": func(a admin, _ string) {
		check(a, a.js.DeleteStream(a.Context(), runsStream))
		check(a, a.js.DeleteStream(a.Context(), dataStream))
	},
}

const removed = "removed from the store"

func TestARemovedRecordHoldsNoPlace(t *testing.T) {
	t.Parallel()
	sideBySide(t, removals, func(t *testing.T, remove func(admin, string)) {
		s := startServer(t)
		a, w := s.admin(t), s.addWorker(t, "--max-runs", "1")
		running, queued := s.follow(t, "running"), s.background(t, "submit", writeProblem(t, smallProblem), "--run", "queued")
		queued.Stderr.Await("no worker has room")
		a.purge(runsStream, "cecdpop.run.queued")
		requireOutput(t, queued.Wait(), 1, removed)
		remove(a, "running")
		requireOutput(t, running.Wait(), 1, removed)
		s.requireService(t)
		harness.Eventually(t, "the worker was idle", func() bool {
			metrics := w.Metrics(t)
			return metrics["cecdpop_runs_active"]+metrics["cecdpop_runs_queued"] == 0
		})
	})
}

func TestARunWhoseProblemIsGoneFailsAndSaysSo(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]func(admin){
		"purged":  func(a admin) { a.purge(dataStream, ">") },
		"a shard": func(a admin) { a.purge(dataStream, "cecdpop.data.*.work.shard.0.>") },
		"deleted": func(a admin) { check(a, a.js.DeleteStream(a.Context(), dataStream)) },
	}, func(t *testing.T, remove func(admin)) {
		s := startServer(t)
		a := s.admin(t)
		s.addWorker(t, "--max-runs", "1")
		s.follow(t, "busy")
		queued := s.background(t, "submit", writeProblem(t, smallProblem))
		queued.Stderr.Await("no worker has room")
		remove(a)
		a.purge(runsStream, "cecdpop.run.busy")
		requireOutput(t, queued.Wait(), 1, removed)
		s.requireService(t)
	})
}

func TestRunsInAStoreThatWasReplacedAreSeen(t *testing.T) {
	t.Parallel()
	type replacement struct {
		fromBackup bool
		runs       int
	}
	sideBySide(t, map[string]replacement{
		"by fewer": {runs: 1}, "by as many": {runs: 6}, "by more": {runs: 12},
		"by a backup and as many": {fromBackup: true, runs: 3}, "by a backup and more": {fromBackup: true, runs: 9},
	}, func(t *testing.T, r replacement) {
		s := startServer(t)
		gate, store, backup := startProxy(t, s.address), s.args[slices.Index(s.args, "--store")+1], t.TempDir()
		w := startWorker(t, "--nats", gate.address())
		restart := func(meanwhile func()) {
			s.Signal(syscall.SIGTERM)
			s.Wait()
			meanwhile()
			s.start(t) // on another port, so the worker stays away
		}
		reopen := func() { gate.target.Store(new(s.address)) }
		s.requireService(t, "--run", "before")
		restart(func() {
			if r.fromBackup {
				check(t, os.CopyFS(backup, os.DirFS(store)))
			}
		})
		reopen()
		s.requireService(t, "--run", "r0") // each has written its record three times
		harness.Eventually(t, "the worker saw both end", func() bool { return w.Metrics(t)[`cecdpop_runs_total{status="optimal"}`] == 2 })
		restart(func() {
			check(t, os.RemoveAll(store))
			check(t, os.CopyFS(store, os.DirFS(backup)))
		})
		a := s.admin(t)
		for i := range r.runs {
			must(a.submit(fmt.Sprint("r", i), smallProblem))(t)
		}
		reopen()
		for _, run := range a.awaitEnds() {
			if run.Status != agentd.Optimal {
				t.Errorf("got %+v", run)
			}
		}
	})
}
