package agentd_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

var (
	liveSeeds    = flag.Uint64("live-seeds", 12, "how many seeded following runs to compare with brute force")
	soakReadings = flag.Int("soak", 500, "how many readings the soak takes")
)

// marks is the size of the domain of the sensor "mark". A result with its latest reading has had all that went before.
const marks = 4

// site is a following run in one process or in several, with all that a test needs to check its results.
type site struct {
	t       *testing.T
	server  *bus.Server
	options agentd.Options
	problem *dcop.Problem
	// processOf is nil if one process has the whole problem.
	processOf func(agent string) string
	followers map[string]*agentd.Follower
	mark      int
}

func newSite(t *testing.T, problem *dcop.Problem, options agentd.Options, processOf func(string) string) *site {
	server, err := bus.StartServer(bus.ServerConfig{})
	check(t, err)
	t.Cleanup(server.Close)
	options.Run = "site"
	s := &site{t: t, server: server, options: options, problem: problem, processOf: processOf, followers: map[string]*agentd.Follower{}}
	for name := range s.parts() {
		s.start(name)
	}
	return s
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) parts() map[string]*dcop.Part {
	if s.processOf == nil {
		return map[string]*dcop.Part{"hub": nil}
	}
	return s.problem.Split(s.processOf)
}

func (s *site) start(name string) {
	conn, err := s.server.Connect()
	check(s.t, err)
	s.t.Cleanup(conn.Close)
	options := s.options
	options.Conn = conn
	if s.processOf == nil {
		s.followers[name] = started(s.t)(agentd.Follow(s.t.Context(), s.problem, options))
	} else {
		s.followers[name] = started(s.t)(agentd.FollowPart(s.t.Context(), s.parts()[name], options))
	}
}

func (s *site) stop(name string) {
	_, err := s.followers[name].Stop()
	check(s.t, err)
	delete(s.followers, name)
}

func (s *site) reload(name string) {
	if s.processOf == nil {
		check(s.t, s.followers[name].Reload(s.problem))
	} else {
		check(s.t, s.followers[name].ReloadPart(s.parts()[name]))
	}
}

// set gives the readings and a new mark to one process, or to all if none is named.
func (s *site) set(readings dcop.Assignment, names ...string) {
	s.mark = (s.mark + 1) % marks
	all := dcop.Assignment{"mark": dcop.Int(int64(s.mark))}
	maps.Copy(all, readings)
	for name, follower := range s.followers {
		if len(names) == 0 || slices.Contains(names, name) {
			check(s.t, follower.SetAll(all))
		}
	}
}

// await returns the result of one process for the last mark, with the values of all.
func (s *site) await(wanted ...func(*agentd.Result) bool) (whole agentd.Result) {
	s.t.Helper()
	values, deadline := dcop.Assignment{}, time.After(3*time.Minute)
	for name, follower := range s.followers {
		for found := false; !found; {
			select {
			case result := <-follower.Results():
				if result == nil {
					_, err := follower.Stop()
					s.t.Fatalf("%s has ended: %v", name, err)
				}
				found = result.Readings["mark"].Int() == int64(s.mark) && (len(wanted) == 0 || wanted[0](result))
				if found {
					whole = *result
					maps.Copy(values, result.Assignment)
				}
			case <-deadline:
				s.t.Fatalf("%s has no result: %+v", name, follower.Status())
			}
		}
	}
	whole.Assignment = values
	return whole
}

// at returns the problem at some readings.
func at(problem *dcop.Problem, readings dcop.Assignment) *dcop.Problem {
	fixed := *problem
	fixed.Variables = slices.Clone(problem.Variables)
	for i, v := range fixed.Variables {
		if value, given := readings[v.Name]; given {
			fixed.Variables[i].External, fixed.Variables[i].Reading = true, slices.Index(v.Domain, value)
		}
	}
	return &fixed
}

func freshCost(t *testing.T, problem *dcop.Problem) string {
	result, err := agentd.Solve(t.Context(), problem, agentd.Options{})
	check(t, err)
	return fmt.Sprint(result.Status, " ", result.Cost)
}

const wishes = 3 // the sensors of a seeded problem come first: the mark, a mood and a limit

// seededLoads has loads with many ties. Each has a private wish that hears every sensor, and all are under one limit.
func seededLoads(t *testing.T, random *rand.Rand, count int) *dcop.Problem {
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)], Variables: []dcop.Variable{
		{Name: "mark", Domain: dcop.Range(0, marks-1), External: true},
		{Name: "mood", Domain: dcop.Range(0, 3), External: true},
		{Name: "limit", Domain: dcop.Range(0, 3), External: true, Reading: 3},
	}}
	limit := dcop.Sum{Terms: [][]int64{{1, -2, -5, -9}}, Steps: []dcop.Step{{From: -99}, {From: 1, Cost: dcop.Forbidden()}}}
	scope := []int{2}
	for i := range count {
		scope, limit.Terms = append(scope, problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 2))), append(limit.Terms, []int64{0, 1, 2})
		problem.Constraints = append(problem.Constraints, newWish(t, problem, random, i))
	}
	for i := 1; i < count; i++ {
		check(t, problem.AddConstraint(fmt.Sprint("link", i), []int{wishes + i, wishes + random.IntN(i)}, func([]dcop.Value) float64 { return float64(random.IntN(2)) }))
	}
	table, err := dcop.NewSumTable(limit)
	check(t, err)
	problem.Constraints = append(problem.Constraints, dcop.Constraint{Name: "fuse", Scope: scope, Table: table})
	return problem
}

func newWish(t *testing.T, problem *dcop.Problem, random *rand.Rand, load int) dcop.Constraint {
	scratch, seed := dcop.Problem{Variables: problem.Variables}, random.Uint64()
	check(t, scratch.AddConstraint(fmt.Sprint("wish", load), []int{0, 1, wishes + load}, func(v []dcop.Value) float64 {
		return float64(rand.New(rand.NewPCG(seed, uint64(4*v[1].Int()+v[2].Int()))).IntN(3))
	}))
	return scratch.Constraints[0]
}

// price returns an assignment's cost, and its total with the switching cost as one to minimise.
func price(t *testing.T, problem *dcop.Problem, assignment, before dcop.Assignment, switchCost float64) (cost dcop.Cost, total float64, changes int) {
	cost, err := problem.Evaluate(assignment)
	check(t, err)
	for name, value := range before {
		if assignment[name] != value {
			changes++
		}
	}
	total = cost.Float()
	if problem.Objective == dcop.Maximize && !cost.IsForbidden() {
		total = -total
	}
	return cost, total + switchCost*float64(changes), changes
}

// requireSteadiest tries every assignment of some loads.
func requireSteadiest(t *testing.T, problem *dcop.Problem, result agentd.Result, before dcop.Assignment, switchCost float64) {
	t.Helper()
	loads, best, fewest, assignment := problem.Variables[wishes:], math.Inf(1), 0, dcop.Assignment{}
	for number := range int(math.Pow(3, float64(len(loads)))) {
		for _, load := range loads {
			assignment[load.Name], number = load.Domain[number%3], number/3
		}
		if _, total, changes := price(t, problem, assignment, before, switchCost); total < best || total == best && changes < fewest {
			best, fewest = total, changes
		}
	}
	if math.IsInf(best, 1) != (result.Status == agentd.Infeasible) {
		t.Fatalf("the status is %s, and the best total %v", result.Status, best)
	}
	if result.Status == agentd.Infeasible {
		return
	}
	if cost, total, changes := price(t, problem, result.Assignment, before, switchCost); result.Status != agentd.Optimal || cost != *result.Cost || total != best || changes != fewest {
		t.Fatalf("got %s %s for a cost of %s and a total of %v with %d changes; want %v with %d", result.Status, result.Cost, cost, total, changes, best, fewest)
	}
}

func TestReadingsRestartsAndReloadsInAnyOrderGiveTheSteadiestOptimum(t *testing.T) {
	t.Parallel()
	for seed := range *liveSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, switchCost := rand.New(rand.NewPCG(seed, 0)), []float64{0, 0, 0.5, 2}[seed%4]
			var processOf func(string) string
			if seed%3 > 0 {
				processOf = func(agent string) string { return fmt.Sprint(int(agent[1]) % int(2*(seed%3))) }
			}
			options := agentd.Options{SwitchCost: dcop.Unscale(int64(10*switchCost), 1)}
			count := 5
			if seed%5 == 1 {
				count = 8 // too many for a small table
			}
			s := newSite(t, seededLoads(t, random, count), options, processOf)
			readings, current := dcop.Assignment{}, s.await().Assignment
			for range 12 {
				load, name := random.IntN(count), "hub"
				if processOf != nil {
					name = processOf(fmt.Sprint("v", load))
				}
				s.disturb(random, name, load, readings)
				result, problem := s.await(), at(s.problem, readings)
				requireSteadiest(t, problem, result, current, switchCost)
				if got := fmt.Sprint(result.Status, " ", result.Cost); switchCost == 0 && got != freshCost(t, problem) {
					t.Fatalf("got %s, and afresh %s", got, freshCost(t, problem))
				}
				maps.Copy(current, result.Assignment)
			}
		})
	}
}

// disturb reloads a process with another wish, or gives it new readings, or gives them to the others while it restarts.
func (s *site) disturb(random *rand.Rand, name string, load int, readings dcop.Assignment) {
	kind := random.IntN(5)
	if kind == 0 {
		next := *s.problem
		next.Constraints = slices.Clone(next.Constraints)
		next.Constraints[load], s.problem = newWish(s.t, &next, random, load), &next
		s.reload(name)
		s.set(nil, name)
		return
	}
	readings[[]string{"mood", "limit"}[random.IntN(2)]] = dcop.Int(random.Int64N(4))
	switch {
	case kind == 1 && s.processOf != nil:
		s.stop(name)
		s.set(readings)
		s.start(name)
	case kind == 2:
		s.set(readings) // their proposals cross
	default:
		s.set(readings, name)
	}
}

// sensedTree has a sensor for every tenth variable, which that variable follows whatever its neighbours do.
func sensedTree(t *testing.T, count int, parent func(int) int) *dcop.Problem {
	random := rand.New(rand.NewPCG(1, 1))
	problem := &dcop.Problem{Objective: dcop.Minimize, Variables: []dcop.Variable{{Name: "mark", Domain: dcop.Range(0, marks-1), External: true}}}
	for i := range count {
		problem.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 2))
		if i > 0 {
			check(t, problem.AddConstraint(fmt.Sprint("link", i), []int{1 + i, 1 + parent(i)}, func([]dcop.Value) float64 { return float64(random.IntN(5)) }))
		}
	}
	for i := 0; i < count; i += 10 {
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("s", i), Domain: dcop.Range(0, 2), External: true})
		check(t, problem.AddConstraint(fmt.Sprint("wish", i), []int{1 + i, len(problem.Variables) - 1}, func(v []dcop.Value) float64 { return 100 * math.Abs(v[0].Float()-v[1].Float()) }))
	}
	return problem
}

func TestAReadingTakesUnderTwoPercentOfTheMessagesOnABushyTree(t *testing.T) {
	t.Parallel()
	const agents = 3000
	s := newSite(t, sensedTree(t, agents, func(i int) int { return (i - 1) / 4 }), agentd.Options{}, nil)
	first, most := s.await(), int64(0)
	last := first
	for i := 0; i < agents; i += 130 {
		s.set(dcop.Assignment{fmt.Sprint("s", i): dcop.Int(2)})
		last = s.await()
		if last.Assignment[fmt.Sprint("v", i)] != dcop.Int(2) || *last.Changes == 0 || last.Stats.Messages == 0 {
			t.Fatalf("v%d has not followed its sensor: %d changes and %+v", i, *last.Changes, last.Stats)
		}
		most = max(most, last.Stats.Messages)
	}
	t.Logf("the first solve took %d messages, and a reading at most %d", first.Stats.Messages, most)
	if 50*most >= first.Stats.Messages {
		t.Fail()
	}
	if got, want := fmt.Sprint(last.Status, " ", last.Cost), freshCost(t, at(s.problem, last.Readings)); got != want {
		t.Errorf("got %s, and afresh %s", got, want)
	}
}

func TestEveryValueOfALargeRunIsPublishedAfterTheChanges(t *testing.T) {
	const agents = 500
	s := newSite(t, sensedTree(t, agents, func(i int) int { return i / 2 }), agentd.Options{}, nil)
	before := s.await()
	conn, err := s.server.Connect()
	check(t, err)
	defer conn.Close()
	_, err = conn.Request(bus.GetSubject("site", "v0"), nil, time.Minute) // the answer comes behind the first values
	check(t, err)
	values, err := conn.SubscribeSync("dcop.site.value.*")
	check(t, errors.Join(err, conn.Flush()))
	s.set(dcop.Assignment{"s490": dcop.Int(2)})
	after, seen := s.await(), map[string]bool{}
	for i := range int64(agents) {
		message, err := values.NextMsg(time.Minute)
		check(t, err)
		name := message.Subject[len("dcop.site.value."):]
		if seen[name] || string(message.Data) != after.Assignment[name].String() || (before.Assignment[name] != after.Assignment[name]) != (i < *after.Changes) {
			t.Fatalf("message %d gives %s the value %s, after %d changes", i, name, message.Data, *after.Changes)
		}
		seen[name] = true
	}
}

// The long soak is go test ./agentd -run Soak -v -timeout 1h -soak 100000.
func TestASoakLeavesMemoryAndGoroutinesFlat(t *testing.T) {
	measure := func() (heap uint64, goroutines int) {
		var stats runtime.MemStats
		heap, goroutines = math.MaxUint64, math.MaxInt
		for range 3 { // the least is without what was under way
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap, goroutines = min(heap, stats.HeapAlloc), min(goroutines, runtime.NumGoroutine())
		}
		return heap, goroutines
	}
	for name, processOf := range map[string]func(string) string{"one process": nil, "three": func(agent string) string { return fmt.Sprint(agent[1] % 3) }} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(2, 0))
			s := newSite(t, seededLoads(t, random, 5), agentd.Options{}, processOf)
			last, names := s.await(), slices.Sorted(maps.Keys(s.followers))
			take := func(count int) {
				for range count {
					s.set(dcop.Assignment{"mood": dcop.Int(random.Int64N(4)), "limit": dcop.Int(random.Int64N(4))}, names[random.IntN(len(names))])
					last = s.await()
				}
			}
			take(*soakReadings / 10)
			heapBefore, goroutinesBefore := measure()
			take(*soakReadings - *soakReadings/10)
			heap, goroutines := measure()
			t.Logf("after a tenth: %d KiB and %d goroutines; after %d readings: %d KiB and %d", heapBefore>>10, goroutinesBefore, *soakReadings, heap>>10, goroutines)
			if heap > heapBefore+1<<20 || goroutines > goroutinesBefore+4 {
				t.Fail()
			}
			if got, want := fmt.Sprint(last.Status, " ", last.Cost), freshCost(t, at(s.problem, last.Readings)); got != want {
				t.Errorf("got %s, and afresh %s", got, want)
			}
		})
	}
}
