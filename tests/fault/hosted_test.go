//go:build unix

package fault

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// The faults of a server that others run and use.
var (
	storeFilled   = fault{name: "store filled", inject: (*trial).fillStore, config: limitedStore, continues: true}
	runPurged     = fault{name: "run purged", inject: (*trial).purgeRun}
	loginsRefused = fault{name: "logins refused", inject: (*trial).refuseLogins, config: func(*rand.Rand) string { return guest("") }, continues: true}
	linksSlowed   = fault{name: "links slowed", inject: (*trial).slowLinks, continues: true}
)

func limitedStore(random *rand.Rand) string {
	return []string{smallServer, account("max_file: 512KB"), ""}[random.IntN(3)]
}

// later does something after up to some seconds, or else once the run is over.
func (r *trial) later(seconds float64, mend func()) {
	r.mend, r.mendAfter = mend, time.Duration(seconds*r.random.Float64()*float64(time.Second))
}

func (r *trial) fillStore() {
	a, size := r.servers[0].admin(r), []int{4 << 10, 64 << 10, 400 << 10}[r.random.IntN(3)]
	if r.config != "" {
		r.later(10, a.crowd(size))
	} else {
		a.edit(dataStream, bounded(512<<10, -1))
		harness.Eventually(r, "a worker secured the stream", func() bool { return r.logged("now refuses new messages") })
		a.fill("cecdpop.data.other", size)
		r.later(10, func() { a.purge(dataStream, "cecdpop.data.other.>") })
	}
	r.mayFailWith, r.cause = []string{serverFull, accountFull, bytesFull}, agentd.StoreFull
	r.trap.release()
}

func (r *trial) logged(text string) bool {
	return slices.ContainsFunc(r.workers, func(w *harness.Worker) bool { return strings.Contains(w.Stderr.String(), text) })
}

func (r *trial) purgeRun() {
	a, ways := r.servers[0].admin(r), slices.Sorted(maps.Keys(removals))
	switch way := r.random.IntN(len(ways) + 2); way - len(ways) {
	case 0:
		a.purge(dataStream, ">")
	case 1:
		check(r, a.js.DeleteStream(r.Context(), dataStream))
	default:
		removals[ways[way]](a, runName)
		r.isRemoved = true
	}
	r.mayFailWith = []string{removed}
	r.trap.release()
}

func (r *trial) refuseLogins() {
	s, refusals := r.servers[0], 4+r.random.IntN(40)
	s.reload(r, guestLockedOut)
	r.trap.release()
	harness.Eventually(r, "logins were refused", func() bool { return strings.Count(s.Stderr.String(), "authentication error") >= refusals })
	s.reload(r, guest(""))
}

func (r *trial) slowLinks() {
	for _, p := range r.proxies {
		if p == r.held || r.random.IntN(2) == 0 {
			p.slow(20_000+r.random.Int64N(200_000), time.Duration(r.random.IntN(300))*time.Millisecond)
		}
	}
	r.later(20, func() {
		for _, p := range r.proxies {
			p.slow(0, 0)
		}
	})
	r.trap.release()
}

// awaitSubmitter also mends the fault, when its time has come or once the submitter is done.
func (r *trial) awaitSubmitter() harness.Output {
	done := make(chan harness.Output, 1)
	go func() { done <- r.submitter.Wait() }()
	if r.mend != nil {
		select {
		case output := <-done:
			done <- output
		case <-time.After(r.mendAfter):
		}
		r.mend()
	}
	return <-done
}

// requireTrueCause checks a run that failed: its submitter has said why, and its record agrees.
func (r *trial) requireTrueCause(output harness.Output) {
	if output.Code != 1 || !slices.ContainsFunc(r.mayFailWith, func(words string) bool { return strings.Contains(output.Stderr, words) }) {
		r.Fatalf("the run did not fail with any of %q: %v", r.mayFailWith, output)
	}
	if r.isRemoved {
		return
	}
	for _, run := range r.servers[0].admin(r).awaitEnds() {
		if run.Name == runName && r.cause != "" && (run.State != agentd.Failed || run.Cause != r.cause) {
			r.Errorf("the record says %+v", run)
		}
	}
}

// requireRecovery shows that every worker lives, is ready, holds no place, and takes the next run.
func (r *trial) requireRecovery(args []string, want agentd.Result) {
	for _, w := range r.workers {
		awaitReadiness(r, w, true)
		harness.Eventually(r, "the worker was idle", func() bool { return w.Metrics(r)["cecdpop_runs_active"] == 0 })
	}
	requireSame(r, r.run(r, append([]string{"submit", "--json"}, args...)...), want)
}
