package monitor

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/codec"
)

const prefix = "cecdpop_"

// work adds up the results.
type work struct {
	results, messages, bytes, seconds *prometheus.CounterVec
	utilRows, searchRows              prometheus.Counter
	duration                          prometheus.Histogram
}

func newWork(registry prometheus.Registerer) work {
	f := promauto.With(registry)
	counters := func(name, help, label string, values []string) *prometheus.CounterVec {
		vector := f.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, []string{label})
		for _, value := range values {
			vector.WithLabelValues(value)
		}
		return vector
	}
	return work{
		results:    counters("results_total", "Solves that came to a result.", "status", []string{node.Optimal, node.Infeasible, node.Feasible, node.Unknown}),
		messages:   counters("messages_total", "Messages sent to other agents.", "phase", codec.Phases()),
		bytes:      counters("message_bytes_total", "Bytes in the bodies of those messages.", "phase", codec.Phases()),
		seconds:    counters("phase_seconds_total", "Time that nodes worked, without waiting and without the bus.", "phase", codec.Phases()),
		utilRows:   f.NewCounter(prometheus.CounterOpts{Name: prefix + "util_rows_total", Help: "Rows in UTIL messages."}),
		searchRows: f.NewCounter(prometheus.CounterOpts{Name: prefix + "search_rows_total", Help: "Rows that bounded search sent down the tree."}),
		duration: f.NewHistogram(prometheus.HistogramOpts{
			Name: prefix + "solve_duration_seconds", Help: "Time of each solve.", Buckets: prometheus.ExponentialBuckets(0.001, 3, 12),
		}),
	}
}

func (w work) count(result *solve.Result) {
	w.results.WithLabelValues(result.Status).Inc()
	w.duration.Observe(result.Seconds)
	w.utilRows.Add(float64(result.Stats.UtilRows))
	w.searchRows.Add(float64(result.Stats.SearchRows))
	for name, phase := range result.Stats.Phases {
		w.messages.WithLabelValues(name).Add(float64(phase.Messages))
		w.bytes.WithLabelValues(name).Add(float64(phase.Bytes))
		w.seconds.WithLabelValues(name).Add(phase.Seconds)
	}
}

// gauges reads the process at each scrape.
type gauges struct{ *Monitor }

// Describe describes nothing, since the metrics come and go with the process and its readings.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(metrics chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		metric, err := prometheus.NewConstMetric(prometheus.NewDesc(prefix+name, help, nil, labels), kind, value)
		if err == nil { // else a sensor's name is not UTF-8
			metrics <- metric
		}
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	status := g.status()
	g.mutex.Lock()
	live, earlier := g.live, g.earlier
	g.mutex.Unlock()

	emit(gauge, "nats_connected", "1 while connected to NATS.", oneIf(live != nil && live.Conn.IsConnected()), nil)
	emit(gauge, "solving", "1 while the last result is not that of the latest readings.", oneIf(status.State == solve.Solving), nil)
	emit(gauge, "agents_missing", "Agents that the run is known to wait for.", float64(len(status.Missing)), nil)
	emit(gauge, "agents_held", "Agents that the run goes on without.", float64(len(status.Held)), nil)
	if status.Cost != nil {
		cost, _ := strconv.ParseFloat(status.Cost.String(), 64) // a result's cost is a decimal
		emit(gauge, "cost", "The total of the last result.", cost, nil)
	}
	for sensor, reading := range status.Readings {
		if reading.Age != nil {
			emit(gauge, "reading_age_seconds", "Time since a sensor last gave a good reading.", *reading.Age, prometheus.Labels{"sensor": sensor})
		}
	}
	if live == nil {
		return
	}
	taken, ignored := live.Readings()
	for outcome, count := range map[string]uint64{"taken": earlier.taken + taken, "ignored": earlier.ignored + ignored} {
		emit(counter, "readings_total", "Readings that this process heard.", float64(count), prometheus.Labels{"outcome": outcome})
	}
	emit(counter, "nats_reconnects_total", "Times that the connection to NATS was made again.", float64(live.Conn.Stats().Reconnects), nil)
	emit(gauge, "memory_used_bytes", "Bytes of the budget that tables hold.", float64(live.Pool.Used()), nil)
	emit(gauge, "memory_budget_bytes", "This process's budget for tables.", float64(live.Pool.Limit()), nil)
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
