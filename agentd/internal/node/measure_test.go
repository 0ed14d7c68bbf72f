package node

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// The clock of these tests: a check takes a microsecond, and all else in a step takes no time.
const check, hop = time.Microsecond, time.Millisecond

func (w *network) measures() (nccc int64, simulated time.Duration) {
	for _, g := range w.groups {
		nccc, simulated = max(nccc, g.Counts().NCCC), max(simulated, time.Duration(g.Counts().SimulatedNanoseconds))
	}
	return nccc, simulated
}

// deliverTimed does what a host does, with that clock.
func deliverTimed(g *Group, envelope Envelope) error {
	if envelope.From.Agent != envelope.To.Agent {
		envelope.Time += int64(hop)
	}
	lane := g.laneOf(envelope.To.Agent)
	agent := lane.byName[envelope.To.Variable].agent
	before := agent.checks
	err := g.Deliver(envelope)
	lane.Spend((agent.checks - before) * int64(check))
	return err
}

// linking returns variables of three values, each with a soft constraint to the one that parent names.
func linking(t *testing.T, count int, parent func(int) int) *dcop.Problem {
	s := newSketch(t, 3, "v0")
	for i := 1; i < count; i++ {
		s.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 2))
		s.price(fmt.Sprint("v", parent(i)), fmt.Sprint("v", i), distance)
	}
	return &s.Problem
}

func TestChecksAndSimulatedTimeAreThoseWorkedOutOnPaper(t *testing.T) {
	chain, star := linking(t, 3, func(i int) int { return i - 1 }), linking(t, 5, func(int) int { return 0 })
	for _, c := range []struct {
		name, algorithms string
		problem          *dcop.Problem
		nccc             int64
		simulated        time.Duration // 0 is not worked out, and at least the time of those checks
	}{
		// A join is rows × values × tables. Up: v2 3×3×1, v1 3×3×2, v0 1×3×1. Down, values × tables: 3×1, 3×2, 3×1. That is 42.
		// One hop for the hellos, then two each for wave, echo, visit, return with scope, frame, util, value, total and result.
		{"chain", "dpop", chain, 42, 19*hop + 42*check},
		{"chain", "auto cec bfs brc", chain, 42, 0},
		// In each of 5 cycles, all wait for v1, which tries 3 values against 2 constraints, or reads their 9 rows each.
		{"chain", "dsa mgm", chain, 5 * 6, 0},
		{"chain", "maxsum", chain, 5 * 18, 0},

		// Up: the leaves 3×3×1 at once, the hub 1×3×4. Down: the hub 3×4, the leaves 3×1 at once. That is 36, of 72 in all.
		// Hello, wave and echo; a visit and a return for each leaf in turn; frame, util, value, total and result.
		{"star", "dpop", star, 36, (3+8+5)*hop + 36*check},
		// In place of the walk: a layer down and one up, their two answers, and a place down and one up with the scope.
		{"star", "bfs", star, 36, (3+6+5)*hop + 36*check},
		{"star", "auto cec brc", star, 36, 0},
		// In each cycle the hub tries 3 values against 4 constraints, or reads their 9 rows each.
		{"star", "dsa mgm", star, 5 * 12, 0},
		{"star", "maxsum", star, 5 * 36, 0},

		// The tree is a path of five. Up: three nodes 25×5×2, one 5×5×2, the root 1×5×1. Down: 5×1, and four times 5×2.
		// Hello 1; the waves meet and the echoes are back after 5; the walk goes 4 down, to the root and back, and 4 up;
		// then 4 each for frame, util, value, total and result.
		{"paper", "dpop", papersExample(t), 805 + 45, (1+5+10+20)*hop + 850*check},
		// Arc consistency is 2×25 at x1, and leaves 3 values each. x6 multiplies 6 pairs by 5 columns, and x5 does so with that: 110.
		// Up, with the matrices as tables: x5 6×3×4, x2 9×3×3, and x1 3×3×2 to eliminate x6 and 1×3×1 for itself: 174.
		// Down: x1 eliminates x6 again, and chooses in 3×1 and 3×2; x2 and x5 take 3×2 each: 39. The other branch is shorter.
		{"paper", "cec", papersExample(t), 110 + 174 + 39, 0},
	} {
		root := c.problem.Variables[0].Name
		for algorithm := range strings.FieldsSeq(c.algorithms) {
			w := newNetwork(t, c.problem, setup{algorithm: algorithm, root: root, parameters: fiveCycles})
			w.inOrder, w.deliver = true, deliverTimed
			w.run()
			if nccc, simulated := w.measures(); nccc != c.nccc || simulated != c.simulated && (c.simulated != 0 || simulated < time.Duration(nccc)*check) {
				t.Errorf("%s, %s: %d checks in %v, want %d in %v", c.name, algorithm, nccc, simulated, c.nccc, c.simulated)
			}
		}
	}
}

var fiveCycles = Parameters{Cycles: 5, Variant: "B", Probability: 0.7, Damping: 0.5}

func TestAnAgentDoesTheWorkOfItsVariablesInTurn(t *testing.T) {
	star := linking(t, 5, func(int) int { return 0 })
	for i := range star.Variables {
		star.Variables[i].Agent = "one"
	}
	w := newNetwork(t, star, setup{algorithm: "dpop", root: "v0"})
	w.deliver = deliverTimed
	w.run()
	if nccc, simulated := w.measures(); nccc != 72 || simulated != 72*check {
		t.Errorf("%d checks in %v, want all 72 of the star, and no latency", nccc, simulated)
	}
}

func TestChecksAreTheSameInAnyOrderAndInAnyProcess(t *testing.T) {
	compared := map[string]int{}
	for seed := range uint64(45) {
		problem := []func(testing.TB, uint64) *dcop.Problem{randomProblem, orderedProblem, denseProblem}[seed%3](t, seed)
		if seed%2 == 0 {
			for i := range problem.Variables {
				problem.Variables[i].Agent = fmt.Sprint("a", i%4)
			}
		}
		for _, name := range append([]string{"wide", "dsa", "mgm", "maxsum"}, algorithmNames...) {
			if seed%3 == 1 && (name == "dpop" || name == "bfs") {
				continue // their tables are so large that subtrees take turns, as the budget of each process allows
			}
			var want int64
			for order := range uint64(4) {
				s := setup{algorithm: name, seed: seed<<8 + order, processes: int(order), parameters: fiveCycles}
				if name == "wide" {
					s.algorithm, s.policy = "auto", forced(seed, 12)
				}
				w := newNetwork(t, problem, s)
				if w.run().Cost == nil {
					break // which node first finds that there is no solution is a race
				}
				if order == 0 {
					want, _ = w.measures()
				}
				if got, _ := w.measures(); got != want {
					t.Errorf("seed %d, %s: %d checks in order %d, and %d in the first", seed, name, got, order, want)
				}
				for _, g := range w.groups {
					if got := g.Counts().NCCC; got != want && name != "wide" {
						t.Errorf("seed %d, %s: one process knows of %d checks, of %d", seed, name, got, want)
					}
				}
				compared[name] += int(min(want, 1))
			}
		}
	}
	requireCounts(t, compared, append([]string{"wide", "dsa", "mgm", "maxsum"}, algorithmNames...)...)
}

func TestEachRevisionIsCountedAlone(t *testing.T) {
	f := newFollowers(t, sensedTree(t, 30, func(i int) int { return (i - 1) / 2 }), setup{}, dcop.Cost{}, map[string]int{})
	f.solve(nil)
	var counts []int64
	for step := range 8 {
		f.solve(map[string]int{"s29": (step + 1) % 2})
		nccc, _ := f.network.measures()
		counts = append(counts, nccc)
	}
	if counts[3] == 0 || counts[7] != counts[3] {
		t.Errorf("a reading that goes back and forth takes %v checks", counts)
	}
}

func TestForgedStampsChangeOnlyTheFigures(t *testing.T) {
	w := newNetwork(t, papersExample(t), setup{algorithm: "cec"})
	w.deliver = func(g *Group, envelope Envelope) error {
		envelope.Stamp = codec.Stamp{Checks: codec.MaxStamp, Time: codec.MaxStamp}
		return deliverTimed(g, envelope)
	}
	outcome := w.run()
	if nccc, simulated := w.measures(); outcome.Status != Optimal || *outcome.Cost != dcop.Whole(2) || nccc != codec.MaxStamp || simulated != codec.MaxStamp {
		t.Errorf("got %+v, with %d checks in %v", outcome.Verdict, nccc, simulated)
	}
}
