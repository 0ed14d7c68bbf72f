package node

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// sumProblem has some sums that are too large to be taken as tables unasked, among constraints of other kinds. Its twin
// has the same costs in plain tables, worked out with no code for sums.
func sumProblem(t testing.TB, seed uint64) (problem, twin *dcop.Problem) {
	random := rand.New(rand.NewPCG(seed, 7))
	problem = &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	for combinations := 1; combinations <= dcop.SmallSum; {
		size := []int{1, 2, 2, 2, 3, 3, 4}[random.IntN(7)]
		v := dcop.Variable{Name: fmt.Sprint("v", len(problem.Variables)), Agent: fmt.Sprint("a", random.IntN(8)), Domain: dcop.Range(0, size-1)}
		if random.IntN(25) == 0 {
			v.External, v.Reading, size = true, random.IntN(size), 1
		}
		problem.Variables, combinations = append(problem.Variables, v), combinations*size
	}
	count := len(problem.Variables)
	for i := range count + random.IntN(count) {
		scope := []int{i}
		if i >= count {
			scope = random.Perm(count)[:2]
		}
		forbids := randomRule(random, len(scope), i >= count && random.IntN(6) == 0)
		must(t, problem.AddConstraint(fmt.Sprint("c", i), scope, func(values []dcop.Value) float64 {
			if forbids(values) {
				return math.Inf(1)
			}
			return float64(random.IntN(40) - 10)
		}))
	}
	twin = new(*problem)
	twin.Constraints = slices.Clone(problem.Constraints)
	for i := range 1 + random.IntN(3) {
		addRandomSum(t, random, fmt.Sprint("sum", i), random.Perm(count)[:count-random.IntN(2)*random.IntN(count)], problem, twin)
	}
	return problem, twin
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addRandomSum(t testing.TB, random *rand.Rand, name string, scope []int, problem, twin *dcop.Problem) {
	unit, spread, offset := []float64{1, 1, 0.25, 50}[random.IntN(4)], 2+random.IntN(9), random.IntN(3)
	amounts, usual := make([][]float64, len(scope)), 0.0
	for term, variable := range scope {
		for range problem.Variables[variable].Domain {
			amounts[term] = append(amounts[term], unit*float64(random.IntN(spread)-offset))
		}
		usual += amounts[term][random.IntN(len(amounts[term]))]
	}
	amount := func(term int, value dcop.Value) float64 { return amounts[term][value.Int()] }
	lowest, highest, sign := math.Inf(-1), math.Inf(1), map[dcop.Objective]float64{dcop.Minimize: 1, dcop.Maximize: -1}[problem.Objective]
	var price func(total float64) float64
	switch random.IntN(8) {
	case 0:
		highest = usual - float64(random.IntN(3*spread))*unit
	case 1:
		lowest = usual + unit/2
	case 2:
		lowest, highest = usual, usual
	case 3:
		lowest, highest = usual-unit, usual+2*unit
	case 4:
		price = func(total float64) float64 { return sign * 2.5 * math.Abs(total-usual) / unit }
	case 5:
		price = func(total float64) float64 { return sign * (total - usual) * (total - usual) / unit / unit }
	case 6:
		price = func(total float64) float64 { return map[bool]float64{true: math.Inf(1)}[total == usual] }
	default:
		price = func(total float64) float64 { return []float64{7, -12, math.Inf(1), 0, 30}[int(math.Abs(total/unit))%5] }
	}
	if price == nil {
		price = func(total float64) float64 {
			return map[bool]float64{false: math.Inf(1)}[lowest <= total && total <= highest]
		}
		must(t, problem.AddLimit(name, scope, amount, lowest, highest))
	} else {
		must(t, problem.AddSum(name, scope, amount, price))
	}
	must(t, twin.AddConstraint(name, scope, func(values []dcop.Value) float64 {
		total := 0.0
		for term, value := range values {
			total += amount(term, value)
		}
		return price(total)
	}))
}

// eachSumProblem takes fewer seeds than other tests, since brute force has more to try.
func eachSumProblem(t *testing.T, check func(t *testing.T, seed uint64, problem, twin *dcop.Problem, optimum dcop.Cost)) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		if seed < *problemCount/10 {
			problem, twin := sumProblem(t, seed)
			check(t, seed, problem, twin, bruteForce(twin).optimum)
		}
	})
}

func expectNothingHidden(t *testing.T, label string, problem *dcop.Problem, got Outcome) {
	t.Helper()
	for name := range got.Assignment {
		if !slices.ContainsFunc(problem.Variables, func(v dcop.Variable) bool { return v.Name == name }) {
			t.Fatalf("%s: the assignment has %q", label, name)
		}
	}
	if strings.Contains(got.Reason, "Σ") {
		t.Fatalf("%s: the reason is %q", label, got.Reason)
	}
}

func TestRunningTotalsAgreeWithBruteForce(t *testing.T) {
	eachSumProblem(t, func(t *testing.T, seed uint64, problem, twin *dcop.Problem, optimum dcop.Cost) {
		for _, s := range []setup{{}, {sums: new(dcop.SumsAsTables), budget: 1 << 17, policy: forced(seed, int(seed%5))}, {sums: new(dcop.SumsAsTotals)}, {sums: new(dcop.SumsAsTotals), budget: 1 << 17, policy: forced(seed, int(seed%7))}} {
			s.algorithm, s.seed, s.processes = "auto", seed, int(seed%4)
			label := fmt.Sprintf("seed %d, budget %d", seed, s.budget)
			expectNothingHidden(t, label, problem, expectTrueRun(t, label, twin, newNetwork(t, problem, s), optimum))
		}
	})
}

func TestSumsOnTinyBudgetsAreProvedOrStopTruly(t *testing.T) {
	eachSumProblem(t, func(t *testing.T, seed uint64, problem, twin *dcop.Problem, optimum dcop.Cost) {
		if seed%3 != 0 {
			return
		}
		w, label := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 4), budget: 2000 << (seed % 5)}), fmt.Sprint("seed ", seed)
		expectTrueEnd(t, label, twin, w, optimum, "memory")
	})
}

// expectTrueEnd allows a run to end with no proof, for a reason that has some word.
func expectTrueEnd(t *testing.T, label string, problem *dcop.Problem, w *network, optimum dcop.Cost, word string) Outcome {
	t.Helper()
	got := w.run()
	for _, stop := range append(w.stops(), got) {
		expectTrueStop(t, label, problem, stop, optimum)
	}
	expectNothingHidden(t, label, problem, got)
	if got.Status == Optimal || got.Status == Infeasible {
		expectOptimum(t, label, problem, got, optimum)
	} else if !got.Final || got.Status == Failed || !strings.Contains(got.Reason, word) {
		t.Fatalf("%s: got %+v, want a proof or a stop that says %q", label, got.Verdict, word)
	}
	return got
}

func TestPricedSumsGiveTrueBoundsAndGoodAssignments(t *testing.T) {
	var solvable, solved, best int
	for seed := range *problemCount / 20 {
		problem, twin := sumProblem(t, seed)
		optimum, label := bruteForce(twin).optimum, fmt.Sprint("seed ", seed)
		s := setup{algorithm: "auto", seed: seed, processes: int(seed % 4), sums: new(dcop.SumsPriced), policy: curtailed(12)}
		got := expectTrueEnd(t, label, twin, newNetwork(t, problem, s), optimum, "too wide for a proof")
		if !optimum.IsForbidden() {
			solvable++
		}
		if got.Cost != nil {
			solved++
		}
		if got.Cost != nil && *got.Cost == optimum {
			best++
		}
		s.seed, s.processes = seed+1, int(seed+1)%4
		if seed%4 == 0 && !maps.Equal(got.Assignment, newNetwork(t, problem, s).run().Assignment) {
			t.Fatalf("%s: another order and placement gave another assignment", label)
		}
	}
	t.Logf("of %d with a solution, %d got one and %d the best", solvable, solved, best)
	if solved < solvable*9/10 || best < solvable/2 {
		t.Error("that is too few")
	}
}

func TestNamedAlgorithmsTakeASumAsItsTable(t *testing.T) {
	eachSumProblem(t, func(t *testing.T, seed uint64, problem, twin *dcop.Problem, optimum dcop.Cost) {
		s := setup{algorithm: []string{"dpop", "bfs", "brc", "cec"}[seed%4], seed: seed, processes: int(seed % 3)}
		got := newNetwork(t, problem, s).run()
		expectOptimum(t, fmt.Sprint("seed ", seed), twin, got, optimum)
		if want := newNetwork(t, twin, s).run(); !maps.Equal(got.Assignment, want.Assignment) {
			t.Fatalf("seed %d: got %v, and with tables %v", seed, got.Assignment, want.Assignment)
		}
	})
}

// knapsack returns a problem that is far too large for a table, and its optimum by the textbook's recurrence.
func knapsack(t *testing.T, seed uint64, items, heaviest int) (*dcop.Problem, dcop.Cost) {
	random, problem := rand.New(rand.NewPCG(seed, 8)), &dcop.Problem{Objective: dcop.Maximize}
	weights, best := make([]int, items), make([]int64, items*heaviest/5+1)
	for i := range weights {
		weights[i] = 1 + random.IntN(heaviest)
		worth := random.Int64N(100)
		item := problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 1))
		must(t, problem.AddConstraint(fmt.Sprint("worth", i), []int{item}, func(v []dcop.Value) float64 { return float64(worth * v[0].Int()) }))
		for room := len(best) - 1; room >= weights[i]; room-- {
			best[room] = max(best[room], best[room-weights[i]]+worth)
		}
	}
	scope := random.Perm(items)
	weight := func(term int, v dcop.Value) float64 { return float64(weights[scope[term]]) * v.Float() }
	must(t, problem.AddLimit("fuse", scope, weight, math.Inf(-1), float64(len(best)-1)))
	return problem, dcop.Whole(best[len(best)-1])
}

func TestEveryAlgorithmSolvesALongSum(t *testing.T) {
	for seed, algorithm := range algorithmNames {
		problem, optimum := knapsack(t, uint64(seed), 40, 6)
		got := newNetwork(t, problem, setup{algorithm: algorithm, seed: uint64(seed), processes: 3}).run()
		expectOptimum(t, algorithm, problem, got, optimum)
		expectNothingHidden(t, algorithm, problem, got)
	}
}

func TestASumWithTooManyTotalsIsPricedOrRefused(t *testing.T) {
	problem, optimum := knapsack(t, 1, 60, 100_000)
	got := expectTrueEnd(t, "auto", problem, newNetwork(t, problem, setup{algorithm: "auto", processes: 3, policy: curtailed(8)}), optimum, "too wide for a proof")
	if got.Cost == nil || got.Cost.Float() < 0.98*optimum.Float() || got.Bound.Float() > 1.02*optimum.Float() {
		t.Errorf("got %+v, and the optimum is %s", got.Verdict, optimum)
	}
	expectTrueEnd(t, "dpop", problem, newNetwork(t, problem, setup{algorithm: "dpop", processes: 3}), optimum, "fuse has too many running totals")
}

func TestPricesShowThatLimitsCannotAllHold(t *testing.T) {
	problem, _ := knapsack(t, 1, 60, 100_000)
	fuse := problem.Constraints[len(problem.Constraints)-1]
	must(t, problem.AddLimit("comfort", fuse.Scope, func(_ int, v dcop.Value) float64 { return v.Float() }, 55, 60))
	expectOptimum(t, "auto", problem, newNetwork(t, problem, setup{algorithm: "auto"}).run(), dcop.Forbidden())
}

func TestAValidStartIsTheFirstAnswerWithSums(t *testing.T) {
	for _, method := range []dcop.SumMethod{dcop.SumsPriced, dcop.SumsAsTotals} {
		problem, _ := knapsack(t, 1, 40, 6)
		start := dcop.Assignment{}
		for i, v := range problem.Variables {
			start[v.Name] = v.Domain[min(1, i/36)]
		}
		w := newNetwork(t, problem, setup{algorithm: "auto", sums: &method, start: start, policy: curtailed(1)})
		w.run()
		if first := w.outcomes[w.groups[0]][0]; !maps.Equal(first.Assignment, start) {
			t.Errorf("%q: the first answer is %v", method, first.Assignment)
		}
	}
}
