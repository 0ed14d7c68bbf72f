package agentd

import (
	"net/http"

	"github.com/cecdpop/cecdpop/agentd/internal/device/monitor"
)

// Monitor shows a process that follows sensors or takes part with devices, once it is given as [Options.Monitor].
// It may serve one call after another, and its counters then go on.
type Monitor struct{ inner *monitor.Monitor }

// NewMonitor returns a monitor with a registry of its own.
func NewMonitor() *Monitor { return &Monitor{monitor.New()} }

// Handler serves Prometheus metrics on /metrics, liveness on /healthz, and the [LiveStatus] on /status.
// /readyz answers 200 while the process is connected, has had a result and waits for no agent.
func (m *Monitor) Handler() http.Handler { return m.inner.Handler() }
