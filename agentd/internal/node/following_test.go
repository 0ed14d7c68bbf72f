package node

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// followers drive a network as the processes of a following run do, and check each result by brute force.
type followers struct {
	t       *testing.T
	random  *rand.Rand
	problem *dcop.Problem
	setup   setup
	current dcop.Assignment

	network *network // nil unless its tables last
	counts  map[string]int
}

func newFollowers(t *testing.T, problem *dcop.Problem, s setup, switchCost dcop.Cost, counts map[string]int) *followers {
	f := &followers{t: t, random: rand.New(rand.NewPCG(s.seed, 7)), problem: problem, setup: s, current: dcop.Assignment{}, counts: counts}
	f.setup.algorithm, f.setup.following = "auto", &Following{Current: f.current, SwitchCost: switchCost}
	return f
}

// someReadings returns new readings for about half of the sensors.
func (f *followers) someReadings() map[string]int {
	readings := map[string]int{}
	for _, v := range f.problem.Variables {
		if next := f.random.IntN(len(v.Domain)); v.External && next != v.Reading && f.random.IntN(2) == 0 {
			readings[v.Name] = next
		}
	}
	return readings
}

func (f *followers) revise(readings map[string]int) {
	for _, g := range f.network.groups {
		g.Revise(f.t.Context(), readings)
		f.network.collect(g)
	}
}

// abandon begins a revision, and leaves it at some point for another.
func (f *followers) abandon() {
	w := f.network
	f.revise(f.someReadings())
	for range f.random.IntN(40) {
		if len(w.busy) > 0 {
			w.deliverNext()
		}
	}
	clear(w.queues)
	w.busy = nil
}

// solve returns the outcome for new readings, with all values.
func (f *followers) solve(readings map[string]int) Outcome {
	for i, v := range f.problem.Variables {
		if reading, given := readings[v.Name]; given {
			f.problem.Variables[i].Reading = reading
		}
	}
	if f.network == nil {
		f.setup.seed++
		f.network = newNetwork(f.t, f.problem, f.setup)
		f.network.deliverAll()
	} else {
		f.counts["revised"]++
		f.revise(readings)
		f.network.drain()
	}
	w := f.network
	root := slices.IndexFunc(w.groups, func(g *Group) bool { return g.Latest().Lasting })
	if root < 0 {
		f.network = nil
		f.counts["not lasting"]++
		outcome := w.merged(func(g *Group) Outcome { return g.Latest() })
		outcome.Switching = w.groups[0].Latest().Switching
		return outcome
	}
	outcome := w.groups[root].Latest()
	outcome.Assignment = maps.Clone(f.current)
	for _, g := range w.groups {
		maps.Copy(outcome.Assignment, g.Chosen())
		g.Keep()
	}
	return outcome
}

func (f *followers) changes(assignment dcop.Assignment) (s Switching) {
	for name, value := range f.current {
		if assignment[name] != value {
			s = s.Add(Switching{Changes: 1, Cost: f.setup.following.SwitchCost})
		}
	}
	return s
}

// price returns the total with the switching cost, as one to minimise.
func (f *followers) price(assignment dcop.Assignment) (own, total dcop.Cost, switching Switching) {
	own, err := f.problem.Evaluate(assignment)
	if err != nil {
		f.t.Fatal(err)
	}
	switching = f.changes(assignment)
	return own, model.Penalty(f.problem.Objective, own).Add(switching.Cost), switching
}

// best returns the lowest total of all assignments, and the fewest changes with it.
func (f *followers) best() (best dcop.Cost, bestChanges int64) {
	best = dcop.Forbidden()
	for _, solution := range bruteForce(f.problem).solutions {
		assignment := dcop.Assignment{}
		for _, v := range f.problem.Variables {
			if !v.External {
				assignment[v.Name] = v.Domain[solution[v.Name]]
			}
		}
		if _, total, s := f.price(assignment); total.Compare(best) < 0 || total == best && s.Changes < bestChanges {
			best, bestChanges = total, s.Changes
		}
	}
	return best, bestChanges
}

func (f *followers) check(outcome Outcome) {
	f.t.Helper()
	best, bestChanges := f.best()
	if best.IsForbidden() {
		f.counts["infeasible"]++
		if outcome.Status != Infeasible || outcome.Reason == "" {
			f.t.Fatalf("seed %d: got %+v, want infeasible with a reason", f.setup.seed, outcome.Verdict)
		}
		return
	}
	if outcome.Status != Optimal || !outcome.Final {
		f.t.Fatalf("seed %d: got %+v, want the optimum %s", f.setup.seed, outcome.Verdict, best)
	}
	own, total, switching := f.price(outcome.Assignment)
	if total != best || *outcome.Cost != own || *outcome.Bound != own || outcome.Switching != switching || switching.Changes != bestChanges {
		f.t.Fatalf("seed %d: got cost %s, bound %s and %+v for an assignment with %s and %+v; want a total of %s with %d changes",
			f.setup.seed, outcome.Cost, outcome.Bound, outcome.Switching, own, switching, best, bestChanges)
	}
	if switching.Changes > 0 {
		f.counts["changed"]++
	}
	maps.Copy(f.current, outcome.Assignment)
}

// follow takes some readings, with restarts and abandoned revisions among them.
func (f *followers) follow(steps int) {
	f.t.Helper()
	for range steps {
		if f.random.IntN(8) == 0 {
			f.network = nil
		}
		for f.network != nil && f.random.IntN(3) == 0 {
			f.abandon()
		}
		f.check(f.solve(f.someReadings()))
	}
}

// withSensors adds sensors to a problem, each with constraints that have many ties and now and then forbid.
func withSensors(t *testing.T, problem *dcop.Problem, seed uint64) *dcop.Problem {
	random, count := rand.New(rand.NewPCG(seed, 8)), len(problem.Variables)
	for i := range 1 + random.IntN(3) {
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("s", i), Domain: dcop.Range(0, 2), External: true})
		for j := range 1 + random.IntN(3) {
			scope := append(random.Perm(count)[:min(count, random.IntN(3))], count+i)
			hard := random.IntN(5) == 0
			err := problem.AddConstraint(fmt.Sprint("s", i, "_", j), scope, func([]dcop.Value) float64 {
				if hard && random.IntN(3) == 0 {
					return dcop.Forbidden().Float()
				}
				return float64(random.IntN(3) * 100)
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	return problem
}

func someSwitchCost(problem *dcop.Problem, seed uint64) dcop.Cost {
	if problem.Cutoff != nil {
		return dcop.Cost{}
	}
	return []dcop.Cost{{}, {}, dcop.Whole(10), dcop.Unscale(25, 1), dcop.Whole(1000)}[seed%5]
}

func requireCounts(t *testing.T, counts map[string]int, kinds ...string) {
	t.Helper()
	t.Log(counts)
	for _, kind := range kinds {
		if counts[kind] == 0 {
			t.Errorf("no solve was %s", kind)
		}
	}
}

func TestRevisionsHaveTheOptimumWithTheFewestChanges(t *testing.T) {
	t.Parallel()
	counts := map[string]int{}
	for seed := range *problemCount / 8 {
		problem := withSensors(t, randomProblem(t, seed), seed)
		s := setup{seed: seed << 8, processes: int(seed % 4)}
		newFollowers(t, problem, s, someSwitchCost(problem, seed), counts).follow(8)
	}
	requireCounts(t, counts, "revised", "changed", "infeasible")
}

func TestFollowersOfAWideProblemHaveTheFewestChanges(t *testing.T) {
	t.Parallel()
	counts := map[string]int{}
	for seed := range *problemCount / 50 {
		problem := withSensors(t, denseProblem(t, seed), seed)
		s := setup{seed: seed << 8, processes: int(seed % 3), budget: 3200}
		newFollowers(t, problem, s, someSwitchCost(problem, seed), counts).follow(4)
	}
	requireCounts(t, counts, "not lasting", "changed")
}

// loadsUnderALimit has sums with sensors: one of few terms, and one that is too large to be a table at once.
func loadsUnderALimit(t *testing.T, seed uint64) *dcop.Problem {
	random, problem := rand.New(rand.NewPCG(seed, 9)), &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[seed/2%2]}
	const loads = 8
	for i := range loads {
		problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 2))
		if err := problem.AddConstraint(fmt.Sprint("wish", i), []int{i}, func([]dcop.Value) float64 { return float64(random.IntN(3)) }); err != nil {
			t.Fatal(err)
		}
	}
	for i := range 2 {
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("s", i), Domain: dcop.Range(0, 3), External: true})
	}
	for i, scope := range [][]int{append(random.Perm(loads), loads, loads+1), append(random.Perm(loads)[:random.IntN(4)], loads+1)} {
		var sum dcop.Sum
		for _, index := range scope {
			amounts, factor := []int64{}, 1+random.Int64N(2)
			if index >= loads {
				factor = []int64{-3, 2, 4}[random.IntN(3)]
			}
			for value := range problem.Variables[index].Domain {
				amounts = append(amounts, factor*int64(value))
			}
			sum.Terms = append(sum.Terms, amounts)
		}
		lowest, highest := sum.Range()
		third := (highest - lowest + 2) / 3
		sum.Steps = []dcop.Step{{From: lowest, Cost: dcop.Whole(1)}, {From: lowest + third, Cost: dcop.Whole(random.Int64N(3))}, {From: lowest + third + 1 + random.Int64N(third), Cost: dcop.Forbidden()}}
		table, err := dcop.NewSumTable(sum)
		if err != nil {
			t.Fatal(err)
		}
		problem.Constraints = append(problem.Constraints, dcop.Constraint{Name: fmt.Sprint("sum", i), Scope: scope, Table: table})
	}
	return problem
}

func TestRevisionsFollowTheSensorsOfSums(t *testing.T) {
	t.Parallel()
	counts := map[string]int{}
	for seed := range *problemCount / 80 {
		problem, method := loadsUnderALimit(t, seed), []dcop.SumMethod{dcop.SumsAsTotals, dcop.SumsAsTables}[seed%2]
		s := setup{seed: seed << 8, processes: int(seed % 3), sums: &method}
		if seed%8 == 6 {
			s.budget = 6400
		}
		newFollowers(t, problem, s, someSwitchCost(problem, seed), counts).follow(8)
	}
	requireCounts(t, counts, "revised", "changed", "infeasible")
}

// sensedTree hangs each variable below the one that parent names, and gives each a sensor that it wants to follow.
func sensedTree(t *testing.T, count int, parent func(i int) int) *dcop.Problem {
	random, problem := rand.New(rand.NewPCG(1, 10)), &dcop.Problem{Objective: dcop.Minimize}
	for i := range count {
		problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 2))
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("s", i), Domain: dcop.Range(0, 2), External: true})
		err := problem.AddConstraint(fmt.Sprint("wish", i), []int{2 * i, 2*i + 1}, func(v []dcop.Value) float64 { return float64(8 * min(1, v[0].Int()^v[1].Int())) })
		if err == nil && i > 0 && parent(i) >= 0 {
			err = problem.AddConstraint(fmt.Sprint("link", i), []int{2 * i, 2 * parent(i)}, func([]dcop.Value) float64 { return float64(random.IntN(6)) })
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return problem
}

func TestAReadingTakesFewMessagesOnAnyShape(t *testing.T) {
	t.Parallel()
	const count = 3000
	for name, parent := range map[string]func(int) int{
		"bushy": func(i int) int { return (i - 1) / 4 },
		"chain": func(i int) int { return i - 1 },
		"star":  func(int) int { return 0 },
		"apart": func(int) int { return -1 },
	} {
		problem := sensedTree(t, count, parent)
		f := newFollowers(t, problem, setup{}, dcop.Cost{}, map[string]int{})
		maps.Copy(f.current, f.solve(nil).Assignment)
		first, outcome := f.network.delivered, Outcome{}
		for range 20 {
			before, sensor := f.network.delivered, problem.Variables[2*f.random.IntN(count)+1]
			outcome = f.solve(map[string]int{sensor.Name: (sensor.Reading + 1) % 3})
			maps.Copy(f.current, outcome.Assignment)
			if sent := f.network.delivered - before; 100*sent > first {
				t.Errorf("%s: a reading took %d messages, and the first solve %d", name, sent, first)
			}
		}
		fresh := newNetwork(t, problem, setup{algorithm: "auto"}).run()
		if own, _, _ := f.price(outcome.Assignment); *outcome.Cost != *fresh.Cost || own != *fresh.Cost {
			t.Errorf("%s: the cost is %s and said to be %s, but a fresh solve has %s", name, own, outcome.Cost, fresh.Cost)
		}
	}
}

func TestRevisionsHoldNoMoreMemoryThanTheirTables(t *testing.T) {
	f := newFollowers(t, sensedTree(t, 30, func(i int) int { return i / 2 }), setup{}, dcop.Cost{}, map[string]int{})
	f.solve(nil)
	first := f.network.pools[0].Used()
	for range 200 {
		f.abandon()
		f.solve(f.someReadings())
	}
	if used := f.network.pools[0].Used(); used < first/2 || used > 2*first {
		t.Errorf("the tables took %d bytes at first, and %d in the end", first, used)
	}
}

func TestPartsThatDifferOnlyAtALaterReadingAreNoticed(t *testing.T) {
	w := emptyNetwork(t, 1)
	for i, agent := range []string{"x", "y"} {
		problem := &dcop.Problem{Objective: dcop.Minimize}
		problem.AddVariable("x", dcop.Range(0, 1))
		problem.AddVariable("y", dcop.Range(0, 1))
		problem.Variables = append(problem.Variables, dcop.Variable{Name: "s", Domain: dcop.Range(0, 2), External: true})
		if err := problem.AddConstraint("c", []int{0, 1, 2}, func(v []dcop.Value) float64 { return float64(v[0].Int() + v[2].Int()/2*int64(i)) }); err != nil {
			t.Fatal(err)
		}
		w.add(&dcop.Part{Agents: []string{agent}, Problem: problem}, setup{algorithm: "auto", following: &Following{}})
	}
	w.deliverAll()
	for reading, want := range []string{Optimal, Failed} {
		for _, g := range w.groups {
			g.Keep()
			g.Revise(t.Context(), map[string]int{"s": reading + 1})
			w.collect(g)
		}
		w.drain()
		if !slices.ContainsFunc(w.groups, func(g *Group) bool { return g.Latest().Status == want }) {
			t.Errorf("at reading %d no group has the status %s", reading+1, want)
		}
	}
}

func TestAWideSearchStartsFromTheCurrentValues(t *testing.T) {
	problem := cliqueTree(t, 0)
	best := newNetwork(t, problem, setup{algorithm: "auto"}).run()
	w := newNetwork(t, problem, setup{algorithm: "auto", following: &Following{Current: best.Assignment, MostWork: 1}})
	orders := 0
	w.tap = func(e Envelope) {
		if _, ok := e.Message.(*codec.Order); ok {
			orders++
		}
	}
	w.deliverAll()
	if first := w.outcomes[w.groups[0]][0]; orders == 0 || !maps.Equal(first.Assignment, best.Assignment) {
		t.Errorf("after %d orders, the first outcome is %+v", orders, first)
	}
}

func TestFollowersOfPricedSumsGiveTrueCostsAndBounds(t *testing.T) {
	t.Parallel()
	counts := map[string]int{}
	for seed := range uint64(4) {
		f := newFollowers(t, loadsUnderALimit(t, seed), setup{seed: seed << 8, processes: 2, sums: new(dcop.SumsPriced), gap: 50}, dcop.Unscale(5, 1), counts)
		for range 3 {
			outcome := f.solve(f.someReadings())
			if outcome.Cost == nil {
				continue
			}
			best, _ := f.best()
			own, _, switching := f.price(outcome.Assignment)
			bound := model.Penalty(f.problem.Objective, *outcome.Bound).Add(switching.Cost)
			if own != *outcome.Cost || switching != outcome.Switching || bound.Compare(best) > 0 {
				t.Fatalf("seed %d: got %+v and %+v, for a cost of %s and %+v; the best total is %s", seed, outcome.Verdict, outcome.Switching, own, switching, best)
			}
			counts["changed"] += int(switching.Changes)
			maps.Copy(f.current, outcome.Assignment)
		}
	}
	requireCounts(t, counts, "changed")
}
