package host

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// forest has so many trees of variables, with a few more edges within each. An edge forbids a share of its cells.
func forest(t testing.TB, random *rand.Rand, trees, size, agents int, forbidden float64) *dcop.Problem {
	t.Helper()
	problem := &dcop.Problem{Objective: dcop.Minimize}
	connect := func(a, b int) {
		err := problem.AddConstraint(fmt.Sprint("c", len(problem.Constraints)), []int{a, b}, func([]dcop.Value) float64 {
			if random.Float64() < forbidden {
				return math.Inf(1)
			}
			return float64(random.IntN(4))
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for i := range trees * size {
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("v", i), Agent: fmt.Sprint("a", i%agents), Domain: dcop.Range(0, 1)})
		if earlier := min(i%size, 4); earlier > 0 {
			connect(i, i-1-random.IntN(earlier))
			if random.IntN(4) == 0 {
				connect(i, i-1-random.IntN(earlier))
			}
		}
	}
	return problem
}

// trial is one random run.
type trial struct {
	problem         *dcop.Problem
	parts           []*dcop.Part
	algorithm, root string
	seed            uint64
}

func newTrial(t *testing.T, seed uint64, trees int) trial {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	size := 2 + random.IntN(20)
	r := trial{seed: seed, algorithm: []string{"auto", "cec", "dpop", "bfs", "brc"}[seed%5]}
	r.problem = forest(t, random, trees, size, 1+random.IntN(2*trees*size), []float64{0, 0.05, 0.3}[random.IntN(3)])
	if random.IntN(3) == 0 {
		r.root = fmt.Sprint("v", random.IntN(trees*size))
	}
	hosts := 1 + random.IntN(4)
	parts := r.problem.Split(func(string) string { return fmt.Sprint(random.IntN(hosts)) })
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		r.parts = append(r.parts, parts[name])
	}
	return r
}

// run fails if a host hangs.
func (r trial) run(t *testing.T) (reports []Report) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := network{random: rand.New(rand.NewPCG(r.seed, 2)), lanes: int(r.seed % 2)}
		for _, part := range r.parts {
			w.add(t, part, r.algorithm, r.root)
		}
		reports = w.run(t)
	})
	for i, report := range reports {
		if !report.Outcome.Final {
			t.Fatalf("seed %d: host %d hangs", r.seed, i)
		}
	}
	return reports
}

func TestACandidateFromEachHostGivesTheResultOfOne(t *testing.T) {
	statuses := map[string]int{}
	for seed := range uint64(200) {
		r := newTrial(t, seed, 1+int(seed%3))
		reports, values := r.run(t), dcop.Assignment{}
		r.parts = []*dcop.Part{r.problem.Whole()}
		want := r.run(t)[0].Outcome
		statuses[want.Status]++
		for i, report := range reports {
			if got := report.Outcome; got.Status != want.Status || fmt.Sprint(got.Cost) != fmt.Sprint(want.Cost) {
				t.Fatalf("seed %d, host %d: got %+v, want %+v", seed, i, got, want)
			}
			maps.Copy(values, report.Outcome.Assignment)
		}
		if !maps.Equal(values, want.Assignment) {
			t.Fatalf("seed %d: got %v, want %v", seed, values, want.Assignment)
		}
	}
	if statuses[node.Optimal] == 0 || statuses[node.Infeasible] == 0 {
		t.Errorf("the trials ended as %v", statuses)
	}
}

// Without ties, no wave of a host's candidate reaches its nodes in other pieces.
func TestAHostWithPiecesThatNothingConnectsFails(t *testing.T) {
	for seed := range uint64(200) {
		r := newTrial(t, seed, 2+int(seed%3))
		if seed%4 == 0 {
			r.parts = []*dcop.Part{r.problem.Whole()}
		}
		for _, part := range r.parts {
			part.Ties = nil
		}
		if got := r.run(t)[0].Outcome; len(r.parts) == 1 && (got.Status != node.Failed || !strings.Contains(got.Reason, "add a tie")) {
			t.Fatalf("seed %d: got %+v", seed, got)
		}
	}
}

func TestAHaltDuringTheElectionReachesEveryHost(t *testing.T) {
	for seed := range uint64(100) {
		r := newTrial(t, seed, 1)
		if len(r.parts) == 1 {
			continue
		}
		r.parts[0].Problem.Objective = dcop.Maximize
		for i, report := range r.run(t) {
			if report.Outcome.Status != node.Failed {
				t.Fatalf("seed %d, host %d: got %+v", seed, i, report.Outcome)
			}
		}
	}
}

func TestAutoSendsTwoMessagesForEachEdgeAndEightForEachNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const nodes = 1000
		problem := forest(t, rand.New(rand.NewPCG(1, 1)), 1, nodes, nodes, 0)
		// It is hard, but leaves each value a partner.
		err := problem.AddConstraint("differ", []int{0, 1}, func(values []dcop.Value) float64 {
			if values[0] == values[1] {
				return math.Inf(1)
			}
			return 0
		})
		if err != nil {
			t.Fatal(err)
		}
		edges := map[[2]int]bool{}
		for _, c := range problem.Constraints {
			edges[[2]int{slices.Min(c.Scope), slices.Max(c.Scope)}] = true
		}
		var w network
		w.add(t, problem.Whole(), "auto", "")
		var messages int64
		phases := w.run(t)[0].Stats.Phases
		for _, phase := range phases {
			messages += phase.Messages
		}
		if wave := int64(2 * len(edges)); phases[codec.PhaseElect].Messages != wave || messages != wave+8*(nodes-1) {
			t.Errorf("with %d edges: %+v", len(edges), phases)
		}
	})
}
