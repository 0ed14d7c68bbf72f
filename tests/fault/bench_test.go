//go:build unix

package fault

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// wideTree is a hub with cliques around it. The last variable of each clique has a large domain and alone is not
// next to the hub. So it is a leaf of the depth-first tree, whose join takes far longer than sending its table.
type wideTree struct{ branches, clique, domain, lastDomain int }

func (w wideTree) Generate() (*dcop.Problem, error) {
	problem, random, domain := &dcop.Problem{Objective: dcop.Minimize}, rand.New(rand.NewPCG(1, 0)), dcop.Range(1, w.domain)
	edges := [][]int{}
	hub := problem.AddVariable("hub", domain)
	for branch := range w.branches {
		first := len(problem.Variables)
		for i := range w.clique {
			member := problem.AddVariable(fmt.Sprintf("b%d_%d", branch, i), domain)
			if i == w.clique-1 {
				problem.Variables[member].Domain = dcop.Range(1, w.lastDomain)
			} else {
				edges = append(edges, []int{hub, member})
			}
			for other := first; other < member; other++ {
				edges = append(edges, []int{other, member})
			}
		}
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
	path := filepath.Join(b.TempDir(), "wide.wcsp") // the format that is read fastest
	requireOutput(b, harness.Run(b, "convert", writeProblem(b, wideTree{branches: 16, clique: 7, domain: 10, lastDomain: 1200}), path), 0, "")
	command := func(args ...string) []string { return append(args, path, "--algo", "dpop", "--json") }
	want := solve(b, command()...)
	singleCore := func(b *testing.B, args ...string) *harness.Process {
		limited := harness.Command(b, args...)
		limited.Env = append(limited.Env, "GOMAXPROCS=1")
		return harness.Launch(b, limited)
	}
	measure := func(b *testing.B, run func() harness.Output) {
		var seconds float64
		for b.Loop() {
			seconds += requireSame(b, run(), want).Seconds
		}
		b.ReportMetric(seconds/float64(b.N), "run-s/op")
	}
	b.Run("solve-1-core", func(b *testing.B) {
		measure(b, func() harness.Output { return singleCore(b, command("solve")...).Wait() })
	})
	b.Run("solve-all-cores", func(b *testing.B) {
		measure(b, func() harness.Output { return harness.Run(b, command("solve")...) })
	})
	var withOne time.Duration
	for _, count := range []int{1, 2} {
		b.Run(fmt.Sprintf("submit-%d-workers", count), func(b *testing.B) {
			server := startServer(b)
			for range count {
				singleCore(b, "worker", "--nats", server.address).Stderr.Await("worker ready")
			}
			measure(b, func() harness.Output { return harness.Run(b, command("submit", "--nats", server.address)...) })
			runs := harness.Decode[struct{ Runs []agentd.Run }](b, harness.Run(b, "runs", "--json", "--nats", server.address), 0).Runs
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
