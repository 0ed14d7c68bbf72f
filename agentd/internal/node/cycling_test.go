package node

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/phase/cycle"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// pairwise has whole costs with many ties, some forbidden cells, and one constraint on each variable and on each edge.
func pairwise(t *testing.T, seed uint64, tree bool) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 8))
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[seed%2]}
	spread, hard := []int{3, 50}[seed/2%2], []float64{0, 0.15}[seed/4%2]
	constrain := func(scope ...int) {
		must(t, problem.AddConstraint(fmt.Sprint(scope), scope, func([]dcop.Value) float64 {
			if random.Float64() < hard {
				return dcop.Forbidden().Float()
			}
			return float64(random.IntN(spread) - 1)
		}))
	}
	for b := range 1 + random.IntN(8) {
		constrain(problem.AddVariable(fmt.Sprint("v", b), dcop.Range(1, 2+random.IntN(2))))
		for a, parent := 0, random.IntN(max(b, 1)); a < b; a++ {
			if tree && a == parent || !tree && random.IntN(3) == 0 {
				constrain(a, b)
			}
		}
	}
	return problem
}

// burden counts the broken constraints among some, and adds up the others as costs to minimise.
type burden struct {
	broken int
	cost   float64
}

func (b burden) compare(other burden) int {
	return cmp.Or(b.broken-other.broken, cmp.Compare(b.cost, other.cost))
}

func burdenOf(problem *dcop.Problem, constraints []dcop.Constraint, values []int) (b burden) {
	for _, c := range constraints {
		indices := []int{values[c.Scope[0]], values[c.Scope[len(c.Scope)-1]]}[:len(c.Scope)]
		switch cost := c.Table.At(indices...); {
		case cost.IsForbidden():
			b.broken++
		case problem.Objective == dcop.Maximize:
			b.cost -= cost.Float()
		default:
			b.cost += cost.Float()
		}
	}
	return b
}

// plainDSA is the paper's loop. It shares only the dice with the nodes.
func plainDSA(problem *dcop.Problem, p Parameters) (rounds [][]int) {
	values := make([]int, len(problem.Variables))
	for i, v := range problem.Variables {
		values[i] = cycle.NewDice(p.Seed, v.Name).Below(0, cycle.ForFirstValue, len(v.Domain))
	}
	for number := range p.Cycles {
		rounds = append(rounds, values)
		next := slices.Clone(values)
		for i, v := range problem.Variables {
			own := slices.DeleteFunc(slices.Clone(problem.Constraints), func(c dcop.Constraint) bool { return !slices.Contains(c.Scope, i) })
			now := burdenOf(problem, own, values)
			least, best := now, []int{}
			for value := range v.Domain {
				tried := slices.Clone(values)
				tried[i] = value
				if b := burdenOf(problem, own, tried); b.compare(least) < 0 {
					least, best = b, []int{value}
				} else if b == least && value != values[i] {
					best = append(best, value)
				}
			}
			conflict := slices.ContainsFunc(own, func(c dcop.Constraint) bool {
				indices := []int{values[c.Scope[0]], values[c.Scope[len(c.Scope)-1]]}[:len(c.Scope)]
				return slices.ContainsFunc(slices.Collect(c.Table.Costs()), func(other dcop.Cost) bool { return problem.Objective.Prefers(other, c.Table.At(indices...)) })
			})
			dice := cycle.NewDice(p.Seed, v.Name)
			if len(best) > 0 && (least != now || p.Variant == "B" && conflict || p.Variant == "C") && dice.Chance(number, cycle.ForMoving, p.Probability) {
				next[i] = best[dice.Below(number, cycle.ForChoice, len(best))]
			}
		}
		values = next
	}
	return append(rounds, values)
}

// runCycles returns the last outcome, and the values that the variables told in each cycle. Those with no neighbour have -1.
func runCycles(t *testing.T, problem *dcop.Problem, s setup, exchanges int64) (Outcome, [][]int) {
	s.processes = int(s.seed % 4)
	w, rounds := newNetwork(t, problem, s), make([][]int, s.parameters.Cycles+1)
	for i := range rounds {
		rounds[i] = slices.Repeat([]int{-1}, len(problem.Variables))
	}
	index := func(name string) int {
		return slices.IndexFunc(problem.Variables, func(v dcop.Variable) bool { return v.Name == name })
	}
	w.tap = func(e Envelope) {
		from, to := index(e.From.Variable), index(e.To.Variable)
		linked := func(c dcop.Constraint) bool { return slices.Contains(c.Scope, from) && slices.Contains(c.Scope, to) }
		if step, ok := e.Message.(*codec.Step); ok && step.Number%exchanges == 0 && slices.ContainsFunc(problem.Constraints, linked) {
			rounds[step.Number/exchanges][from] = int(step.Value)
		}
	}
	got, optimum := w.run(), bruteForce(problem).optimum
	for _, stop := range append(w.stops(), got) {
		expectTrueStop(t, fmt.Sprint(s.algorithm, ", seed ", s.seed), problem, stop, optimum)
	}
	if !got.Final || got.Cause != codec.CauseCycles || got.Bound != nil || got.Status != Feasible && got.Status != Unknown {
		t.Fatalf("%s, seed %d: got %+v", s.algorithm, s.seed, got.Verdict)
	}
	return got, rounds
}

func TestDSAIsThePlainLoopCycleForCycleAndKeepsTheBest(t *testing.T) {
	statuses := map[string]int{}
	for seed := range *problemCount / 8 {
		problem := pairwise(t, seed, false)
		p := Parameters{Seed: seed / 3, Cycles: 12, Variant: string("ABC"[seed%3]), Probability: []float64{0.7, 0.3, 1}[seed/8%3]}
		got, rounds := runCycles(t, problem, setup{algorithm: "dsa", seed: seed, parameters: p}, 1)
		best := burden{broken: 1}
		for number, want := range plainDSA(problem, p) {
			if !slices.EqualFunc(rounds[number], want, func(told, value int) bool { return told == value || told < 0 }) {
				t.Fatalf("seed %d, cycle %d: got %v, want %v", seed, number, rounds[number], want)
			}
			best = slices.MinFunc([]burden{best, burdenOf(problem, problem.Constraints, want)}, burden.compare)
		}
		if (got.Status == Unknown) != (best.broken > 0) || got.Cost != nil && got.Cost.Float() != best.cost*map[dcop.Objective]float64{dcop.Minimize: 1, dcop.Maximize: -1}[problem.Objective] {
			t.Fatalf("seed %d: got %+v, and the best cycle has %v", seed, got.Verdict, best)
		}
		statuses[got.Status]++
	}
	if statuses[Unknown] == 0 || statuses[Feasible] == 0 {
		t.Errorf("the runs are too much alike: %v", statuses)
	}
}

func TestMGMNeverRisesAndEndsWhereNoOneMoveGains(t *testing.T) {
	for seed := range *problemCount / 8 {
		problem := pairwise(t, seed, false)
		_, rounds := runCycles(t, problem, setup{algorithm: "mgm", seed: seed, parameters: Parameters{Seed: seed, Cycles: 25}}, 2)
		told := slices.DeleteFunc(slices.Clone(problem.Constraints), func(c dcop.Constraint) bool { return rounds[0][c.Scope[0]] < 0 })
		for number := 1; number < len(rounds); number++ {
			change := burdenOf(problem, told, rounds[number]).compare(burdenOf(problem, told, rounds[number-1]))
			if change > 0 || change == 0 && !slices.Equal(rounds[number], rounds[number-1]) {
				t.Fatalf("seed %d: cycle %d goes from %v to %v", seed, number, rounds[number-1], rounds[number])
			}
		}
		last := rounds[len(rounds)-1]
		for i, v := range problem.Variables {
			for value := range v.Domain {
				moved := slices.Clone(last)
				moved[i] = value
				if burdenOf(problem, told, moved).compare(burdenOf(problem, told, last)) < 0 {
					t.Fatalf("seed %d: it ends at %v, though %v is better", seed, last, moved)
				}
			}
		}
	}
}

func TestMaxSumEndsAtTheOptimumOfATree(t *testing.T) {
	for seed := range *problemCount / 8 {
		problem := pairwise(t, seed, true)
		p := Parameters{Seed: seed, Cycles: 8} // as many as it has variables
		if seed%3 == 0 {
			p.Cycles, p.Damping = 150, 0.5
		}
		got, rounds := runCycles(t, problem, setup{algorithm: "maxsum", seed: seed, parameters: p}, 1)
		optimum := bruteForce(problem).optimum
		if optimum.IsForbidden() || len(problem.Variables) == 1 {
			continue
		}
		last := dcop.Assignment{}
		for i, v := range problem.Variables {
			last[v.Name] = v.Domain[rounds[p.Cycles][i]]
		}
		if cost, err := problem.Evaluate(last); err != nil || cost != optimum || *got.Cost != optimum {
			t.Fatalf("seed %d: it ends at %s (%v) and reports %s, and the optimum is %s", seed, cost, err, got.Cost, optimum)
		}
	}
}

func TestIncompleteRunsAreTrueAndTheSameAnywhereOnAnyProblem(t *testing.T) {
	for seed := range *problemCount / 8 {
		problem := wideProblem(t, seed)
		if len(problem.Agents()) == 0 {
			continue
		}
		s := setup{algorithm: []string{"dsa", "mgm", "maxsum"}[seed%3], seed: seed, parameters: Parameters{Cycles: 5, Variant: "B", Probability: 0.7, Damping: 0.5}}
		if seed < 3 {
			s.parameters.Cycles = 600 // so that values are forgotten
		}
		exchanges := map[bool]int64{false: 1, true: 2}[s.algorithm == "mgm"]
		first, _ := runCycles(t, problem, s, exchanges)
		s.seed++
		if second, _ := runCycles(t, problem, s, exchanges); !maps.Equal(first.Assignment, second.Assignment) {
			t.Fatalf("seed %d: another order and placement gave another assignment", seed)
		}
	}
}

func TestProcessesMustAgreeOnTheParameters(t *testing.T) {
	s := newSketch(t, 2, "a", "b")
	s.price("a", "b", distance)
	w := emptyNetwork(t, 1)
	for seed, name := range []string{"a", "b"} {
		w.add(splitByAgent(&s.Problem)[name], setup{algorithm: "mgm", parameters: Parameters{Seed: uint64(seed), Cycles: 3}})
	}
	if got := w.run(); got.Status != Failed || !strings.Contains(got.Reason, "mgm seed=1 cycles=3") {
		t.Errorf("got %+v", got.Verdict)
	}
}
