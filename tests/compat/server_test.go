package compat

import (
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// server is a 'cecdpop server' on loopback, which commands of either version can use.
type server struct {
	*harness.Process
	url string
}

func (v version) serve(t *testing.T, store string, flags ...string) server {
	t.Helper()
	p := v.start(t, append([]string{"server", "--listen", "127.0.0.1:0", "--store", store, "--log-format", "json"}, flags...)...)
	return server{p, p.LoggedURL("server ready")}
}

func (s server) start(t *testing.T, v version, args ...string) *harness.Process {
	t.Helper()
	return v.start(t, append(slices.Clone(args), "--nats", s.url)...)
}

func (s server) run(t *testing.T, v version, args ...string) harness.Output {
	t.Helper()
	return s.start(t, v, args...).Wait()
}

// addWorker starts a worker with its version's name, and waits until it is ready.
func (s server) addWorker(t *testing.T, v version, flags ...string) *harness.Worker {
	t.Helper()
	worker := harness.StartWorker(t, v.binary, append([]string{"--nats", s.url, "--name", v.name}, flags...)...)
	worker.Stderr.Await("worker ready")
	return worker
}

// stop ends a process as an update does.
func stop(t *testing.T, p *harness.Process) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("it needs SIGTERM")
	}
	p.Signal(syscall.SIGTERM)
	p.Exits(0)
}

// listedRun is an entry of 'runs --json'.
type listedRun struct {
	Attempt int
	Workers []struct {
		Name   string
		Agents int
	}
}

func (s server) describe(t *testing.T, v version, name string) listedRun {
	t.Helper()
	return harness.Decode[struct{ Runs []listedRun }](t, s.run(t, v, "runs", name, "--json"), 0).Runs[0]
}

// hosts names the workers that have some of the run's agents, as in "new old".
func (r listedRun) hosts() string {
	var names []string
	for _, worker := range r.Workers {
		if worker.Agents > 0 {
			names = append(names, worker.Name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}
