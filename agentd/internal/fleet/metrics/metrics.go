// Package metrics holds a worker's Prometheus metrics. Every label has a fixed set of values, all there from the start.
package metrics

import (
	"net/http"
	"sync/atomic"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

const prefix = "cecdpop_"

// What may become of a slice.
const (
	Finished = "finished"
	Cut      = "cut"
	Returned = "returned"
)

// Metrics is safe for concurrent use. Its maps never change.
type Metrics struct {
	registry *prometheus.Registry

	Phases map[string]Phase
	// Runs is by status, or by state for those that failed or were cancelled.
	Runs        map[string]prometheus.Counter
	RunDuration prometheus.Histogram

	UtilRows, SearchRows, ValuesPruned, PairsPruned prometheus.Counter
	AgentsHosted, AttemptsLost                      prometheus.Counter
	Agents, RunsActive, RunsQueued, Workers         prometheus.Gauge
	QueueWait, StoreUsed, StoreLimit, StoreWritable prometheus.Gauge

	// Slices is by what became of those that this worker took.
	Slices                                  map[string]prometheus.Counter
	SlicesActive, SlicesDone, SlicesWaiting prometheus.Gauge

	// Bus is for endpoints. Rejected counts the messages that the bus delivered and a node refused.
	Bus      bus.Counters
	Rejected atomic.Uint64
}

// Phase counts the work of one phase.
type Phase struct{ Messages, Bytes, Seconds prometheus.Counter }

// New returns metrics with a registry of their own. Conn returns nil until there is a connection.
func New(pool *memory.Pool, conn func() *nats.Conn) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	f := factory{promauto.With(registry)}
	m := &Metrics{
		registry: registry, Phases: map[string]Phase{}, Runs: map[string]prometheus.Counter{}, Slices: map[string]prometheus.Counter{},
		UtilRows:      f.counter("util_rows_total", "Rows in UTIL messages.", nil),
		SearchRows:    f.counter("search_rows_total", "Rows that bounded search sent down the tree.", nil),
		ValuesPruned:  f.counter("values_pruned_total", "Values that arc consistency removed.", nil),
		PairsPruned:   f.counter("pairs_pruned_total", "Pairs of values that the consistency passes removed.", nil),
		AgentsHosted:  f.counter("agents_hosted_total", "Agents started on this worker.", nil),
		AttemptsLost:  f.counter("attempts_lost_total", "Attempts given up for a lost worker, counted by the scheduling worker.", nil),
		Agents:        f.gauge("agents", "Agents on this worker now."),
		RunsActive:    f.gauge("runs_active", "Runs with agents on this worker now."),
		RunsQueued:    f.gauge("runs_queued", "Runs that wait for room, in the whole deployment."),
		Workers:       f.gauge("workers", "Live workers that this one knows, itself included."),
		QueueWait:     f.gauge("queue_wait_seconds", "Time since the oldest queued run was submitted, or last started."),
		StoreUsed:     f.gauge("store_used_bytes", "Bytes in the fullest of the store's streams and its account."),
		StoreLimit:    f.gauge("store_limit_bytes", "The limit on those bytes, or 0 if JetStream tells of none."),
		StoreWritable: f.gauge("store_writable", "1 unless the store refused this worker's last write."),
		SlicesActive:  f.gauge("slices_active", "Slices under way on this worker now."),
		SlicesDone:    f.gauge("slices_done", "Finished slices of the runs under way, in the whole deployment."),
		SlicesWaiting: f.gauge("slices_waiting", "Slices that wait for a worker, in the whole deployment."),
		RunDuration: f.NewHistogram(prometheus.HistogramOpts{
			Name: prefix + "run_duration_seconds", Help: "Time from a run's submission to its end, counted by the scheduling worker.",
			Buckets: prometheus.ExponentialBuckets(0.01, 3, 13),
		}),
	}
	for _, phase := range codec.Phases() {
		labels := prometheus.Labels{"phase": phase}
		m.Phases[phase] = Phase{
			Messages: f.counter("messages_total", "Messages sent to other agents.", labels),
			Bytes:    f.counter("message_bytes_total", "Bytes in the bodies of those messages.", labels),
			Seconds:  f.counter("phase_seconds_total", "Time that nodes worked, without waiting and without the bus.", labels),
		}
	}
	for _, status := range []string{"optimal", "infeasible", "feasible", "unknown", "failed", "cancelled"} {
		m.Runs[status] = f.counter("runs_total", "Runs that ended, counted by the scheduling worker.", prometheus.Labels{"status": status})
	}
	for _, outcome := range []string{Finished, Cut, Returned} {
		m.Slices[outcome] = f.counter("slices_total", "Slices that this worker took, by what became of them.", prometheus.Labels{"outcome": outcome})
	}
	for reason, count := range map[string]*atomic.Uint64{
		"malformed": &m.Bus.Malformed, "oversized": &m.Bus.Oversized, "unknown_version": &m.Bus.UnknownVersion,
		"stale": &m.Bus.Stale, "repeated": &m.Bus.Repeated, "out_of_order": &m.Bus.Early, "rejected": &m.Rejected,
	} {
		f.NewCounterFunc(prometheus.CounterOpts(named("dropped_messages_total", "Messages received and dropped.", prometheus.Labels{"reason": reason})), reader(count))
	}
	f.NewCounterFunc(prometheus.CounterOpts(named("resends_total", "Messages and chunks sent again.", nil)), reader(&m.Bus.Resent))
	m.StoreWritable.Set(1)
	f.observe(pool, conn)
	return m
}

// observe adds the metrics whose values are kept elsewhere.
func (f factory) observe(pool *memory.Pool, conn func() *nats.Conn) {
	f.NewGaugeFunc(prometheus.GaugeOpts(named("memory_used_bytes", "Bytes of the budget that tables hold.", nil)), func() float64 { return float64(pool.Used()) })
	f.gauge("memory_budget_bytes", "This worker's budget for tables.").Set(float64(pool.Limit()))
	f.NewGaugeFunc(prometheus.GaugeOpts(named("nats_connected", "1 while connected to NATS.", nil)), func() float64 {
		if c := conn(); c != nil && c.IsConnected() {
			return 1
		}
		return 0
	})
	f.NewCounterFunc(prometheus.CounterOpts(named("nats_reconnects_total", "Times that the connection to NATS was made again.", nil)), func() float64 {
		if c := conn(); c != nil {
			return float64(c.Stats().Reconnects)
		}
		return 0
	})
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

type factory struct{ promauto.Factory }

func (f factory) counter(name, help string, labels prometheus.Labels) prometheus.Counter {
	return f.NewCounter(prometheus.CounterOpts(named(name, help, labels)))
}

func (f factory) gauge(name, help string) prometheus.Gauge {
	return f.NewGauge(prometheus.GaugeOpts(named(name, help, nil)))
}

func named(name, help string, labels prometheus.Labels) prometheus.Opts {
	return prometheus.Opts{Name: prefix + name, Help: help, ConstLabels: labels}
}

func reader(count *atomic.Uint64) func() float64 {
	return func() float64 { return float64(count.Load()) }
}
