package harness

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// Worker is a 'cecdpop worker' that serves its pages on loopback.
type Worker struct {
	*Process
	url string
}

// StartWorker launches a binary as a worker, and returns once it serves its pages. It may not be ready yet.
func StartWorker(t testing.TB, binary string, flags ...string) *Worker {
	t.Helper()
	p := Launch(t, CommandOf(t, binary, append([]string{"worker", "--http", "0", "--log-format", "json"}, flags...)...))
	return &Worker{p, p.LoggedURL("serving metrics")}
}

// Get fetches one of the worker's pages.
func (w *Worker) Get(t testing.TB, path string) (status int, page string) {
	t.Helper()
	response, err := http.Get(w.url + path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(body)
}

// Metrics returns each series by its name and labels.
func (w *Worker) Metrics(t testing.TB) map[string]float64 {
	t.Helper()
	_, page := w.Get(t, "/metrics")
	series := map[string]float64{}
	for line := range strings.Lines(page) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		cut := strings.LastIndexByte(line, ' ')
		value, err := strconv.ParseFloat(strings.TrimSpace(line[cut+1:]), 64)
		if err != nil {
			t.Fatal(err)
		}
		series[line[:cut]] = value
	}
	return series
}
