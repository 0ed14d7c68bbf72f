//go:build cluster

package cluster

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func TestASlicedRun(t *testing.T) {
	s := &slicedRun{logs: map[string]func() string{}}
	runSteps(t, newRelease(t), []step{
		{"begin on two workers", s.begin},
		{"a rolling update in the middle", s.rollingUpdate},
		{"scaling to five gives every pod slices", s.scaleUp},
		{"no finished slice was done again", s.countSlices},
	})
}

// slicedRun follows the log of every worker that the run meets. A log can be read once its pod has gone.
type slicedRun struct{ logs map[string]func() string }

const finishedSlices = `cecdpop_slices_total{outcome="finished"}`

// awaitShares waits until each of so many workers has finished a slice, and checks that the run is not over.
func (s *slicedRun) awaitShares(t *testing.T, r *release, count int) {
	for _, worker := range r.awaitWorkers(t, count) {
		if s.logs[worker] == nil {
			s.logs[worker] = r.follow(t, worker)
		}
		eventually(t, func() error {
			if r.metric(t, worker, finishedSlices) == 0 {
				return fmt.Errorf("%s has finished no slice", worker)
			}
			return nil
		})
	}
	run := r.record(t, "sliced")
	t.Logf("with %d workers: %+v", count, run.Slices)
	if run.State != "running" {
		t.Fatalf("the run ended too soon to show anything: %+v", run)
	}
}

func (s *slicedRun) begin(t *testing.T, r *release) {
	// Five such workers leave a small node room for Kubernetes itself.
	r.install(t, "--set", "worker.replicas=2,worker.leafNode.enabled=true,worker.resources.limits.cpu=250m",
		"--set", "worker.maxSlices=1,nats.persistence.enabled=false")
	r.awaitWorkers(t, 2)
	// Together they take about three minutes over it, most of it after the last change.
	r.submit(t, "sliced", cliques(1, 10, 14), "--algo=dpop", "--slices=392", "--timeout", (4 * patience).String())
	s.awaitShares(t, r, 2)
}

func (s *slicedRun) rollingUpdate(t *testing.T, r *release) {
	r.upgrade(t, 2, "worker.podLabels.round=second")
	s.awaitShares(t, r, 2)
	if len(s.logs) != 4 {
		t.Errorf("the run has met %d workers, not two old and two new", len(s.logs))
	}
}

func (s *slicedRun) scaleUp(t *testing.T, r *release) {
	r.upgrade(t, 5, "worker.replicas=5")
	s.awaitShares(t, r, 5)
}

func (s *slicedRun) countSlices(t *testing.T, r *release) {
	run := r.await(t, "sliced")
	r.uninstall(t)
	finishedBy := map[string]string{}
	for worker, log := range s.logs {
		before := len(finishedBy)
		for line := range strings.Lines(log()) {
			var entry struct{ Msg, Slice string }
			check(t, json.Unmarshal([]byte(line), &entry))
			switch {
			case entry.Msg == "slice was ended by another worker", entry.Msg == "slice finished" && finishedBy[entry.Slice] != "":
				t.Errorf("%s did a slice again: %s", worker, line)
			case entry.Msg == "slice finished":
				finishedBy[entry.Slice] = worker
			}
		}
		t.Logf("%s finished %d slices", worker, len(finishedBy)-before)
	}
	if len(finishedBy) != run.Slices.Done {
		t.Errorf("the logs show %d finished slices, and the run %+v", len(finishedBy), run.Slices)
	}
}
