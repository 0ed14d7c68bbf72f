package agentd_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// deviceBus returns a function that connects a device to a server of the test's own.
func deviceBus(t *testing.T) (connect func() *nats.Conn) {
	server, err := bus.StartServer(bus.ServerConfig{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return func() *nats.Conn {
		conn, err := server.Connect()
		if err != nil {
			t.Error(err)
		}
		t.Cleanup(conn.Close)
		return conn
	}
}

// randomHome has awkward names, shared owners, a sensor and forbidden cells, and is often disconnected.
func randomHome(t *testing.T, random *rand.Rand) *dcop.Problem {
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	problem.Variables = append(problem.Variables, dcop.Variable{Name: "s.1", Domain: dcop.Range(0, 2), External: true})
	for i := range 3 + random.IntN(4) {
		agent := fmt.Sprint("room ", i, "/*")
		if i > 1 && random.IntN(3) == 0 {
			agent = problem.Variables[1+random.IntN(i)].Agent
		}
		problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint("x.", i), Agent: agent, Domain: dcop.Range(0, 2)})
	}
	for i := range len(problem.Variables) {
		scope := random.Perm(len(problem.Variables))[:1+random.IntN(3)]
		err := problem.AddConstraint(fmt.Sprint("c", i), scope, func([]dcop.Value) float64 {
			if random.IntN(4) == 0 {
				return math.Inf(1)
			}
			return float64(random.IntN(40)-10) / 4
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return problem
}

// requireBestOfAll compares what the devices found with every assignment of a problem.
func requireBestOfAll(t *testing.T, problem *dcop.Problem, results []*agentd.Result) {
	t.Helper()
	decided, best := problem.Variables[1:], dcop.Forbidden()
	for code := range int(math.Pow(3, float64(len(decided)))) {
		assignment := dcop.Assignment{}
		for _, variable := range decided {
			assignment[variable.Name], code = variable.Domain[code%3], code/3
		}
		if cost, _ := problem.Evaluate(assignment); problem.Objective.Prefers(cost, best) {
			best = cost
		}
	}
	together := dcop.Assignment{}
	for _, result := range results {
		maps.Copy(together, result.Assignment)
		if best.IsForbidden() && result.Status != agentd.Infeasible || !best.IsForbidden() && (result.Status != agentd.Optimal || *result.Cost != best) {
			t.Fatalf("a device says %s at %v (%s); the best is %s", result.Status, result.Cost, result.Reason, best)
		}
	}
	if cost, err := problem.Evaluate(together); !best.IsForbidden() && (err != nil || cost != best) {
		t.Fatalf("together the values cost %s (%v); the best is %s", cost, err, best)
	}
}

func partsOf(problem *dcop.Problem) map[string]*dcop.Part {
	return problem.Split(func(agent string) string { return agent })
}

func TestDevicesAgreeWithBruteForceUnderOneRunName(t *testing.T) {
	t.Parallel()
	connect := deviceBus(t)
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		problem := randomHome(t, random)
		agents, parts := problem.Agents(), partsOf(problem)
		options := agentd.Options{Run: "a run", Algorithm: agentd.Algorithms()[seed%5]}
		external := agents[random.IntN(2)*(1+random.IntN(len(agents)-1)):]
		results := make([]*agentd.Result, len(external))
		var running sync.WaitGroup
		var failures [8]error
		for i, agent := range external {
			options := options
			options.Conn = connect()
			running.Go(func() { results[i], failures[i] = agentd.Join(t.Context(), parts[agent], options) })
		}
		var hubs []*agentd.Result
		if len(external) < len(agents) {
			options.Conn, options.External = connect(), external
			hub, err := agentd.Solve(t.Context(), problem, options)
			if err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			hubs = append(hubs, hub)
			requireBestOfAll(t, problem, hubs) // it has the devices' values too
		}
		running.Wait()
		if err := errors.Join(failures[:]...); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		requireBestOfAll(t, problem, append(hubs, results...))
	}
}

func TestFollowingDevicesAgreeWithBruteForceAtEachReading(t *testing.T) {
	t.Parallel()
	connect := deviceBus(t)
	for seed := range uint64(30) {
		problem := randomHome(t, rand.New(rand.NewPCG(seed, 2)))
		if err := problem.AddConstraint("heard", []int{0, 1}, func([]dcop.Value) float64 { return 0 }); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		var running sync.WaitGroup
		var streams []chan *agentd.Result
		for _, part := range partsOf(problem) {
			stream := make(chan *agentd.Result, 16)
			streams = append(streams, stream)
			options := agentd.Options{Conn: connect(), Run: "home", Follow: true, OnResult: func(r *agentd.Result) { stream <- r }}
			running.Go(func() {
				defer close(stream)
				if _, err := agentd.Join(ctx, part, options); err != nil {
					t.Errorf("seed %d: %v", seed, err)
				}
			})
		}
		sensor := connect()
		for i, reading := range []int{0, 2, 1, 0} {
			if i > 0 {
				_ = sensor.Publish(bus.SensorSubject("home", "s.1"), fmt.Append(nil, reading))
			}
			var results []*agentd.Result
			for _, stream := range streams {
				results = append(results, <-stream)
			}
			problem.Variables[0].Reading = reading // the parts have copies
			requireBestOfAll(t, problem, results)
		}
		cancel()
		running.Wait()
	}
}

func TestJoinRefusesWhatCannotWork(t *testing.T) {
	conn := deviceBus(t)()
	problem := &dcop.Problem{Objective: dcop.Minimize}
	problem.AddVariable("lamp", dcop.Range(0, 1))
	if err := problem.AddConstraint("taste", []int{problem.AddVariable("blind", dcop.Range(0, 1))}, func([]dcop.Value) float64 { return 1 }); err != nil {
		t.Fatal(err)
	}
	good := agentd.Options{Conn: conn, Run: "home"}
	for want, c := range map[string]struct {
		part    dcop.Part
		options agentd.Options
	}{
		"names no agent":        {dcop.Part{}, good},
		`"fan" owns no`:         {dcop.Part{Agents: []string{"fan"}}, good},
		"tie [0 2]":             {dcop.Part{Agents: []string{"blind"}, Ties: [][2]int{{0, 2}}}, good},
		`"taste" is only on`:    {dcop.Part{Agents: []string{"lamp"}}, good},
		"needs a NATS":          {dcop.Part{Agents: []string{"blind"}}, agentd.Options{Run: "home"}},
		"and a run name":        {dcop.Part{Agents: []string{"blind"}}, agentd.Options{Conn: conn}},
		"External is for Solve": {dcop.Part{Agents: []string{"blind"}}, agentd.Options{External: []string{"lamp"}}},
	} {
		c.part.Problem = problem
		if _, err := agentd.Join(t.Context(), &c.part, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
