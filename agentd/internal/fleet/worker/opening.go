package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// askedOpening is the longest that the whole runs where a number of slices was asked for.
const askedOpening = 2 * time.Second

var errCut = errors.New("the run was cut into slices")

// open runs the whole problem as solve would, until it is time to cut it. If that never comes, it ends the run.
// Where slices were asked for, it stops short of the first table, with what auto has found by then.
func (l *lead) open(ctx, solving context.Context) (cut bool, err error) {
	m, err := l.study.material()
	if err != nil {
		return false, err
	}
	opening, stop := context.WithCancelCause(solving)
	defer stop(nil)
	endpoint, err := l.openEndpoint(ctx, bus.Config{Attempt: l.run.Nonce, Agents: m.whole.Agents, Alone: true})
	if err != nil {
		return false, err
	}
	defer endpoint.Close()
	parts, pace := l.run.Spec.Slices, newPace()
	defer pace.close()
	var watching sync.WaitGroup
	watching.Go(func() {
		if parts > 1 {
			pause(opening, askedOpening)
		} else {
			parts = l.awaitCut(opening, pace)
		}
		stop(errCut)
	})
	report, err := l.solve(opening, m.whole, endpoint, func(config *host.Config) {
		config.OnPhase = solve.Both(func(phase string) {
			pace.notePhase(phase)
			if phase == codec.PhaseUtil && l.run.Spec.Slices > 1 {
				stop(errCut)
			}
		}, config.OnPhase)
		config.OnOutcome = solve.Both(pace.note, config.OnOutcome)
	})
	stopped := errors.Is(context.Cause(opening), errCut)
	stop(nil)
	watching.Wait()
	if err != nil {
		return false, err
	}
	if !stopped || report.Outcome.Final && report.Outcome.Status != node.Unknown {
		return false, l.report(ctx, report)
	}
	l.history, l.sequence = report.history, report.Outcome.Sequence
	return true, l.storeOpening(ctx, m.whole.Problem, report.Report, parts, pace.seconds())
}

// awaitCut returns into how many slices auto should cut the whole, or 0 if ctx ends first.
func (l *lead) awaitCut(ctx context.Context, pace *pace) int {
	for ctx.Err() == nil {
		whole := pace.progress(nil)
		var left time.Duration
		if !l.run.Deadline.IsZero() { // it will have as much of a core as it has had
			share := min(whole.Seconds/time.Since(pace.began).Seconds(), 1)
			left = max(time.Duration(share*float64(time.Until(l.run.Deadline))), 1)
		}
		if parts := whole.Cut(l.slots(), left); parts > 0 && l.crew.queue.Load() != nil {
			return parts
		}
		pause(ctx, leadInterval/4)
	}
	return 0
}

func (l *lead) storeOpening(ctx context.Context, problem *dcop.Problem, report host.Report, parts int, seconds float64) error {
	if report.Outcome.Cost != nil {
		if err := l.enterSolution(ctx, report.Outcome); err != nil {
			return err
		}
	}
	if l.run.Spec.Trace {
		// An earlier attempt may have left a longer one.
		if err := errors.Join(l.store.Drop(ctx, l.run.ID, runstore.TraceBlob), l.putJSON(ctx, runstore.TraceBlob, report.Nodes, nil)); err != nil {
			return err
		}
	}
	entry, _ := slicing.Ending(nil, report.Outcome, nil)
	if entry.Bound == nil {
		entry.Bound = slicing.PlainBound(problem)
	}
	entry.Parts, entry.Began, entry.Seconds, entry.Stats = parts, l.began.UTC(), seconds, report.Stats
	return l.enterEnd(ctx, entry)
}
