package node

import (
	"flag"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

var (
	problemCount   = flag.Uint64("problems", defaultProblems(), "how many seeded problems to compare with brute force")
	algorithmNames = slices.DeleteFunc(slices.Sorted(maps.Keys(algorithms)), IsIncomplete)
)

// defaultProblems is lower under the race detector, which makes these single-threaded runs ten times slower.
// .ci/run also runs them without it.
func defaultProblems() uint64 {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 200
	}
	return 2000
}

// eachSeed spreads the seeded problems over a few parallel subtests.
func eachSeed(t *testing.T, check func(t *testing.T, seed uint64)) {
	const shards = 4
	for shard := range uint64(shards) {
		t.Run(fmt.Sprint("shard", shard), func(t *testing.T) {
			t.Parallel()
			for seed := shard; seed < *problemCount; seed += shards {
				check(t, seed)
			}
		})
	}
}

func expectOptimum(t *testing.T, label string, problem *dcop.Problem, got Outcome, optimum dcop.Cost) {
	t.Helper()
	if optimum.IsForbidden() {
		if !got.Final || got.Status != Infeasible || got.Reason == "" || got.Cost != nil {
			t.Fatalf("%s: got %+v, want infeasible with a reason", label, got.Verdict)
		}
		return
	}
	if !got.Final || got.Status != Optimal || *got.Cost != optimum || *got.Bound != optimum {
		t.Fatalf("%s: got %+v, want the optimum %s", label, got.Verdict, optimum)
	}
	expectTrueStop(t, label, problem, got, optimum)
}

// expectTrueStop checks that the optimum lies between the bound and the cost, and that the assignment has that cost.
func expectTrueStop(t *testing.T, label string, problem *dcop.Problem, got Outcome, optimum dcop.Cost) {
	t.Helper()
	if got.Bound != nil && problem.Objective.Prefers(optimum, *got.Bound) {
		t.Fatalf("%s: the bound %s is past the optimum %s", label, got.Bound, optimum)
	}
	if got.Cost == nil {
		return
	}
	if cost, err := problem.Evaluate(got.Assignment); err != nil || cost != *got.Cost || problem.Objective.Prefers(cost, optimum) {
		t.Fatalf("%s: the assignment costs %s (%v), the run says %s, and the optimum is %s", label, cost, err, got.Cost, optimum)
	}
}

// expectSoundPruning checks that no node has dropped a value, or a pair of values, that some solution has.
func expectSoundPruning(t *testing.T, label string, w *network, solutions []map[string]int) {
	t.Helper()
	for _, g := range w.groups {
		for _, n := range g.nodes {
			local := n.phases.narrowest()
			var links prune.Scope
			var cluster *model.Cluster
			if s, ok := n.phases.current.(*solving); ok {
				links, cluster = s.elimination.Relations()
			}
			for _, solution := range solutions {
				if !local.Live.Has(solution[local.Variable]) {
					t.Fatalf("%s: %s lost its value in %v", label, local.Variable, solution)
				}
				for _, link := range links {
					first, second := cluster.Variables[link.First].Name, cluster.Variables[link.Second].Name
					if !link.Matrix.Row(solution[first]).Has(solution[second]) {
						t.Fatalf("%s: at %s, %s and %s lost their pair in %v", label, local.Variable, first, second, solution)
					}
				}
			}
		}
	}
}

func TestEveryAlgorithmAgreesWithBruteForce(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		problem := randomProblem(t, seed)
		want, root := bruteForce(problem), ""
		if v := problem.Variables[0]; seed%5 == 0 && !v.External {
			root = v.Name
		}
		for _, algorithm := range algorithmNames {
			label := fmt.Sprintf("seed %d, %s", seed, algorithm)
			w := newNetwork(t, problem, setup{algorithm: algorithm, root: root, seed: seed, processes: int(seed % 4)})
			got := w.run()
			expectOptimum(t, label, problem, got, want.optimum)
			expectSoundPruning(t, label, w, want.solutions)
			if got.Status != Optimal {
				continue
			}
			for _, pool := range w.pools {
				if pool.Used() != 0 {
					t.Fatalf("%s: %d bytes are still reserved", label, pool.Used())
				}
			}
			if seed%3 == 0 {
				again := newNetwork(t, problem, setup{algorithm: algorithm, root: root, seed: seed + 1, processes: int(seed+1) % 4}).run()
				if !maps.Equal(got.Assignment, again.Assignment) {
					t.Fatalf("%s: another order and placement gave %v, not %v", label, again.Assignment, got.Assignment)
				}
			}
		}
	})
}

func TestTinyBudgetsStayExactAndEveryStopIsTrue(t *testing.T) {
	var runs, proved int
	reached := map[string]int{}
	for seed := range *problemCount {
		problem := denseProblem(t, seed)
		if seed%2 == 0 {
			problem = randomProblem(t, seed)
		}
		optimum, label := bruteForce(problem).optimum, fmt.Sprint("seed ", seed)
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 3), budget: 200 << (seed / 2 % 5), version: 1})
		paths := map[string]bool{}
		w.tap = func(e Envelope) { paths[pathOf(e.Message)] = true }
		got := w.run()
		for _, stop := range w.stops() {
			expectTrueStop(t, label, problem, stop, optimum)
			paths["stop"] = true
		}
		for path := range paths {
			reached[path]++
		}
		if runs++; got.Status == Optimal || got.Status == Infeasible {
			proved++
			expectOptimum(t, label, problem, got, optimum)
		} else if !got.Final || got.Reason == "" || got.Status == Failed {
			t.Fatalf("%s: got %+v, want a proof or a stop with a reason", label, got.Verdict)
		}
	}
	t.Logf("%d of %d proved; runs that reached each path: %v", proved, runs, reached)
	if proved < runs*2/3 {
		t.Errorf("only %d of %d runs were proved", proved, runs)
	}
	for _, path := range []string{"beam", "complete search", "large-neighbourhood search", "overflow", "stop"} {
		if reached[path] < runs/200 {
			t.Errorf("only %d of %d runs reached %q", reached[path], runs, path)
		}
	}
}

// Brute force cannot reach problems that are long or bushy enough to forget tables and to have several inexact children.
// A run with whole tables, which agrees with it above, stands in for it here.
func TestTightBudgetsAgreeWithWholeTablesOnLargerProblems(t *testing.T) {
	reached := map[string]int{}
	for seed := range *problemCount / 20 {
		problem, label := cliqueTree(t, seed), fmt.Sprint("seed ", seed)
		want := newNetwork(t, problem, setup{algorithm: "auto"}).run()
		optimum := dcop.Forbidden()
		if want.Cost != nil {
			optimum = *want.Cost
		}
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 3), budget: 3500 << (seed % 2), version: 1 + int64(seed/4%2)})
		paths := map[string]bool{}
		w.tap = func(e Envelope) { paths[pathOf(e.Message)] = true }
		got := w.run()
		expectOptimum(t, label, problem, got, optimum)
		for _, stop := range w.stops() {
			expectTrueStop(t, label, problem, stop, optimum)
		}
		for path := range paths {
			reached[path]++
		}
		if !paths["beam"] && !paths["order"] && !maps.Equal(want.Assignment, got.Assignment) {
			t.Fatalf("%s: forgetting tables changed the assignment", label)
		}
	}
	if t.Log(reached); min(reached["recall"], reached["beam"]) <= int(*problemCount/200) {
		t.Errorf("too few runs forgot tables or searched: %v", reached)
	}
}

// Dense and sparse tables meet in one join only at sizes beyond brute force. Depth-first branch and bound reaches them.
func TestMixedTablesAgreeWithBranchAndBound(t *testing.T) {
	for seed := range *problemCount / 50 {
		problem := orderedProblem(t, seed)
		optimum := branchAndBound(problem)
		for _, s := range []setup{{algorithm: "auto"}, {algorithm: "auto", budget: 30_000, version: 1}, {algorithm: "auto", budget: 30_000}, {algorithm: "auto", budget: 300_000}} {
			w, label := newNetwork(t, problem, s), fmt.Sprintf("seed %d, %+v", seed, s)
			expectOptimum(t, label, problem, w.run(), optimum)
			for _, stop := range w.stops() {
				expectTrueStop(t, label, problem, stop, optimum)
			}
		}
	}
}

// branchAndBound minimises a problem whose constraints are binary, with ascending scopes and no negative cost.
func branchAndBound(problem *dcop.Problem) dcop.Cost {
	best, chosen := dcop.Forbidden(), make([]int, len(problem.Variables))
	endingAt := make([][]dcop.Constraint, len(chosen))
	for _, c := range problem.Constraints {
		endingAt[c.Scope[1]] = append(endingAt[c.Scope[1]], c)
	}
	var extend func(depth int, total dcop.Cost)
	extend = func(depth int, total dcop.Cost) {
		if depth == len(chosen) {
			best = total
			return
		}
		for chosen[depth] = range problem.Variables[depth].Domain {
			sum := total
			for _, c := range endingAt[depth] {
				sum = sum.Add(c.Table.At(chosen[c.Scope[0]], chosen[depth]))
			}
			if sum.Compare(best) < 0 {
				extend(depth+1, sum)
			}
		}
	}
	extend(0, dcop.Cost{})
	return best
}

func pathOf(message codec.Message) string {
	switch m := message.(type) {
	case *codec.Query:
		if m.Beam {
			return "beam"
		}
		return "complete search"
	case *codec.Frame:
		if m.Round.Seed != 0 {
			return "large-neighbourhood search"
		}
	case *codec.Order:
		return "order"
	case *codec.Recall:
		return "recall"
	case *codec.Util:
		if m.Overflow != "" {
			return "overflow"
		}
	}
	return "other"
}
