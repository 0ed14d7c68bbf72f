package host

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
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

// trial is one random run. It is the same for one seed, but for which hosts have a gate.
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

// run leaves a share of the hosts without a gate, like those of an earlier release, and fails if a host hangs.
func (r trial) run(t *testing.T, ungated float64) (reports []Report) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := network{random: rand.New(rand.NewPCG(r.seed, 2))}
		for _, part := range r.parts {
			w.add(t, part, r.algorithm, r.root).waves.open = w.random.Float64() < ungated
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

func TestTheGateChangesNoResult(t *testing.T) {
	statuses := map[string]int{}
	for seed := range uint64(200) {
		r := newTrial(t, seed, 1+int(seed%3))
		want := r.run(t, 1)
		statuses[want[0].Outcome.Status]++
		for _, ungated := range []float64{0, 0.5} {
			for i, report := range r.run(t, ungated) {
				got, want := report.Outcome, want[i].Outcome
				if got.Status != want.Status || fmt.Sprint(got.Cost) != fmt.Sprint(want.Cost) || !maps.Equal(got.Assignment, want.Assignment) {
					t.Fatalf("seed %d, host %d: got %+v, want %+v", seed, i, got, want)
				}
			}
		}
	}
	if statuses[node.Optimal] == 0 || statuses[node.Infeasible] == 0 {
		t.Errorf("the trials ended as %v", statuses)
	}
}

// Without ties, each piece elects a leader of its own, and no wave of the strongest reaches the others.
func TestTheGateLetsEveryPieceOfAGraphFinish(t *testing.T) {
	for seed := range uint64(200) {
		r := newTrial(t, seed, 2+int(seed%3))
		for _, part := range r.parts {
			part.Ties = nil
		}
		r.run(t, float64(seed%2)/2)
	}
}

func TestAHaltDuringTheElectionReachesEveryHost(t *testing.T) {
	for seed := range uint64(100) {
		r := newTrial(t, seed, 1)
		if len(r.parts) == 1 {
			continue
		}
		r.parts[0].Problem.Objective = dcop.Maximize
		for i, report := range r.run(t, 0) {
			if report.Outcome.Status != node.Failed {
				t.Fatalf("seed %d, host %d: got %+v", seed, i, report.Outcome)
			}
		}
	}
}

func TestTheElectionTakesAboutOneWave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w network
		w.add(t, forest(t, rand.New(rand.NewPCG(1, 1)), 1, 1000, 1000, 0).Whole(), "dpop", "")
		phases := w.run(t)[0].Stats.Phases
		// One wave with its echoes has a message for each hello.
		if got, wave := phases[codec.PhaseElect].Messages, phases[codec.PhaseHello].Messages; got < wave || got > wave+wave/10 {
			t.Errorf("the election took %d messages, and one wave has %d", got, wave)
		}
	})
}
