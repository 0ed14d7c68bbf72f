package agentd

import (
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// The full comparison is go test ./agentd -run Sliced -sliced 1000.
var slicedProblems = flag.Uint64("sliced", 70, "how many seeded problems are solved in slices")

// seededProblem has some of everything that a slice must get right: both objectives, forbidden cells, decimals, a
// sensor, a sum, a cutoff, and values that are interchangeable.
func (f *fleet) seededProblem(seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 1))
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	count, colouring, hard := 4+random.IntN(5), seed%7 == 0, []float64{0, 0.1, 0.3}[random.IntN(3)]
	for i := range count {
		size := 3
		if !colouring {
			size = 1 + random.IntN(4)
		}
		problem.AddVariable(fmt.Sprint("v", i), dcop.Range(1, size))
	}
	if last := &problem.Variables[count-1]; seed%7 == 1 {
		last.External, last.Reading = true, len(last.Domain)-1
	}
	for i := range count + random.IntN(2*count) {
		scope, weight := random.Perm(count)[:1+random.IntN(3)], float64(random.IntN(20))
		f.check(problem.AddConstraint(fmt.Sprint("c", i), scope, func(values []dcop.Value) float64 {
			switch {
			case colouring && values[0] != values[len(values)-1]:
				return 0
			case colouring:
				return weight
			case random.Float64() < hard:
				return math.Inf(1)
			}
			return float64(random.IntN(200)-50) / 4
		}))
	}
	if seed%7 == 2 {
		amount := func(_ int, value dcop.Value) float64 { return value.Float() }
		f.check(problem.AddLimit("limit", random.Perm(count), amount, 0, float64(count+random.IntN(count))))
	}
	if optimum := f.bruteForce(problem); seed%7 == 3 && !optimum.IsForbidden() {
		problem.Cutoff = new(optimum.Add(dcop.Whole(random.Int64N(3) - 1)))
	}
	return problem
}

func (f *fleet) bruteForce(problem *dcop.Problem) dcop.Cost {
	best, assignment := dcop.Forbidden(), dcop.Assignment{}
	var extend func(variables []dcop.Variable)
	extend = func(variables []dcop.Variable) {
		switch {
		case len(variables) == 0:
			cost, err := problem.Evaluate(assignment)
			f.check(err)
			if problem.Objective.Prefers(cost, best) {
				best = cost
			}
		case variables[0].External:
			extend(variables[1:])
		default:
			for _, assignment[variables[0].Name] = range variables[0].Domain {
				extend(variables[1:])
			}
		}
	}
	extend(problem.Variables)
	return best
}

func (f *fleet) submitSliced(problem *dcop.Problem, options Options, slices int) *Run {
	f.Helper()
	run, err := f.Submit(f.ctx, problem, SubmitOptions{Options: options, Slices: slices})
	f.check(err)
	return run
}

// requireTrue checks all that a result claims against the optimum.
func (f *fleet) requireTrue(label string, problem *dcop.Problem, got *Result, optimum dcop.Cost) {
	f.Helper()
	for _, point := range append(got.History, Point{Cost: got.Cost, Bound: got.Bound}) {
		if point.Bound != nil && problem.Objective.Prefers(optimum, *point.Bound) || point.Cost != nil && problem.Objective.Prefers(*point.Cost, optimum) {
			f.Fatalf("%s: the optimum %s is not between %v and %v", label, optimum, point.Cost, point.Bound)
		}
	}
	if got.Cost != nil {
		if cost, err := problem.Evaluate(got.Assignment); err != nil || cost != *got.Cost {
			f.Fatalf("%s: the assignment costs %s (%v), and the result says %s", label, cost, err, got.Cost)
		}
	}
	if got.Status == Optimal && *got.Cost != optimum || got.Status == Infeasible && !optimum.IsForbidden() || got.Status != Optimal && got.Reason == "" {
		f.Fatalf("%s: got %+v, and the optimum is %s", label, got, optimum)
	}
}

func TestSlicedRunsAgreeWithBruteForce(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(3, WorkerConfig{MaxSlices: 2})
	ends := map[Status]int{}
	for seed := range *slicedProblems {
		problem, label := f.seededProblem(seed), fmt.Sprint("seed ", seed)
		options := Options{Algorithm: Algorithms()[seed%5], Trace: true}
		if options.Algorithm == Auto && seed%3 > 0 {
			options.MaxMemory = 400 << (seed % 4) // so that it bounds and searches
		}
		got := f.wait(f.submitSliced(problem, options, 2+int(seed%11)), WaitOptions{})
		f.requireTrue(label, problem, got, f.bruteForce(problem))
		if got.Status != Optimal && got.Status != Infeasible || got.Trace == nil || got.Stats.Agents != len(problem.Agents()) {
			t.Fatalf("%s: got %+v", label, got)
		}
		if got.Slices != nil {
			ends[got.Status]++
		}
	}
	if least := int(*slicedProblems / 30); ends[Optimal] < 10*least || ends[Infeasible] < least {
		t.Errorf("too few of each kind were sliced: %v", ends)
	}
}

func TestASlicedRunThatIsStoppedHasABoundOverAllSlices(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(2, WorkerConfig{MaxSlices: 1})
	stopped := map[Algorithm]int{}
	for seed := range max(*slicedProblems/10, 10) {
		problem := f.generate(gen.Random{Variables: 8, Domain: 4, Density: 0.6, Hard: 0.05, Seed: seed})
		options := SubmitOptions{Options: Options{Algorithm: Algorithms()[seed%5]}, Slices: 4096}
		if seed%2 == 0 {
			options.Deadline = time.Now().Add(500 * time.Millisecond)
		}
		run, err := f.Submit(f.ctx, problem, options)
		f.check(err)
		got := f.wait(run, WaitOptions{Progress: func(progress Progress) {
			if seed%2 == 1 && progress.Slices != nil && progress.Slices.Done > 0 {
				_, err := f.Cancel(f.ctx, run.Name)
				f.check(err)
			}
		}})
		f.requireTrue(fmt.Sprint("seed ", seed), problem, got, f.bruteForce(problem))
		if got.Slices != nil && got.Slices.Waiting > 0 && got.Status != Optimal {
			stopped[options.Algorithm]++
			if want := []string{"the time limit was reached", "the run was cancelled"}[seed%2]; got.Bound == nil || got.Reason != want {
				t.Errorf("seed %d: got %+v", seed, got)
			}
		}
	}
	if len(stopped) < len(Algorithms()) {
		t.Errorf("not every algorithm was stopped among its slices: %v", stopped)
	}
}

func TestATableThatFitsNoWorkerIsSolvedInSlicesThatDo(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(2, WorkerConfig{MaxMemory: 256 << 10})
	problem := f.generate(gen.Random{Variables: 10, Domain: 4, Density: 1, Seed: 3})
	want, err := Solve(f.ctx, problem, Options{})
	f.check(err)
	for _, algorithm := range Algorithms()[1:] {
		if whole := f.wait(f.submit(problem, Options{Algorithm: algorithm}), WaitOptions{}); whole.Cause != OutOfMemory {
			t.Fatalf("%s, whole: got %+v", algorithm, whole)
		}
		got := f.wait(f.submitSliced(problem, Options{Algorithm: algorithm}, 2), WaitOptions{})
		if got.Status != Optimal || *got.Cost != *want.Cost || got.Slices.Cut < 2 {
			t.Errorf("%s: got %+v with %+v, want the cost %s", algorithm, got, got.Slices, want.Cost)
		}
	}
}

func TestSlicesStopAtAGap(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(2, WorkerConfig{MaxMemory: 64 << 20})
	problem := f.generate(gen.Random{Variables: 28, Domain: 4, Density: 0.7, Seed: 1})
	got := f.wait(f.submitSliced(problem, Options{Gap: 12}, 6), WaitOptions{})
	cost, err := problem.Evaluate(got.Assignment)
	if err != nil || got.Cause != GapReached || got.Slices == nil || cost != *got.Cost || got.Bound.Float()*0.88 > cost.Float() {
		t.Errorf("got %+v (%v)", got, err)
	}
}

// sliceLog counts, for all workers, how often each slice was finished.
type sliceLog struct {
	mutex    sync.Mutex
	finished map[string]int
}

func (l *sliceLog) Write(line []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if _, rest, _ := strings.Cut(string(line), " slice="); strings.Contains(string(line), "slice finished") || strings.Contains(string(line), "another worker") {
		l.finished[strings.Fields(rest)[0]]++
	}
	return len(line), nil
}

func TestFinishedSlicesOutliveTheirWorkersAndTheQueue(t *testing.T) {
	f := newFleet(t)
	log := &sliceLog{finished: map[string]int{}}
	config := WorkerConfig{Name: "first", MaxSlices: 1, Logger: slog.New(slog.NewTextHandler(log, nil))}
	_, stop := f.addWorker(config)
	problem := f.generate(gen.Random{Variables: 9, Domain: 4, Density: 0.9, Seed: 5})
	run := f.submitSliced(problem, Options{Algorithm: DPOP}, 256)
	f.until(func() bool {
		log.mutex.Lock()
		defer log.mutex.Unlock()
		return len(log.finished) >= 10
	})
	stop()
	between, err := f.Client.Run(f.ctx, run.Name)
	if err != nil || between.State != Queued || between.Status != Feasible || between.Slices.Waiting == 0 {
		t.Fatalf("with no worker: got %+v, %v", between, err)
	}
	streams, err := jetstream.New(f.connect())
	f.check(err)
	f.check(streams.DeleteStream(f.ctx, "CECDPOP_SLICES"))
	config.Name = "second"
	f.addWorker(config)
	got := f.wait(run, WaitOptions{})
	f.requireTrue("the run", problem, got, f.bruteForce(problem))
	run, err = f.Client.Run(f.ctx, run.Name)
	f.check(err)
	if got.Status != Optimal || len(run.Workers) != 2 || run.Workers[0].Slices+run.Workers[1].Slices != got.Slices.Done || *run.Slices != *got.Slices {
		t.Errorf("got %+v and %+v", got, run)
	}
	log.mutex.Lock()
	defer log.mutex.Unlock()
	maps.DeleteFunc(log.finished, func(_ string, times int) bool { return times == 1 })
	if len(log.finished) > 0 {
		t.Errorf("these were solved twice: %v", log.finished)
	}
}

func TestConsumersCountTheWorkThatWaits(t *testing.T) {
	f := newFleet(t)
	_, stop := f.addWorker(WorkerConfig{})
	stop()
	streams, err := jetstream.New(f.connect())
	f.check(err)
	lag := func(stream, name string) uint64 {
		consumer, err := streams.Consumer(f.ctx, stream, name)
		f.check(err)
		return consumer.CachedInfo().NumPending + uint64(consumer.CachedInfo().NumAckPending)
	}
	run := f.submitSliced(f.generate(endless), Options{}, 36)
	if runs, slices := lag("CECDPOP_DATA", "runs"), lag("CECDPOP_SLICES", "slices"); runs != 1 || slices != 0 {
		t.Errorf("with no worker, %d runs and %d slices wait", runs, slices)
	}
	f.addWorker(WorkerConfig{MaxSlices: 1, MaxMemory: 8 << 20})
	f.until(func() bool { return lag("CECDPOP_SLICES", "slices") == 36 })
	_, err = f.Cancel(f.ctx, run.Name)
	f.check(err)
	f.until(func() bool { return lag("CECDPOP_DATA", "runs")+lag("CECDPOP_SLICES", "slices") == 0 })
}

func TestSlicesThatCannotBeHadAreRefused(t *testing.T) {
	f := newFleet(t)
	for _, options := range []SubmitOptions{{Slices: -1}, {Slices: MaxSlices + 1}, {Slices: 2, Options: Options{Follow: true, Run: "home"}}} {
		_, err := f.Submit(f.ctx, f.seededProblem(0), options)
		if wrong, ok := errors.AsType[*dcop.OptionError](err); !ok || wrong.Option != "Slices" {
			t.Errorf("%+v: got %v", options, err)
		}
	}
}
