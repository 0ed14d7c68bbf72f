package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// WaitOptions are optional callbacks. agentd.WaitOptions explains them.
type WaitOptions struct {
	OnState  func(*runstore.Run)
	OnResult func(*solve.Result)
	Progress func(solve.Progress)
	Warn     func(string)
}

// Result returns the result of a run that has ended, or the latest one of a run that follows sensors.
// Otherwise it returns [ErrNoResult]. A run that failed gives its reason as the error.
func (c Client) Result(ctx context.Context, name string) (*solve.Result, error) {
	store, err := c.open(ctx)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	defer store.Close()
	for missed := ""; ; {
		record, err := store.Update(ctx, name, schedule.EndIfOverdue)
		if err != nil {
			return nil, explainMissing(name, err)
		}
		if !record.Ended() && record.Updates == 0 {
			return nil, fmt.Errorf("run %q is %s: %w", name, record.State, ErrNoResult)
		}
		if result, err := fetchResult(ctx, store, record); !isOvertaken(record, err) || record.Result == missed {
			return result, explainMissing(name, err)
		}
		missed = record.Result // twice means that it was removed
	}
}

// isOvertaken reports whether a result was replaced before it could be fetched.
func isOvertaken(record *runstore.Run, err error) bool {
	return !record.Ended() && errors.Is(err, runstore.ErrNotFound)
}

func fetchResult(ctx context.Context, store *runstore.Store, record *runstore.Run) (*solve.Result, error) {
	if record.State == runstore.Failed {
		return nil, &RunError{Run: record.Name, Reason: record.Reason, Cause: record.Cause}
	}
	result := &solve.Result{
		Format: solve.ResultFormat, Status: node.Unknown, Objective: record.Spec.Objective, Algorithm: record.Spec.Algorithm,
		Stats: solve.Stats{Phases: map[string]solve.PhaseStats{}},
	}
	if record.Result != "" {
		if err := store.FetchJSON(ctx, record.ID, record.Result, result); err != nil {
			return nil, err
		}
	}
	if result.Format != solve.ResultFormat {
		return nil, errkind.Errorf(runstore.ErrUnreadable, "the result of run %q has format %d, and this program reads format %d", record.Name, result.Format, solve.ResultFormat)
	}
	if record.Ended() && result.Stopped() {
		result.Reason, result.Cause = record.Reason, record.Cause
	}
	return result, nil
}

// Wait returns the result of the run with a name and an ID, once it has ended. If ctx ends first, the run goes on.
func (c Client) Wait(ctx context.Context, name, id string, options WaitOptions) (*solve.Result, error) {
	w := waiter{WaitOptions: options, name: name, id: id, warned: map[string]time.Time{}}
	for {
		result, err := w.wait(ctx, c)
		switch {
		case ctx.Err() != nil && err != nil:
			return nil, context.Cause(ctx)
		case errors.Is(err, runstore.ErrNotFound) && w.seen:
			return nil, errkind.Errorf(ErrNoRun, "run %q, or its result, has been removed from the store", name)
		case !errors.Is(err, runstore.ErrUnavailable):
			return result, explainMissing(name, err)
		}
		w.warn(err.Error() + "; still waiting")
	}
}

type waiter struct {
	WaitOptions
	name, id string
	told     *runstore.Run // what OnState heard last
	updates  int           // the number of the last result that OnResult got
	seen     bool
	warned   map[string]time.Time
}

func (w *waiter) wait(ctx context.Context, c Client) (*solve.Result, error) {
	// The store's own subscription comes first, as the only one that is needed.
	store, err := c.open(ctx)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	const eventBacklog = 256
	events := make(chan *nats.Msg, eventBacklog)
	subscription, err := c.conn.ChanSubscribe(runstore.EventSubject(w.id), events)
	if err != nil {
		return nil, err
	}
	defer func() { _ = subscription.Unsubscribe() }()
	changed, stopWatching, err := store.Watch(w.name)
	if err != nil {
		return nil, err
	}
	defer stopWatching()
	for poll := time.Tick(runstore.PollInterval); ; {
		if result, err := w.look(ctx, store); result != nil || err != nil {
			return result, err
		}
		for due := false; !due; {
			select {
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			case msg := <-events:
				if err := w.hear(msg.Data); err != nil {
					return nil, err
				}
			case <-changed:
				due = true
			case <-poll:
				due = true
			}
		}
	}
}

// look returns nothing while the run is under way. It ends a run that no worker is there to end.
func (w *waiter) look(ctx context.Context, store *runstore.Store) (*solve.Result, error) {
	record, err := store.Update(ctx, w.name, schedule.EndIfOverdue)
	if err != nil {
		return nil, err
	}
	if record.ID != w.id {
		return nil, errkind.Errorf(ErrNoRun, "run %q has ended, and another of that name has replaced it", w.name)
	}
	w.seen = true
	if told := w.told; w.OnState != nil && (told == nil || told.State != record.State || told.Attempt != record.Attempt || told.Reason != record.Reason) {
		w.told = record
		w.OnState(record)
	}
	isNew := record.Updates > w.updates && w.OnResult != nil
	if !record.Ended() && !isNew {
		return nil, nil
	}
	result, err := fetchResult(ctx, store, record)
	if err == nil && isNew {
		w.updates = record.Updates
		w.OnResult(result)
	}
	if !record.Ended() && (err == nil || isOvertaken(record, err)) {
		return nil, nil
	}
	return result, err
}

// hear returns the error of a run whose failure could not be stored.
func (w *waiter) hear(data []byte) error {
	var news runstore.Event
	switch {
	case json.Unmarshal(data, &news) != nil:
	case news.Failure != "":
		return &RunError{Run: w.name, Reason: news.Failure, Cause: news.Cause}
	case news.Warning != "":
		w.warn(news.Warning)
	case w.Progress != nil:
		w.Progress(solve.Progress{Phase: news.Phase, Cost: news.Cost, Bound: news.Bound, Slices: news.Slices})
	}
	return nil
}

// warn passes on a warning, unless it has just done so. Workers repeat some, since events may be lost.
func (w *waiter) warn(warning string) {
	const remembered, quietTime = 64, 10 * time.Second
	if w.Warn == nil || time.Since(w.warned[warning]) < quietTime {
		return
	}
	if len(w.warned) == remembered {
		clear(w.warned)
	}
	w.warned[warning] = time.Now()
	w.Warn(warning)
}
