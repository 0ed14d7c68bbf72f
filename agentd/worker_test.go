package agentd

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// fleet is a server and some workers in this process.
type fleet struct {
	*testing.T
	*Client
	ctx    context.Context
	server *bus.Server
}

func newFleet(t *testing.T) *fleet {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	server, err := bus.StartServer(bus.ServerConfig{Store: t.TempDir()})
	f := &fleet{T: t, ctx: ctx, server: server}
	f.check(err)
	t.Cleanup(server.Close)
	f.Client = NewClient(f.connect())
	return f
}

func (f *fleet) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fleet) connect() *nats.Conn {
	conn, err := f.server.Connect()
	f.check(err)
	f.Cleanup(conn.Close)
	return conn
}

func (f *fleet) until(holds func() bool) {
	f.Helper()
	for ; !holds(); time.Sleep(5 * time.Millisecond) {
		f.check(f.ctx.Err())
	}
}

// addWorker returns once the worker is ready. Stop drains it.
func (f *fleet) addWorker(config WorkerConfig) (worker *Worker, stop func()) {
	worker, err := NewWorker(config)
	f.check(err)
	conn := f.connect()
	ctx, cancel := context.WithCancel(f.ctx)
	var running sync.WaitGroup
	running.Go(func() {
		if err := worker.Run(ctx, conn); err != nil {
			f.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	f.Cleanup(stop)
	f.until(func() bool {
		probe := httptest.NewRecorder()
		worker.Handler().ServeHTTP(probe, httptest.NewRequest(http.MethodGet, "/readyz", nil))
		return probe.Code == http.StatusOK
	})
	f.check(conn.Flush())
	return worker, stop
}

func (f *fleet) addWorkers(count int, config WorkerConfig) {
	for range count {
		f.addWorker(config)
	}
}

func (f *fleet) generate(settings gen.Random) *dcop.Problem {
	problem, err := settings.Generate()
	f.check(err)
	return problem
}

func (f *fleet) submit(problem *dcop.Problem, options Options) *Run {
	f.Helper()
	run, err := f.Submit(f.ctx, problem, SubmitOptions{Options: options})
	f.check(err)
	return run
}

func (f *fleet) wait(run *Run, options WaitOptions) *Result {
	f.Helper()
	result, err := f.Wait(f.ctx, run, options)
	f.check(err)
	return result
}

func TestSubmittedRunsAgreeWithSolve(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(3, WorkerConfig{})
	statuses := map[Status]int{}
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		problem := &dcop.Problem{Objective: dcop.Minimize} // with nothing to decide
		if seed > 0 {
			problem = f.generate(gen.Random{Variables: 2 + random.IntN(9), Domain: 3, Density: random.Float64() * 0.7, Hard: 0.6, Seed: seed, Unplanted: true})
		}
		for i := range problem.Variables {
			problem.Variables[i].Agent = []string{"", "", "a.b", "é *"}[random.IntN(4)]
		}
		options := Options{Algorithm: Algorithms()[seed%5], Run: "again", Trace: true}
		want, err := Solve(f.ctx, problem, options)
		f.check(err)
		got := f.wait(f.submit(problem, options), WaitOptions{})
		if got.Status != want.Status || !maps.Equal(got.Assignment, want.Assignment) || got.Cost != nil && *got.Cost != *want.Cost ||
			seed > 0 && len(got.Trace.Nodes) != len(problem.Variables) {
			t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
		}
		statuses[got.Status]++
	}
	if statuses[Optimal] < 5 || statuses[Infeasible] < 5 {
		t.Errorf("the problems are too much alike: %v", statuses)
	}
}

// endless is far too wide to prove, and has an assignment soon.
var endless = gen.Random{Variables: 40, Domain: 6, Density: 0.6, Seed: 1}

func TestAStoppedRunEndsWithATrueAssignmentAndBound(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(3, WorkerConfig{MaxMemory: 8 << 20})
	problem := f.generate(endless)
	run := f.submit(problem, Options{})
	outcomes := map[[2]dcop.Cost]bool{}
	result := f.wait(run, WaitOptions{Progress: func(progress Progress) {
		if progress.Cost != nil && progress.Bound != nil {
			if outcomes[[2]dcop.Cost{*progress.Cost, *progress.Bound}] = true; len(outcomes) == 2 { // so the first has reached all hosts
				_, err := f.Cancel(f.ctx, run.Name)
				f.check(err)
			}
		}
	}})
	if result.Status != Feasible || result.Reason != "the run was cancelled" {
		t.Fatalf("got %+v", result)
	}
	if cost, err := problem.Evaluate(result.Assignment); err != nil || cost != *result.Cost || result.Bound.Compare(cost) < 0 {
		t.Errorf("the assignment costs %v (%v); reported are %v and the bound %v", cost, err, result.Cost, result.Bound)
	}
	run, err := f.Submit(f.ctx, problem, SubmitOptions{Deadline: time.Now().Add(time.Second)})
	f.check(err)
	if result := f.wait(run, WaitOptions{}); !strings.HasPrefix(result.Reason, "the time limit was reached") {
		t.Errorf("got %+v", result)
	}
}

func TestARunPastTheBudgetStopsAlone(t *testing.T) {
	f := newFleet(t)
	worker, _ := f.addWorker(WorkerConfig{MaxMemory: 8 << 20})
	f.addWorkers(1, WorkerConfig{MaxMemory: 1 << 30})
	huge := f.submit(f.generate(endless), Options{Algorithm: DPOP})
	small := f.submit(f.generate(gen.Random{Variables: 8, Domain: 3, Density: 0.5}), Options{Algorithm: DPOP})
	if result := f.wait(huge, WaitOptions{}); result.Status != Unknown || !strings.Contains(result.Reason, "8.0 MiB") && !strings.Contains(result.Reason, "8 MiB") {
		t.Errorf("the huge run: %s, %s", result.Status, result.Reason)
	}
	if result := f.wait(small, WaitOptions{}); result.Status != Optimal || worker.inner.Pool().Used() != 0 {
		t.Errorf("the small run: %s, and %d bytes are still held", result.Status, worker.inner.Pool().Used())
	}
}

func TestARunThatOthersCrowdOutRunsAgainAlone(t *testing.T) {
	f := newFleet(t)
	var neighbour atomic.Pointer[memory.Account]
	log := onLog{"attempt=2", func() { neighbour.Load().Close() }}
	worker, _ := f.addWorker(WorkerConfig{MaxMemory: 256 << 20, Logger: slog.New(slog.NewTextHandler(log, nil))})
	neighbour.Store(worker.inner.Pool().Open(0))
	neighbour.Load().Reserve(worker.inner.Pool().Limit())
	run := f.submit(f.generate(gen.Random{Variables: 8, Domain: 8, Density: 1}), Options{Algorithm: DPOP})
	f.wait(run, WaitOptions{})
	if run, _ = f.Client.Run(f.ctx, run.Name); run.Attempt != 2 || run.Status != Optimal {
		t.Errorf("got %+v", run)
	}
}

// onLog acts when a worker logs some text, before the worker goes on.
type onLog struct {
	text string
	act  func()
}

func (l onLog) Write(line []byte) (int, error) {
	if strings.Contains(string(line), l.text) {
		l.act()
	}
	return len(line), nil
}

func TestSubmittingARunAgainJoinsIt(t *testing.T) {
	f := newFleet(t)
	problem := f.generate(gen.Random{Variables: 5, Domain: 3, Density: 0.5})
	first, second := f.submit(problem, Options{Run: "r"}), f.submit(problem, Options{Run: "r"})
	if _, err := f.Result(f.ctx, "r"); first.id != second.id || !errors.Is(err, ErrNoResult) {
		t.Errorf("the runs are %s and %s; the result gives %v", first.id, second.id, err)
	}
}

func TestResultsExpire(t *testing.T) {
	f := newFleet(t)
	run := f.submit(f.generate(gen.Random{Variables: 5, Domain: 3, Density: 0.5}), Options{})
	f.addWorker(WorkerConfig{KeepResults: time.Millisecond})
	f.until(func() bool {
		_, err := f.Result(f.ctx, run.Name)
		return errors.Is(err, ErrNoRun)
	})
}

func TestAFollowingRunKeepsItsReadingsOnAnotherWorker(t *testing.T) {
	f := newFleet(t)
	_, drainFirst := f.addWorker(WorkerConfig{})
	problem := &dcop.Problem{Objective: dcop.Minimize}
	lamp, dark := problem.AddVariable("lamp", dcop.Range(0, 2)), problem.AddVariable("dark", dcop.Range(0, 2))
	problem.Variables[dark].External = true
	f.check(problem.AddConstraint("match", []int{lamp, dark}, func(v []dcop.Value) float64 { return float64(v[0].Int() ^ v[1].Int()) }))
	run := f.submit(problem, Options{Run: "home", Follow: true})
	var lamps []string
	last := f.wait(run, WaitOptions{OnResult: func(result *Result) {
		switch lamps = append(lamps, result.Assignment["lamp"].String()); len(lamps) {
		case 1:
			f.check(f.connect().Publish(bus.SensorSubject("home", "dark"), []byte("2")))
		case 2:
			drainFirst()
			f.addWorker(WorkerConfig{})
		default:
			_, err := f.Cancel(f.ctx, "home")
			f.check(err)
		}
	}})
	if got := strings.Join(lamps, " "); got != "0 2 2" || last.Status != Optimal {
		t.Errorf("the lamp was %s, and the run ended %s", got, last.Status)
	}
}
