package host

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
)

// BenchmarkMessage is the whole cost of one small message, from node to node through an embedded server.
func BenchmarkMessage(b *testing.B) {
	server, err := bus.StartServer(bus.ServerConfig{})
	if err != nil {
		b.Fatal(err)
	}
	defer server.Close()
	conn, err := server.Connect()
	if err != nil {
		b.Fatal(err)
	}
	defer conn.Close()
	part := forest(b, rand.New(rand.NewPCG(1, 1)), 1000, 10, 10_000, 0).Whole()
	var messages float64
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for attempt := uint64(0); b.Loop(); attempt++ {
		endpoint, err := bus.Open(b.Context(), conn, bus.Config{Attempt: attempt, Alone: true})
		if err != nil {
			b.Fatal(err)
		}
		report, err := Run(b.Context(), Config{Part: part, Algorithm: "dpop", Link: endpoint, Memory: memory.NewPool(1 << 30).Open(0)})
		endpoint.Close()
		if err != nil {
			b.Fatal(err)
		}
		for _, phase := range report.Stats.Phases {
			messages += float64(phase.Messages)
		}
	}
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/messages, "ns/message")
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/messages, "B/message")
	b.ReportMetric(float64(after.Mallocs-before.Mallocs)/messages, "allocs/message")
}
