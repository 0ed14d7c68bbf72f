package bench

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
)

// Task is one algorithm on one instance, at one latency.
type Task struct {
	Setting   Setting
	Seed      int
	Algorithm string
	Latency   time.Duration
}

// Solver runs a task. Its error ends the whole plan.
type Solver func(context.Context, Task) (*agentd.Result, error)

// Trial is a run at the plan's first latency, with its simulated seconds at each. Those are infinite where a limit was met.
type Trial struct {
	*agentd.Result
	Simulated []float64
}

// runner takes results from a journal, and until its first error adds those that are missing.
type runner struct {
	Plan
	journal *Journal
	solve   Solver
	err     error
}

// trial reports false if a result is missing. The longest chain of steps differs from one latency to another, so one
// run cannot give the time at all of them. But a latency changes no work, so a run that met a limit is not repeated.
func (r *runner) trial(ctx context.Context, task Task, onRun func()) (trial Trial, whole bool) {
	trial.Simulated = slices.Repeat([]float64{math.Inf(1)}, len(r.Latencies))
	for i, latency := range r.Latencies {
		task.Latency = latency
		result := r.result(ctx, task, onRun)
		if result == nil {
			return Trial{}, false
		}
		if i == 0 || result.Status == Failed {
			trial.Result = result
		}
		if isCutShort(trial.Result) {
			break
		}
		if !isCutShort(result) {
			trial.Simulated[i] = ifMeasured(result, result.Stats.SimulatedSeconds)
		}
	}
	return trial, true
}

func (r *runner) result(ctx context.Context, task Task, onRun func()) *agentd.Result {
	problem := cmp.Or(task.Setting.Digest, strings.Join(task.Setting.Gen, " "))
	key := Key{problem, task.Seed, task.Algorithm, r.Timeout.Seconds(), r.MaxMemory, task.Latency.Seconds()}
	result := r.journal.results[key]
	if (result == nil || result.Status == Failed) && r.err == nil { // a failure is tried again
		onRun()
		result, r.err = r.solve(ctx, task)
		if r.err == nil {
			r.err = r.journal.add(key, result)
		}
	}
	return result
}
