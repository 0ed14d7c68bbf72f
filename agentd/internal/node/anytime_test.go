package node

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// whim takes so many steps at random, in any order that the coordinator allows, and then finishes on a tree.
type whim struct {
	random *rand.Rand
	left   int
	prover *strategy.Prover
	onTree strategy.Step
}

// forced takes every problem for a wide one, and leads it by whims.
func forced(seed uint64, steps int) *strategy.Policy {
	return &strategy.Policy{
		Narrow: func(codec.Overview) bool { return false },
		Begin: func(census codec.Echo) (strategy.Strategy, strategy.Step) {
			_, first := strategy.NewPortfolio(census)
			return &whim{random: rand.New(rand.NewPCG(seed, 5)), left: steps}, first
		},
	}
}

// curtailed takes every problem for a wide one, and where sums are priced gives up after so many steps.
func curtailed(steps int) *strategy.Policy {
	return &strategy.Policy{
		Narrow: func(codec.Overview) bool { return false },
		Begin: func(census codec.Echo) (strategy.Strategy, strategy.Step) {
			usual, first := strategy.Auto.Begin(census)
			if !census.Priced {
				return usual, first
			}
			return countdown{usual, steps}, first
		},
	}
}

type countdown struct {
	strategy.Strategy
	left int
}

func (c countdown) Next(o strategy.Outcome) (strategy.Strategy, strategy.Step) {
	next, step := c.Strategy.Next(o)
	if c.left == 0 {
		step = strategy.Step{Action: strategy.GiveUp}
	}
	return countdown{next, c.left - 1}, step
}

func (w *whim) Next(o strategy.Outcome) (strategy.Strategy, strategy.Step) {
	switch {
	case o.Tree != nil:
		tree := o.Tree.Overview
		tree.Census.Memory = 400 << w.random.IntN(8) // so that it splits buckets and searches
		if tree.Census.Nodes > 20 {                  // with running totals, a search of one row at a time would take millions of messages
			tree.Census.Memory *= 16
		}
		w.prover = new(strategy.Prover)
		*w.prover, w.onTree = strategy.NewProver(tree)
	case o.OnTree != nil:
		*w.prover, w.onTree = w.prover.Next(*o.OnTree)
	}
	w.left--
	replan := strategy.Step{Action: strategy.Replan, Entries: 1 << 20}
	step := strategy.Step{Passes: 1 + w.random.Int64N(9), Seed: w.random.Int64N(100), Share: w.random.Int64N(257), IBound: 1 << w.random.IntN(7)}
	switch choice := w.random.IntN(7); {
	case w.left <= 0 || choice == 0:
		step = replan
		if w.prover != nil {
			step = w.onTree
			if w.left > 0 && step.Action == strategy.Search {
				step.Budget = w.random.Int64N(40)
			}
		}
	case choice == 1:
		step = replan
	case choice == 2:
		step.Action = strategy.Repair
	case choice == 3:
		step.Action = strategy.MaxSum
	case choice == 4 && o.Solved:
		step.Action = strategy.Pieces
	default:
		step.Action = strategy.Shift
	}
	return w, step
}

// wideProblem is one of the random kinds, at times with its costs stretched to near the limit, or with values that are
// interchangeable.
func wideProblem(t testing.TB, seed uint64) *dcop.Problem {
	switch seed % 8 {
	case 1, 3:
		return denseProblem(t, seed)
	case 5:
		return stretched(t, denseProblem(t, seed), []float64{0.999, 0.5, 1e-3, 1e-5}[seed/8%4])
	case 7:
		return colouring(t, seed)
	default:
		return randomProblem(t, seed)
	}
}

// stretched multiplies a problem's whole costs so that its totals may take a share of the limit.
func stretched(t testing.TB, problem *dcop.Problem, share float64) *dcop.Problem {
	const largestCost = 50
	unit := math.Floor(share * dcop.MaxTotal / largestCost / float64(len(problem.Constraints)+1) / 1e6)
	result := &dcop.Problem{Objective: problem.Objective, Variables: problem.Variables}
	for _, c := range problem.Constraints {
		err := result.AddConstraint(c.Name, c.Scope, func(values []dcop.Value) float64 {
			cost := c.Table.At(int(values[0].Int())-1, int(values[1].Int())-1)
			if cost.IsForbidden() {
				return math.Inf(1)
			}
			return cost.Float() * unit * 1e6
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return result
}

func colouring(t testing.TB, seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 4))
	size := 2 + random.IntN(3)
	s := newSketch(t, size)
	for b := range 13 - 2*size + 1 {
		s.AddVariable(fmt.Sprint("v", b), dcop.Range(1, size))
		for a := range b {
			first, second, weight := s.Variables[a].Name, s.Variables[b].Name, float64(1+random.IntN(9))
			switch kind := random.IntN(10); {
			case kind == 0:
				s.require(first, second, differ)
			case kind < 9:
				s.price(first, second, func(x, y int64) float64 { return map[bool]float64{true: weight}[x == y] })
			}
		}
	}
	return &s.Problem
}

func stepOf(message codec.Message) string {
	switch m := message.(type) {
	case *codec.Order:
		if m.Prune != nil && len(m.Prune.Precedence) > 0 {
			return "precedence"
		}
		if m.Repair != nil && m.Repair.From == codec.FromTree {
			return "values from a tree"
		}
	case *codec.Move, *codec.Belief, *codec.Shift, *codec.Moved, *codec.Exhausted, *codec.Plan:
		return strings.ToLower(strings.TrimPrefix(fmt.Sprintf("%T", m), "*codec."))
	}
	return pathOf(message)
}

func expectTrueRun(t *testing.T, label string, problem *dcop.Problem, w *network, optimum dcop.Cost) Outcome {
	t.Helper()
	got := w.run()
	expectOptimum(t, label, problem, got, optimum)
	for _, stop := range w.stops() {
		expectTrueStop(t, label, problem, stop, optimum)
	}
	return got
}

func TestStepsInAnyOrderAgreeWithBruteForce(t *testing.T) {
	reached := map[string]int{}
	for seed := range *problemCount {
		problem, label := wideProblem(t, seed), fmt.Sprint("seed ", seed)
		s := setup{algorithm: "auto", seed: seed, processes: int(seed % 4), policy: forced(seed, int(seed%13))}
		w, steps := newNetwork(t, problem, s), map[string]bool{}
		w.tap = func(e Envelope) { steps[stepOf(e.Message)] = true }
		got := expectTrueRun(t, label, problem, w, bruteForce(problem).optimum)
		for step := range steps {
			reached[step]++
		}
		s.seed, s.processes = seed+1, int(seed+1)%4
		if seed%3 == 0 && got.Status == Optimal && !maps.Equal(newNetwork(t, problem, s).run().Assignment, got.Assignment) {
			t.Fatalf("%s: another order and placement gave another assignment", label)
		}
	}
	t.Log(reached)
	for _, step := range []string{"move", "belief", "shift", "moved", "plan", "exhausted", "precedence", "beam", "values from a tree"} {
		if reached[step] <= int(*problemCount/200) {
			t.Errorf("only %d runs reached %q", reached[step], step)
		}
	}
}

func TestThePortfolioAgreesWithBruteForceOnTinyBudgets(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		if seed%4 != seed/4%4 {
			return
		}
		problem, label := wideProblem(t, seed/4), fmt.Sprint("seed ", seed)
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 3), budget: 200 << (seed / 32 % 5)})
		expectTrueEnd(t, label, problem, w, bruteForce(problem).optimum, "memory")
	})
}

// prunedTotal adds up the nodes' shifted and pruned constraints for one assignment, each at its first variable.
func prunedTotal(w *network, solution map[string]int) (total dcop.Cost) {
	for _, g := range w.groups {
		for _, n := range g.nodes {
			local := n.phases.innermost().narrowest()
			if !local.Live.Has(solution[local.Variable]) {
				return dcop.Forbidden()
			}
			for _, c := range local.Constraints {
				if variables := c.Decided(); variables[0] == local.Variable {
					values := make([]int, len(variables))
					for i, name := range variables {
						values[i] = solution[name]
					}
					total = total.Add(c.Projection().At(values))
				}
			}
		}
	}
	return total
}

func assignmentOf(problem *dcop.Problem, solution map[string]int) dcop.Assignment {
	assignment := dcop.Assignment{}
	for _, v := range problem.Variables {
		if !v.External {
			assignment[v.Name] = v.Domain[solution[v.Name]]
		}
	}
	return assignment
}

// At each plan, all that the nodes have left is compared with the problem, assignment by assignment.
func TestShiftingKeepsEveryTotalAndPruningEveryBetterAssignment(t *testing.T) {
	var kept, pruned int
	for seed := range *problemCount / 4 {
		problem := wideProblem(t, seed)
		solutions := bruteForce(problem).solutions
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 3), policy: forced(seed, 3+int(seed%9))})
		var units codec.Units
		var task *codec.PruneTask
		w.tap = func(e Envelope) {
			order, _ := e.Message.(*codec.Order)
			_, plans := e.Message.(*codec.Plan)
			switch {
			case order != nil && order.Units != nil:
				units = *order.Units
			case order != nil && order.Prune != nil:
				task = order.Prune
			case plans && task != nil:
				best := w.groupOf[e.From.Agent].Latest()
				var bestLeft, bestOfAll = dcop.Forbidden(), dcop.Forbidden()
				for _, solution := range solutions {
					cost, _ := problem.Evaluate(assignmentOf(problem, solution))
					total, better := prunedTotal(w, solution), !cost.IsForbidden() && (best.Cost == nil || problem.Objective.Prefers(cost, *best.Cost))
					if better && problem.Objective.Prefers(cost, bestOfAll) {
						bestOfAll = cost
					}
					if total.IsForbidden() {
						pruned++
						if better && len(task.Precedence) == 0 {
							t.Fatalf("seed %d: %v costs %s, less than %s, and was pruned", seed, solution, cost, best.Cost)
						}
						continue
					}
					kept++
					if better && problem.Objective.Prefers(cost, bestLeft) {
						bestLeft = cost
					}
					if problem.Objective == dcop.Maximize {
						cost = cost.Neg()
					}
					if !cost.IsForbidden() && best.RoundedTo == nil && total != dcop.Whole(cost.Scale(int(units.Decimals))<<task.Bits) {
						t.Fatalf("seed %d: %v costs %s, and %s once shifted with %+v and %d bits", seed, solution, cost, total, units, task.Bits)
					}
				}
				if bestLeft != bestOfAll {
					t.Fatalf("seed %d: pruning has raised the optimum from %s to %s", seed, bestOfAll, bestLeft)
				}
				task = nil
			}
		}
		w.run()
	}
	if t.Logf("%d kept, %d pruned", kept, pruned); min(kept, pruned) < int(*problemCount) {
		t.Errorf("too little was compared")
	}
}

func TestAGapEndsTheRunOnceItIsProved(t *testing.T) {
	ended := 0
	for seed := range *problemCount / 10 {
		problem, gap := denseProblem(t, seed), []float64{0.5, 10, 40, 150}[seed%4]
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 3), budget: 1600, gap: gap, version: 1 + int64(seed/4%2)})
		got := w.run()
		expectTrueStop(t, fmt.Sprint("seed ", seed), problem, got, bruteForce(problem).optimum)
		within := func(o Outcome) bool {
			return o.Cost != nil && o.Bound != nil && math.Abs(o.Cost.Float()-o.Bound.Float()) <= gap/100*max(math.Abs(o.Cost.Float()), math.Abs(o.Bound.Float()))
		}
		if slices.ContainsFunc(w.stops(), within) {
			t.Fatalf("seed %d: the run went on within its gap", seed)
		}
		if strings.Contains(got.Reason, "gap") {
			ended++
			if !got.Final || got.Status != Feasible || !within(got) {
				t.Fatalf("seed %d: got %+v with a gap of %v%%", seed, got.Verdict, gap)
			}
		}
	}
	if ended < int(*problemCount/100) {
		t.Errorf("only %d runs ended at their gap", ended)
	}
}

func TestAStartIsTheFirstAnswerIfItIsValidAndElseAHint(t *testing.T) {
	for seed := range *problemCount / 10 {
		problem, label := denseProblem(t, seed), fmt.Sprint("seed ", seed)
		want, random := bruteForce(problem), rand.New(rand.NewPCG(seed, 6))
		start := dcop.Assignment{}
		for _, v := range problem.Variables {
			if seed%3 == 0 || random.IntN(3) > 0 {
				start[v.Name] = v.Domain[random.IntN(len(v.Domain))]
			}
		}
		w := newNetwork(t, problem, setup{algorithm: "auto", seed: seed, processes: int(seed % 4), policy: forced(seed, 2), start: start})
		expectTrueRun(t, label, problem, w, want.optimum)
		if cost, err := problem.Evaluate(start); err == nil && !cost.IsForbidden() {
			if first := w.merged(func(g *Group) Outcome { return w.outcomes[g][0] }); !maps.Equal(first.Assignment, start) {
				t.Fatalf("%s: the first answer is %v, not the start %v", label, first.Assignment, start)
			}
		}
	}
}

func TestOneOlderAgentMakesAllKeepToItsVersion(t *testing.T) {
	for seed := range uint64(20) {
		problem := denseProblem(t, seed)
		w, parts := emptyNetwork(t, seed), splitByAgent(problem)
		for i, agent := range slices.Sorted(maps.Keys(parts)) {
			s := setup{algorithm: "auto", budget: 3200, policy: forced(seed, 5)}
			if i == int(seed)%len(parts) {
				s.version = 1
			}
			w.add(parts[agent], s)
		}
		w.tap = func(e Envelope) {
			if _, ordered := e.Message.(*codec.Order); ordered {
				t.Fatalf("seed %d: an order was sent", seed)
			}
		}
		expectTrueRun(t, fmt.Sprint("seed ", seed), problem, w, bruteForce(problem).optimum)
	}
}
