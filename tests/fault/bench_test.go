//go:build unix

package fault

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// wideTree is a hub with cliques around it. Inside a clique the tables are large, and between it and the hub tiny.
type wideTree struct{ branches, clique, domain int }

func (w wideTree) Generate() (*dcop.Problem, error) {
	problem, random, domain := &dcop.Problem{Objective: dcop.Minimize}, rand.New(rand.NewPCG(1, 0)), dcop.Range(1, w.domain)
	edges := [][]int{}
	hub := problem.AddVariable("hub", domain)
	for branch := range w.branches {
		first := len(problem.Variables)
		for i := range w.clique {
			member := problem.AddVariable(fmt.Sprintf("b%d_%d", branch, i), domain)
			for other := first; other < member; other++ {
				edges = append(edges, []int{other, member})
			}
		}
		edges = append(edges, []int{hub, first})
	}
	for i, scope := range edges {
		if err := problem.AddConstraint("c"+strconv.Itoa(i), scope, func([]dcop.Value) float64 { return float64(random.IntN(100)) }); err != nil {
			return nil, err
		}
	}
	return problem, nil
}

// BenchmarkWorkers times whole commands: solve on one core and on all, and submit with one and two single-core
// workers. The run's own time leaves out reading the file and storing it.
func BenchmarkWorkers(b *testing.B) {
	path := writeProblem(b, wideTree{branches: 32, clique: 5, domain: 56})
	want := solve(b, path)
	singleCore := func(b *testing.B, args ...string) *process {
		command := harness.Command(b, args...)
		command.Env = append(command.Env, "GOMAXPROCS=1")
		return startCommand(b, command)
	}
	measure := func(b *testing.B, run func() harness.Output) {
		var seconds float64
		for b.Loop() {
			seconds += requireSame(b, run(), want).Seconds
		}
		b.ReportMetric(seconds/float64(b.N), "run-s/op")
	}
	b.Run("solve-1-core", func(b *testing.B) {
		measure(b, func() harness.Output { return singleCore(b, "solve", path, "--json").wait() })
	})
	b.Run("solve-all-cores", func(b *testing.B) {
		measure(b, func() harness.Output { return harness.Run(b, "solve", path, "--json") })
	})
	var withOne time.Duration
	for _, count := range []int{1, 2} {
		b.Run(fmt.Sprintf("submit-%d-workers", count), func(b *testing.B) {
			server := startServer(b)
			for range count {
				singleCore(b, "worker", "--nats", server.address).await(b, "worker ready")
			}
			measure(b, func() harness.Output { return harness.Run(b, "submit", path, "--json", "--nats", server.address) })
			runs := decode[struct{ Runs []agentd.Run }](b, harness.Run(b, "runs", "--json", "--nats", server.address), 0).Runs
			if slices.ContainsFunc(runs, func(run agentd.Run) bool { return len(run.Workers) != count }) {
				b.Fatalf("a run was not on %d workers: %+v", count, runs)
			}
			if each := b.Elapsed() / time.Duration(b.N); count == 1 {
				withOne = each
			} else if withOne > 0 {
				b.ReportMetric(float64(withOne)/float64(each), "speedup")
			}
		})
	}
}
