package compat

import (
	"net/http"
	"strings"
	"testing"
)

func TestNoMetricIsGone(t *testing.T) {
	old, current := versions(t)
	requireKept(t, old.metrics(t), current.metrics(t),
		`cecdpop_messages_total{phase="util"}`, `cecdpop_run_duration_seconds_bucket{le="0.01"}`, "# TYPE cecdpop_runs_active gauge", "/readyz")
}

// metrics gives a worker's own series with their labels and types, and the pages that it serves.
func (v version) metrics(t *testing.T) facts {
	found, s := facts{}, v.serve(t, t.TempDir())
	worker := s.addWorker(t, v)
	s.start(t, v, "submit", v.example("radio-links.yaml")).Exits(0)
	for series := range worker.Metrics(t) {
		if strings.HasPrefix(series, "cecdpop_") {
			found[series] = true
		}
	}
	for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
		status, page := worker.Get(t, path)
		found[path] = status == http.StatusOK
		for line := range strings.Lines(page) {
			if strings.HasPrefix(line, "# TYPE cecdpop_") {
				found[strings.TrimSpace(line)] = true
			}
		}
	}
	return found
}
