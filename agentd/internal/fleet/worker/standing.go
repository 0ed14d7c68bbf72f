package worker

import (
	"context"
	"errors"
	"time"

	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// A lead stores the counts of slices so often, and a result so often. That result stands if the run ends with no lead.
	countsInterval, standingInterval = time.Second, 5 * time.Second
	// listedWorkers keeps the record of a sliced run within one small message.
	listedWorkers = 16
)

// standing is what a lead has made known of its run.
type standing struct {
	history  solve.History
	sequence int
	noted    node.Verdict // the last in the history
	stored   node.Verdict
	results  int
	counted  solve.Slices

	// These are as they were last fetched.
	solution   string
	assignment dcop.Assignment
	nodes      []node.Trace

	announcements, countings, storings *rate.Limiter
}

func newStanding() standing {
	return standing{announcements: every(leadInterval / 2), countings: every(countsInterval), storings: every(standingInterval)}
}

func sameStanding(a, b node.Verdict) bool {
	same := func(x, y *dcop.Cost) bool { return x == y || x != nil && y != nil && *x == *y }
	return same(a.Cost, b.Cost) && same(a.Bound, b.Bound)
}

// showStanding tells those who wait, and now and then the store.
func (l *lead) showStanding(ctx context.Context, verdict node.Verdict) (err error) {
	if !sameStanding(verdict, l.noted) {
		l.sequence++
		verdict.Sequence, l.noted = l.sequence, verdict
		l.history.Add(host.Outcome{Verdict: verdict}, time.Now())
	}
	counts := l.ledger.Counts()
	if l.announcements.Allow() {
		l.announce(runstore.Event{Phase: solve.PhaseSlices, Cost: verdict.Cost, Bound: verdict.Bound, Slices: &counts})
	}
	switch {
	case !sameStanding(verdict, l.stored) && l.storings.Allow():
		err = l.storeStanding(ctx, verdict, func(*runstore.Run) {})
	case counts != l.counted && l.countings.Allow():
		err = l.update(ctx, l.recordCounts())
	}
	if errors.Is(err, runstore.ErrFull) { // the run may still fit without these
		return nil
	}
	return err
}

func (l *lead) recordCounts() func(*runstore.Run) {
	l.counted = l.ledger.Counts()
	progress := &runstore.Progress{Slices: l.counted, Workers: l.ledger.Shares(listedWorkers * max(1, int(l.conn.MaxPayload()>>16)))}
	return func(run *runstore.Run) {
		if run.Progress != nil && run.Progress.Done < progress.Done {
			run.Losses = 0 // a run that gets on may outlive many leads
		}
		run.Progress = progress
	}
}

func (l *lead) storeStanding(ctx context.Context, verdict node.Verdict, change func(*runstore.Run)) error {
	l.stored, l.results = verdict, l.results+1
	result, err := l.result(ctx, verdict)
	if err != nil {
		return err
	}
	record, replaced := l.recordCounts(), ""
	err = l.storeResult(ctx, l.results, result, nil, func(run *runstore.Run) {
		record(run)
		change(run)
	})
	if l.results > 2 {
		replaced = l.resultBlob(l.results - 2) // a reader may just be fetching the last one
	} else if l.results == 2 {
		replaced = l.run.Result
	}
	if err == nil && replaced != "" {
		_ = l.store.Drop(ctx, l.run.ID, replaced) // else it goes with the run
	}
	return err
}

func (l *lead) result(ctx context.Context, verdict node.Verdict) (*solve.Result, error) {
	verdict.Sequence = l.sequence
	if _, solution := l.ledger.Best(); solution != l.solution {
		var assignment dcop.Assignment
		if err := l.store.FetchJSON(ctx, l.run.ID, solution, &assignment); err != nil {
			return nil, err
		}
		l.solution, l.assignment = solution, assignment
	}
	if l.run.Spec.Trace && l.nodes == nil {
		_ = l.store.FetchJSON(ctx, l.run.ID, runstore.TraceBlob, &l.nodes) // the result stands without the opening's trace
	}
	outcome := host.Outcome{Verdict: verdict, Assignment: l.assignment}
	l.history.CountFrom(l.ledger.Began())
	elapsed := max(time.Since(l.ledger.Began()), time.Since(l.began)) // another worker's clock may be ahead
	result := solve.NewResult(l.run.Spec.Objective, l.run.Spec.Algorithm, elapsed, l.history, outcome, host.Report{Nodes: l.nodes})
	result.Stats, result.Slices, result.Cause = l.ledger.Stats(), new(l.ledger.Counts()), verdict.Cause
	return result, nil
}

func (l *lead) end(ctx context.Context, verdict node.Verdict) error {
	result, err := l.result(ctx, verdict)
	if err != nil {
		return err
	}
	// Those that were under way are given up, or can hold nothing better.
	result.Slices.Stopped, result.Slices.Running = result.Slices.Stopped+result.Slices.Running, 0
	record, finished := l.recordCounts(), false
	err = l.storeResult(ctx, 0, result, func() error { return l.dropProblem(ctx) }, func(run *runstore.Run) {
		record(run)
		run.Progress.Slices, finished = *result.Slices, true
		finish(run, result)
	})
	if err == nil && finished {
		l.publishValues(result)
	}
	return err
}
