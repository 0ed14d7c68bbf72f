package bench

import (
	"math"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd"
)

// metric is a measure of a run's effort. Only those with a heading are compared in Markdown.
type metric struct {
	column, title, heading string
	of                     func(Trial) float64
}

// metrics returns those of a plan, with a simulated time for each of its latencies.
func (p Plan) metrics() []metric {
	var simulated []metric
	for i, latency := range p.Latencies {
		simulated = append(simulated, metric{
			"simulated_seconds_" + strings.Replace(latency.String(), "µ", "u", 1), "simulated seconds at " + latency.String(), "time at " + latency.String(),
			func(t Trial) float64 { return t.Simulated[i] },
		})
	}
	return slices.Concat([]metric{
		{"seconds", "seconds", "", func(t Trial) float64 { return t.Seconds }},
		{"messages", "messages", "", func(t Trial) float64 { return float64(t.Stats.Messages) }},
		{"bytes", "bytes sent", "", func(t Trial) float64 { return float64(t.Stats.Bytes) }},
		// Those of search count too, or auto could hide its work there.
		{"rows", "rows of UTIL and search", "", func(t Trial) float64 { return float64(t.Stats.UtilRows + t.Stats.SearchRows) }},
		{"nccc", "NCCCs", "NCCCs", func(t Trial) float64 { return ifMeasured(t.Result, float64(t.Stats.NCCC)) }},
	}, simulated, []metric{
		{"max_message_bytes", "bytes of the largest message", "largest message", func(t Trial) float64 { return ifMeasured(t.Result, float64(t.Stats.MaxMessageBytes)) }},
	})
}

// ifMeasured keeps a result that lacks these figures, as a journal may hold, from counting as zero.
func ifMeasured(run *agentd.Result, figure float64) float64 {
	if run.Stats.SimulatedSeconds == 0 {
		return math.NaN()
	}
	return figure
}
