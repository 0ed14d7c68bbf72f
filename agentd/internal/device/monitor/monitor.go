// Package monitor serves the metrics and the health of a process in a run with devices. A metric that a worker also
// has keeps its name and meaning.
package monitor

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
)

// Monitor is safe for concurrent use. It shows the process that joined last, and its counters go on across them.
type Monitor struct {
	registry *prometheus.Registry
	work     work

	mutex     sync.Mutex
	live      *solve.Live
	hasResult bool
	// earlier counts the readings of the processes before.
	earlier struct{ taken, ignored uint64 }
}

// New returns a monitor that has no process yet.
func New() *Monitor {
	m := &Monitor{registry: prometheus.NewRegistry()}
	m.work = newWork(m.registry)
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), gauges{m})
	return m
}

// Attach makes the process that will run with these options report here.
func (m *Monitor) Attach(options *solve.Options) {
	options.OnJoin, options.OnResult = solve.Both(m.join, options.OnJoin), solve.Both(m.count, options.OnResult)
}

func (m *Monitor) join(live solve.Live) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.live != nil {
		taken, ignored := m.live.Readings()
		m.earlier.taken += taken
		m.earlier.ignored += ignored
	}
	m.live, m.hasResult = &live, false
}

func (m *Monitor) count(result *solve.Result) {
	m.work.count(result)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.hasResult = true
}

// status returns one that says "solving" until a process has joined.
func (m *Monitor) status() solve.LiveStatus {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.live == nil {
		return solve.LiveStatus{Format: solve.LiveStatusFormat, State: solve.Solving, Status: node.Unknown, Missing: []string{}, Held: []string{}}
	}
	return m.live.Status()
}

// obstacle says why the process is not ready, if it is not.
func (m *Monitor) obstacle() string {
	status := m.status()
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch {
	case status.State == solve.Stopped:
		return "stopped"
	case m.live == nil || !m.live.Conn.IsConnected():
		return "not connected to NATS"
	case len(status.Missing) > 0:
		return "waiting for " + strings.Join(status.Missing, ", ")
	case !m.hasResult:
		return "no result yet"
	default:
		return ""
	}
}

// Handler serves /metrics, /healthz, /readyz and /status.
func (m *Monitor) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(out, "ok") })
	mux.HandleFunc("GET /readyz", func(out http.ResponseWriter, _ *http.Request) {
		if obstacle := m.obstacle(); obstacle != "" {
			http.Error(out, obstacle, http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(out, "ok")
	})
	mux.HandleFunc("GET /status", func(out http.ResponseWriter, _ *http.Request) {
		out.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(out).Encode(m.status()) // fails only if the asker has gone
	})
	return mux
}
