package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// hostWithDevices hosts a run that follows sensors or leaves agents to devices. It has one shard, the whole problem.
func (j *job) hostWithDevices(ctx, solving context.Context) error {
	part, err := j.load(ctx)
	var current dcop.Assignment
	if err == nil {
		current, err = j.restore(ctx, part.Problem)
	}
	if err != nil {
		return err
	}
	// Storing must not hold up the agents, so it skips the results that a newer one overtakes.
	latest := make(chan *solve.Result, 1)
	var storing sync.WaitGroup
	storing.Go(func() { j.storeUpdates(ctx, latest) })
	result, err := j.solveWithDevices(solving, part.Problem, current, func(result *solve.Result) {
		j.countResult(result)
		if j.run.Spec.Follow {
			replace(latest, result)
		}
	})
	close(latest)
	storing.Wait()
	if err != nil {
		return err
	}
	return j.storeResult(ctx, 0, result, func() error { return j.dropProblem(ctx) }, func(run *runstore.Run) { finish(run, result) })
}

// restore takes up where the run's last worker was: it sets the readings, and returns the values.
func (j *job) restore(ctx context.Context, problem *dcop.Problem) (dcop.Assignment, error) {
	if j.run.Result == "" {
		return nil, nil
	}
	var last solve.Result
	if err := j.store.FetchJSON(ctx, j.run.ID, j.run.Result, &last); errors.Is(err, runstore.ErrNotFound) {
		j.log.Warn("the last readings have been removed from the store")
	} else if err != nil {
		return nil, err
	}
	for i, variable := range problem.Variables {
		if value, read := last.Readings[variable.Name]; read && variable.External {
			problem.Variables[i].Reading = max(0, slices.Index(variable.Domain, value))
		}
	}
	return last.Assignment, nil
}

func (j *job) solveWithDevices(ctx context.Context, problem *dcop.Problem, current dcop.Assignment, onResult func(*solve.Result)) (*solve.Result, error) {
	options := j.options()
	options.Nearest, options.ChangesOnly, options.OnResult = j.run.Spec.Nearest, j.run.Spec.ChangesOnly, onResult
	options.Following, options.Current = j.run.Spec.Following, current
	options.Warn = func(warning string) {
		j.log.Warn("warning from the run", "warning", warning)
		j.announce(runstore.Event{Warning: warning})
	}
	for began := time.Now(); ; time.Sleep(roster.Interval) {
		result, err := device.Hub(ctx, problem, options, j.pool)
		// The last attempt's worker may answer to the agents' names until it learns that it was replaced.
		if !errors.Is(err, device.ErrNameTaken) || j.run.Attempt == 1 || time.Since(began) > time.Minute || ctx.Err() != nil {
			return result, err
		}
	}
}

func (j *job) countResult(result *solve.Result) {
	j.countWork(result.Stats)
	for name, counters := range j.metrics.Phases {
		counters.Messages.Add(float64(result.Stats.Phases[name].Messages))
		counters.Bytes.Add(float64(result.Stats.Phases[name].Bytes))
	}
}

// storeUpdates keeps trying to store the latest result, and says so while it cannot.
func (j *job) storeUpdates(ctx context.Context, results <-chan *solve.Result) {
	var again <-chan time.Time
	var result *solve.Result
	for number, open := 1, true; ; {
		select {
		case result, open = <-results:
		case <-again:
		}
		if !open {
			return
		}
		err := j.storeUpdate(ctx, number, result)
		switch {
		case err == nil:
			number, again = number+1, nil
		case ctx.Err() == nil:
			if again == nil {
				j.log.Warn("result not stored; trying again", "error", err)
				j.announce(runstore.Event{Warning: "the latest result is not stored yet: " + err.Error()})
			}
			again = time.After(tendInterval)
		}
	}
}

func (j *job) storeUpdate(ctx context.Context, number int, result *solve.Result) error {
	dropOlder := func() (err error) {
		for older := max(1, number-keptUpdates); older < number-1; older++ {
			err = errors.Join(err, j.store.Drop(ctx, j.run.ID, j.resultBlob(older)))
		}
		return err
	}
	err := j.storeResult(ctx, number, result, dropOlder, func(run *runstore.Run) {
		run.Updates, run.Losses = j.run.Updates+number, 0 // a run that lasts for months may outlive many workers
	})
	if err == nil && number > keptUpdates {
		_ = j.store.Drop(ctx, j.run.ID, j.resultBlob(number-keptUpdates)) // else it goes with the run
	}
	return err
}

// keptUpdates gives readers time to fetch a result that has been replaced.
const keptUpdates = 8
