package agentd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/schedule"
)

// ErrNoResult means that a run is under way and has no result yet.
var ErrNoResult = errors.New("it has no result yet")

// WaitOptions are optional callbacks. They are called on the goroutine of [Client.Wait].
type WaitOptions struct {
	// OnState is called with the run as it is at first, and for each change of its state, attempt or reason.
	OnState func(*Run)
	// OnResult gets the results of a run that follows sensors. If they come faster than they are stored
	// and fetched, some are skipped, but never the last.
	OnResult func(*Result)
	// Progress and Warn are as in [Options].
	Progress func(Progress)
	Warn     func(string)
}

// Result returns the result of a run that has ended, or the latest one of a run that follows sensors.
// Otherwise it returns [ErrNoResult]. A run that failed gives its reason as the error.
func (c *Client) Result(ctx context.Context, name string) (*Result, error) {
	store, err := runstore.Open(ctx, c.conn)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	defer store.Close()
	for {
		record, err := store.Update(ctx, name, schedule.EndIfOverdue)
		if err != nil {
			return nil, explainMissing(name, err)
		}
		if !record.Ended() && record.Updates == 0 {
			return nil, fmt.Errorf("run %q is %s: %w", name, record.State, ErrNoResult)
		}
		if result, err := fetchResult(ctx, store, record); !isOvertaken(record, err) {
			return result, explainMissing(name, err)
		}
	}
}

// isOvertaken reports whether a result was replaced before it could be fetched.
func isOvertaken(record *runstore.Run, err error) bool {
	return !record.Ended() && errors.Is(err, runstore.ErrNotFound)
}

func fetchResult(ctx context.Context, store *runstore.Store, record *runstore.Run) (*Result, error) {
	if record.State == runstore.Failed {
		return nil, fmt.Errorf("run %q failed: %s", record.Name, record.Reason)
	}
	result := &Result{
		Format: ResultFormat, Status: Unknown, Objective: record.Spec.Objective, Algorithm: Algorithm(record.Spec.Algorithm),
		Stats: Stats{Phases: map[string]PhaseStats{}},
	}
	if record.Result != "" {
		if err := store.FetchJSON(ctx, record.ID, record.Result, result); err != nil {
			return nil, err
		}
	}
	if result.Format != ResultFormat {
		return nil, fmt.Errorf("the result of run %q has format %d, and this program reads format %d", record.Name, result.Format, ResultFormat)
	}
	if record.Ended() && (result.Status == Feasible || result.Status == Unknown) {
		result.Reason = record.Reason
	}
	return result, nil
}

// Wait returns a run's result once it has ended, as [Client.Result] does. If ctx ends first, the run goes on.
func (c *Client) Wait(ctx context.Context, run *Run, options WaitOptions) (*Result, error) {
	w := waiter{WaitOptions: options, run: run}
	for {
		result, err := w.wait(ctx, c.conn)
		switch {
		case ctx.Err() != nil && err != nil:
			return nil, context.Cause(ctx)
		case !errors.Is(err, runstore.ErrUnavailable):
			return result, explainMissing(run.Name, err)
		case w.Warn != nil:
			w.Warn(err.Error() + "; still waiting")
		}
	}
}

type waiter struct {
	WaitOptions
	run     *Run
	told    *runstore.Run // what OnState heard last
	updates int           // the number of the last result that OnResult got
}

func (w *waiter) wait(ctx context.Context, conn *nats.Conn) (*Result, error) {
	const eventBacklog = 256
	events := make(chan *nats.Msg, eventBacklog)
	subscription, err := conn.ChanSubscribe(eventSubject(w.run.id), events)
	if err != nil {
		return nil, err
	}
	defer func() { _ = subscription.Unsubscribe() }()
	store, err := runstore.Open(ctx, conn)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	changed, stopWatching, err := store.Watch(w.run.Name)
	if err != nil {
		return nil, err
	}
	defer stopWatching()
	for poll := time.Tick(pollInterval); ; {
		if result, err := w.look(ctx, store); result != nil || err != nil {
			return result, err
		}
		for due := false; !due; {
			select {
			case <-ctx.Done():
				return nil, context.Cause(ctx)
			case msg := <-events:
				w.hear(msg.Data)
			case <-changed:
				due = true
			case <-poll:
				due = true
			}
		}
	}
}

// look returns nothing while the run is under way. It ends a run that no worker is there to end.
func (w *waiter) look(ctx context.Context, store *runstore.Store) (*Result, error) {
	record, err := store.Update(ctx, w.run.Name, schedule.EndIfOverdue)
	if err != nil {
		return nil, err
	}
	if record.ID != w.run.id {
		return nil, fmt.Errorf("run %q has ended, and another of that name has replaced it", w.run.Name)
	}
	if told := w.told; w.OnState != nil && (told == nil || told.State != record.State || told.Attempt != record.Attempt || told.Reason != record.Reason) {
		w.told = record
		w.OnState(describeRun(record))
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

func (w *waiter) hear(data []byte) {
	var news event
	switch {
	case json.Unmarshal(data, &news) != nil:
	case news.Warning != "" && w.Warn != nil:
		w.Warn(news.Warning)
	case news.Warning == "" && w.Progress != nil:
		w.Progress(Progress{Phase: news.Phase, Cost: news.Cost, Bound: news.Bound})
	}
}
