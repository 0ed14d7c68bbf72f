package agentd_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
)

func ownProcess(agent string) string { return agent }

func holding(agents ...string) func(*agentd.Result) bool {
	return func(result *agentd.Result) bool { return slices.Equal(result.Held, agents) }
}

// tangle is far too wide for a proof. It has few agents, which soon agree on each attempt.
func tangle(t *testing.T) *dcop.Problem {
	const count = 60
	random := rand.New(rand.NewPCG(3, 0))
	problem := &dcop.Problem{Objective: dcop.Minimize, Variables: []dcop.Variable{{Name: "mark", Domain: dcop.Range(0, marks-1), External: true}}}
	for i := range count {
		problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 5))
		problem.Variables[1+i].Agent = fmt.Sprint("a", i%6)
		check(t, problem.AddConstraint(fmt.Sprint("mark", i), []int{0, 1 + i}, func([]dcop.Value) float64 { return 0 }))
		for _, other := range random.Perm(i)[:min(i, 8)] {
			check(t, problem.AddConstraint(fmt.Sprint("c", i, "_", other), []int{1 + i, 1 + other}, func([]dcop.Value) float64 { return float64(random.IntN(100)) }))
		}
	}
	return problem
}

func TestATimeLimitGivesAllProcessesOneValidAssignment(t *testing.T) {
	t.Parallel()
	s := newSite(t, tangle(t), agentd.Options{SolveTimeout: 150 * time.Millisecond}, func(agent string) string { return fmt.Sprint(agent[len(agent)-1] % 3) })
	last := dcop.Forbidden()
	for range 6 {
		result := s.await(func(r *agentd.Result) bool { return r.Status != agentd.Unknown })
		cost, err := s.problem.Evaluate(result.Assignment)
		check(t, err)
		if result.Status != agentd.Feasible || result.Cause != agentd.SolveTimedOut || cost != *result.Cost || result.Bound.Compare(cost) >= 0 {
			t.Fatalf("got %s (%s) with cost %s and bound %s, for an assignment that costs %s", result.Status, result.Cause, result.Cost, result.Bound, cost)
		}
		if cost.Compare(last) > 0 {
			t.Fatalf("the cost has risen from %s to %s, so the search did not start from the last assignment", last, cost)
		}
		last = cost
		s.set(nil)
	}
}

func TestALimitThatIsTooShortForAnyAnswerGrows(t *testing.T) {
	t.Parallel()
	s := newSite(t, sensedTree(t, 300, func(i int) int { return i / 2 }), agentd.Options{SolveTimeout: 20 * time.Microsecond}, nil)
	if first := s.await(); first.Status != agentd.Unknown || first.Cause != agentd.SolveTimedOut || len(first.Assignment) > 0 {
		t.Errorf("the first result is %s (%s)", first.Status, first.Cause)
	}
	isOptimal := func(r *agentd.Result) bool { return r.Status == agentd.Optimal }
	first := s.await(isOptimal)
	for _, sensor := range []string{"s290", "s150", "s200"} { // each is stopped a few times, at any point, and keeps the tables
		s.set(dcop.Assignment{sensor: dcop.Int(2)})
		result := s.await(isOptimal)
		if got, want := fmt.Sprint(result.Status, " ", result.Cost), freshCost(t, at(s.problem, result.Readings)); got != want || 5*result.Stats.Messages > first.Stats.Messages {
			t.Errorf("got %s in %d messages, and afresh %s in %d", got, result.Stats.Messages, want, first.Stats.Messages)
		}
	}
}

// without returns what the others know of a problem while a load is held: all but its private wish.
func without(problem *dcop.Problem, load int, fixed dcop.Assignment) *dcop.Problem {
	rest := at(problem, fixed)
	rest.Constraints = slices.Delete(slices.Clone(rest.Constraints), load, load+1)
	return rest
}

func TestAHeldLoadStillCountsInItsSum(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		algorithm agentd.Algorithm
		loads     int
	}{{agentd.Auto, 5}, {agentd.CeC, 5}, {agentd.Auto, 18}} { // of 18, only neighbours in its chain have links
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			options := agentd.Options{Algorithm: c.algorithm, OnMissing: agentd.Hold, Grace: time.Millisecond}
			s := newSite(t, seededLoads(t, rand.New(rand.NewPCG(9, 0)), c.loads), options, ownProcess)
			first := s.await()
			load := slices.IndexFunc(s.problem.Variables[wishes:], func(v dcop.Variable) bool { return first.Assignment[v.Name].Int() > 0 })
			if load < 0 {
				t.Fatal("no load draws anything, so holding one would show nothing")
			}
			name := fmt.Sprint("v", load)
			s.stop(name)
			for _, limit := range []int64{1, 0, 2} {
				readings := dcop.Assignment{"limit": dcop.Int(limit), "mood": dcop.Int(limit)}
				s.set(readings)
				result := s.await(holding(name))
				readings[name] = first.Assignment[name]
				if got, want := fmt.Sprint(result.Status, " ", result.Cost), freshCost(t, without(s.problem, load, readings)); got != want {
					t.Fatalf("at limit %d got %s, and afresh %s", limit, got, want)
				}
			}
			s.start(name)
			result := s.await(holding())
			if got, want := fmt.Sprint(result.Status, " ", result.Cost), freshCost(t, at(s.problem, result.Readings)); got != want {
				t.Fatalf("after its return got %s, and afresh %s", got, want)
			}
		})
	}
}

// In the ring a - gone - b, one process has both a and b, which nothing else connects.
func TestAProcessWhoseNodesOnlyAHeldAgentJoinedGoesOn(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []agentd.Algorithm{agentd.Auto, agentd.BFS} {
		t.Run(string(algorithm), func(t *testing.T) {
			t.Parallel()
			problem := &dcop.Problem{Objective: dcop.Minimize, Variables: []dcop.Variable{{Name: "mark", Domain: dcop.Range(0, marks-1), External: true}}}
			gone := problem.AddVariable("gone", dcop.Range(0, 3))
			for _, name := range []string{"a", "b"} {
				check(t, problem.AddConstraint(name, []int{0, gone, problem.AddVariable(name, dcop.Range(0, 3))}, func(v []dcop.Value) float64 {
					return float64((v[0].Int()^v[2].Int())*10 + (v[0].Int() ^ v[1].Int()))
				}))
			}
			options := agentd.Options{Algorithm: algorithm, OnMissing: agentd.Hold, Grace: time.Millisecond}
			s := newSite(t, problem, options, func(agent string) string { return fmt.Sprint(agent == "gone") })
			s.await()
			s.stop("true")
			s.set(nil)
			if got := s.await(holding("gone")); fmt.Sprint(got.Cost, got.Assignment) != "2 map[a:1 b:1]" {
				t.Errorf("got %s %v", got.Cost, got.Assignment)
			}
		})
	}
}

func TestAReloadMayChangeVariablesSensorsAndSharedConstraints(t *testing.T) {
	t.Parallel()
	for _, processOf := range []func(string) string{nil, func(agent string) string { return fmt.Sprint(agent == "v0") }} {
		problem := seededLoads(t, rand.New(rand.NewPCG(5, 0)), 4)
		s := newSite(t, problem, agentd.Options{}, processOf)
		s.set(dcop.Assignment{"mood": dcop.Int(2), "limit": dcop.Int(2)})
		s.await()

		s.problem = seededLoads(t, rand.New(rand.NewPCG(6, 0)), 4)
		s.problem.Variables[1].Domain = dcop.Range(10, 13) // the mood's reading is no longer among them
		s.problem.Variables = append(s.problem.Variables, dcop.Variable{Name: "extra", Agent: "v0", Domain: dcop.Range(7, 7)})
		for name := range s.followers {
			s.reload(name)
		}
		s.set(nil)
		result := s.await()
		if got, want := fmt.Sprint(result.Status, " ", result.Cost), freshCost(t, at(s.problem, result.Readings)); got != want {
			t.Errorf("got %s, and afresh %s", got, want)
		}
		if got := fmt.Sprint(result.Readings, result.Assignment["extra"]); got != "map[limit:2 mark:2 mood:10] 7" {
			t.Errorf("got %s", got)
		}
	}
}

func TestAProblemThatDoesNotFitIsNotReloaded(t *testing.T) {
	problem := seededLoads(t, rand.New(rand.NewPCG(7, 0)), 3)
	hub, parts := newSite(t, problem, agentd.Options{Root: "v2"}, nil), newSite(t, problem, agentd.Options{}, ownProcess)
	for i, err := range []error{
		hub.followers["hub"].Reload(&dcop.Problem{Variables: []dcop.Variable{{Name: "x"}}}),
		hub.followers["hub"].Reload(seededLoads(t, rand.New(rand.NewPCG(7, 0)), 2)),
		hub.followers["hub"].ReloadPart(problem.Whole()),
		parts.followers["v0"].Reload(problem),
		parts.followers["v0"].ReloadPart(parts.parts()["v1"]),
	} {
		if _, isOption := errors.AsType[*dcop.OptionError](err); !isOption && !errors.Is(err, dcop.ErrInvalidProblem) {
			t.Errorf("reload %d: got %v", i, err)
		}
	}
	for _, s := range []*site{hub, parts} {
		s.set(nil)
		if result := s.await(); len(result.Assignment) != 3 {
			t.Errorf("the values are %v", result.Assignment)
		}
	}
}

func TestOptionsOfFollowingThatMakeNoSenseAreRefused(t *testing.T) {
	problem := seededLoads(t, rand.New(rand.NewPCG(8, 0)), 2)
	problem.Cutoff = new(dcop.Whole(50))
	for _, c := range []struct {
		option  string
		options agentd.Options
	}{
		{"SwitchCost", agentd.Options{SwitchCost: dcop.Whole(-1)}},
		{"SwitchCost", agentd.Options{SwitchCost: dcop.Forbidden()}},
		{"SwitchCost", agentd.Options{SwitchCost: dcop.Whole(1)}},
		{"SolveTimeout", agentd.Options{SolveTimeout: -1}},
		{"OnMissing", agentd.Options{OnMissing: "skip"}},
		{"Grace", agentd.Options{Grace: time.Second}},
	} {
		_, err := agentd.Follow(t.Context(), problem, c.options)
		if wrong, ok := errors.AsType[*dcop.OptionError](err); !ok || wrong.Option != c.option {
			t.Errorf("%+v: got %v", c.options, err)
		}
	}
}
