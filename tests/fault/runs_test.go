//go:build unix

package fault

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

var smallProblem = gen.Random{Variables: 11, Domain: 4, Density: 0.4, Hard: 0.2, Seed: 1}

func TestWorkersAgreeWithSolve(t *testing.T) {
	t.Parallel()
	d := deployOne(t)
	for _, algorithm := range agentd.Algorithms() {
		for _, settings := range []generator{smallProblem, gen.Meetings{People: 6, Meetings: 4, Slots: 4, Attendees: 2, Seed: 1}} {
			args := []string{writeProblem(t, settings), "--algo", string(algorithm)}
			var before []map[string]float64
			for _, w := range d.workers {
				before = append(before, w.Metrics(t))
			}
			want := solve(t, args...)
			got := requireSame(t, d.run(t, append([]string{"submit", "--json"}, args...)...), want)
			if got.Stats.UtilRows != want.Stats.UtilRows || got.Stats.Agents != want.Stats.Agents {
				t.Errorf("%s: the workers counted %+v, and solve %+v", algorithm, got.Stats, want.Stats)
			}
			for i, w := range d.workers {
				if series := `cecdpop_messages_total{phase="hello"}`; w.Metrics(t)[series] == before[i][series] {
					t.Errorf("%s: worker %d did nothing", algorithm, i)
				}
			}
		}
	}
	harness.Eventually(t, "all runs were counted", func() bool { return d.sum(t, `cecdpop_runs_total{status="optimal"}`) >= 11 })
}

func TestFiftyRunsAtOnce(t *testing.T) {
	d := deployOne(t)
	var idle []map[string]float64
	for _, w := range d.workers {
		harness.Eventually(t, "the worker was idle", func() bool { return w.Metrics(t)["cecdpop_runs_active"] == 0 })
		idle = append(idle, w.Metrics(t))
	}
	var paths []string
	var wanted []agentd.Result
	for seed := range uint64(10) {
		paths = append(paths, writeProblem(t, gen.Random{Variables: 14, Domain: 6, Density: 0.4, Seed: seed}))
		wanted = append(wanted, solve(t, paths[seed]))
	}
	trap := d.arm(inPhase(codec.PhaseHello), 1) // no run ends until all are in
	var submitters []*harness.Process
	for _, path := range slices.Repeat(paths, 5) {
		submitters = append(submitters, d.start(t, "submit", path, "--json"))
	}
	for _, submitter := range submitters {
		submitter.Stderr.Await("Submitted run")
	}
	trap.release()
	for i, submitter := range submitters {
		requireSame(t, submitter.Wait(), wanted[i%len(wanted)])
	}
	for i, w := range d.workers {
		var now map[string]float64
		grown := func(series string) float64 { return now[series] - idle[i][series] }
		harness.Eventually(t, "the worker shrank to its idle size", func() bool {
			now = w.Metrics(t)
			return now["cecdpop_memory_used_bytes"] == 0 && grown("go_goroutines") <= 0 && grown("go_memstats_heap_alloc_bytes") < 2<<20 &&
				(runtime.GOOS != "linux" || grown("process_resident_memory_bytes") < 16<<20)
		})
		t.Logf("worker %d: goroutines %v -> %v, resident %.0f -> %.0f MiB", i, idle[i]["go_goroutines"], now["go_goroutines"],
			idle[i]["process_resident_memory_bytes"]/(1<<20), now["process_resident_memory_bytes"]/(1<<20))
		if len(now) != len(idle[i]) {
			t.Errorf("the worker had %d series of metrics, and now has %d", len(idle[i]), len(now))
		}
	}
}

func TestRunsWaitForAWorkerAndOutliveTheServer(t *testing.T) {
	t.Parallel()
	server, path := startServer(t), writeProblem(t, smallProblem)
	run := func(args ...string) harness.Output { return harness.Run(t, append(args, "--nats", server.address)...) }
	requireOutput(t, run("runs", "--json"), 0, `{"runs":[]}`)
	requireOutput(t, run("result", "night.1"), 1, "no such run")
	requireOutput(t, run("submit", path, "--run", "night.1", "--detach", "--report", "later.html"), 0, "is queued: no worker")
	requireOutput(t, run("submit", path, "--run", "night.1", "--algo", "cec"), 1, "another problem or other options")
	requireOutput(t, run("submit", path, "--timeout", "2s"), 4, "the time limit was reached")
	requireOutput(t, run("result", "night.1", "--wait=false"), 4, "is queued")
	leaver := harness.Background(t, "submit", path, "--run", "left", "--nats", server.address)
	leaver.Stderr.Await("Submitted run")
	leaver.Signal(syscall.SIGINT)
	requireOutput(t, leaver.Wait(), 4, "goes on")
	requireOutput(t, run("cancel", "left"), 0, "is cancelled")

	server.Signal(syscall.SIGKILL)
	server.Wait()
	server.start(t)
	startWorker(t, "--nats", server.address)
	want, report := solve(t, path), filepath.Join(t.TempDir(), "report.html")
	requireSame(t, run("result", "night.1", "--json", "--report", report), want)
	if page := string(must(os.ReadFile(report))(t)); !strings.Contains(page, "problem.yaml") {
		t.Error("the report does not name the problem")
	}
	requireOutput(t, run("result", "left"), 4, "cancelled")
	requireOutput(t, run("cancel", "night.1"), 0, "already ended")
	requireOutput(t, run("runs"), 0, "night.1")
	requireOutput(t, run("submit", path, "--run", "night.1", "--expect-cost", want.Cost.String()), 0, "optimal")
	requireOutput(t, run("submit", path, "--expect-cost", "-1"), 1, "expected cost -1, got "+want.Cost.String())
}

func TestAttemptsAreBoundedAndDrainingCostsNone(t *testing.T) {
	t.Parallel()
	d, path := deployOne(t, "--drain-timeout", "0"), writeProblem(t, smallProblem)
	trap := d.arm(inPhase(codec.PhaseUtil), 1)
	submitter := d.start(t, "submit", path, "--max-attempts", "1", "--json")
	held := trap.await(t)
	drained := d.workers[0]
	if drained == d.behind(held) {
		drained = d.workers[1]
	}
	drained.Signal(syscall.SIGTERM)
	requireOutput(t, drained.Wait(), 0, "run handed over")
	trap.release()
	requireSame(t, submitter.Wait(), solve(t, path))

	trap = d.arm(inPhase(codec.PhaseUtil), 1)
	submitter = d.start(t, "submit", path, "--max-attempts", "1")
	d.behind(trap.await(t)).Signal(syscall.SIGKILL)
	requireOutput(t, submitter.Wait(), 1, "was lost in attempt 1")
}

func TestJunkIsCountedAndChangesNothing(t *testing.T) {
	t.Parallel()
	d, path := deployOne(t), writeProblem(t, smallProblem)
	trap := d.arm(inPhase(codec.PhaseElect), 1)
	submitter := d.start(t, "submit", path, "--run", "r", "--json")
	trap.await(t)
	conn := must(nats.Connect(d.servers[0].address))(t)
	defer conn.Close()
	for reason, payload := range map[string][]byte{
		"malformed":       []byte("\xdf\xff\xff\xff\xff"),
		"unknown_version": []byte("\x81\xa1v\x02"),
		"stale":           (&bus.Envelope{Attempt: 1 << 40, Seq: 1, Phase: "util", Body: []byte{0}}).Append(nil),
	} {
		harness.Eventually(t, "a message was dropped as "+reason, func() bool {
			for _, subject := range []string{bus.AgentSubject("r", "x1", "x2", "util"), "cecdpop.beat", "cecdpop.changed.r"} {
				if err := conn.Publish(subject, payload); err != nil {
					t.Fatal(err)
				}
			}
			return d.sum(t, `cecdpop_dropped_messages_total{reason="`+reason+`"}`) > 0
		})
	}
	trap.release()
	requireSame(t, submitter.Wait(), solve(t, path))
}

func TestHealthDoesNotDependOnNATSButReadinessDoes(t *testing.T) {
	t.Parallel()
	server := startServer(t)
	gate := startProxy(t, routeAddress()) // where nothing listens
	w := startWorker(t, "--nats", gate.address())
	expect := func(ready int) {
		t.Helper()
		harness.Eventually(t, fmt.Sprint("/readyz answered ", ready), func() bool {
			status, _ := w.Get(t, "/readyz")
			return status == ready
		})
		if status, _ := w.Get(t, "/healthz"); status != http.StatusOK {
			t.Errorf("/healthz answered %d", status)
		}
	}
	w.Stderr.Await("waiting for one")
	expect(http.StatusServiceUnavailable)
	gate.target.Store(&server.address)
	expect(http.StatusOK)
	path := writeProblem(t, smallProblem)
	requireOutput(t, harness.Run(t, "submit", path, "--nats", server.address), 0, "optimal")
	server.Signal(syscall.SIGTERM)
	requireOutput(t, server.Wait(), 0, "")
	expect(http.StatusServiceUnavailable)

	// A server that has lost its store.
	empty := startServer(t)
	gate.target.Store(&empty.address)
	requireOutput(t, harness.Run(t, "submit", path, "--nats", empty.address), 0, "optimal")

	harness.Eventually(t, "the worker was idle", func() bool { return w.Metrics(t)["cecdpop_runs_active"] == 0 })
	empty.Signal(syscall.SIGKILL)
	w.Stderr.Await("JetStream does not answer")
	w.Signal(syscall.SIGTERM)
	requireOutput(t, w.Wait(), 0, "draining")
}
