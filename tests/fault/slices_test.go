//go:build unix

package fault

import (
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// heavy takes minutes to prove, and its bound rises steadily.
var heavy = gen.Random{Variables: 48, Domain: 3, Density: 0.4, Seed: 1}

// awaitRun asks from this process. Starting a command each time would take the processor from the workers.
func awaitRun(t *testing.T, s *server, name, what string, holds func(*agentd.Run) bool) {
	t.Helper()
	a := s.admin(t)
	harness.Eventually(t, what, func() bool { return holds(must(a.Run(t.Context(), name))(t)) })
}

func TestAutoSlicesAHeavyRunAndALateWorkerTakesItsShare(t *testing.T) {
	t.Parallel()
	s := startServer(t)
	startWorker(t, "--nats", s.address, "--name", "early", "--max-slices", "1", "--max-memory", "256MiB")
	submitter := harness.Background(t, "submit", writeProblem(t, heavy), "--nats", s.address, "--run", "heavy", "--json")
	submitter.Stderr.Await("Submitted run")
	awaitRun(t, s, "heavy", "the run was cut", func(run *agentd.Run) bool { return run.Slices != nil })
	late := startWorker(t, "--nats", s.address, "--name", "late", "--max-slices", "1", "--max-memory", "256MiB")
	awaitRun(t, s, "heavy", "both workers had slices", func(run *agentd.Run) bool { return len(run.Workers) == 2 })
	harness.Eventually(t, "the metrics showed them", func() bool {
		metrics := late.Metrics(t)
		return metrics["cecdpop_slices_active"] == 1 && metrics["cecdpop_slices_waiting"] > 0
	})
	requireOutput(t, harness.Run(t, "runs", "--nats", s.address), 0, " waiting  ")
	requireOutput(t, harness.Run(t, "cancel", "heavy", "--nats", s.address), 0, "")
	got := harness.Decode[agentd.Result](t, submitter.Wait(), 4)
	if got.Status != agentd.Feasible || got.Bound.Compare(*got.Cost) <= 0 || got.Slices.Waiting == 0 || got.Reason != "the run was cancelled" {
		t.Errorf("got %+v", got)
	}
}

func TestALongSliceIsCutAgainForAnIdleWorker(t *testing.T) {
	t.Parallel()
	s := startServer(t)
	worker := startWorker(t, "--nats", s.address, "--max-slices", "3", "--max-memory", "256MiB")
	requireOutput(t, harness.Run(t, "submit", writeProblem(t, heavy), "--nats", s.address, "--run", "heavy", "--slices", "2", "--detach"), 0, "heavy")
	awaitRun(t, s, "heavy", "a slice was cut, and its parts were taken", func(run *agentd.Run) bool {
		return run.Slices != nil && run.Slices.Cut > 1 && run.Slices.Running == 3
	})
	if cut := worker.Metrics(t)[`cecdpop_slices_total{outcome="cut"}`]; cut < 2 {
		t.Errorf("the metrics count %v cuts", cut)
	}
}

func TestWithoutTheQueueARunStaysWhole(t *testing.T) {
	t.Parallel()
	path := writeProblem(t, gen.Random{Variables: 9, Domain: 4, Density: 0.6})
	want := solve(t, path)
	sideBySide(t, map[string]string{
		"two streams":                account("max_streams: 2"),
		"the first release's rights": guest(`publish: ["dcop.>", "cecdpop.>", "$JS.API.>", "$SRV.>", "_INBOX.>"]`),
	}, func(t *testing.T, config string) {
		s := startServerWith(t, config)
		worker := startWorker(t, "--nats", s.address)
		worker.Stderr.Await("are not available")
		worker.Stderr.Await("worker ready")
		if got := requireSame(t, harness.Run(t, "submit", path, "--nats", s.address, "--slices", "8", "--json"), want); got.Slices != nil {
			t.Errorf("it has the slices %+v", got.Slices)
		}
	})
}

func TestWatchNamesTheSlice(t *testing.T) {
	t.Parallel()
	d, path := deployOne(t), writeProblem(t, gen.Random{Variables: 5, Domain: 3, Density: 1})
	watcher := d.start(t, "watch", "r", "--phase", "util")
	watcher.Stderr.Await("Watching")
	requireOutput(t, d.run(t, "submit", path, "--run", "r", "--algo", "dpop", "--slices", "3"), 0, " of 3 slices done")
	awaitOutput(t, watcher, " r[0] x", ": util #")
}
