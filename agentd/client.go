package agentd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/schedule"
	"github.com/cecdpop/cecdpop/dcop"
)

// ErrNoRun means that no run has the name, or that its result has expired.
var ErrNoRun = errors.New("there is no such run, or its result has expired")

// RunState says how far a submitted run has come.
type RunState string

// The states of a submitted run. The last three are ends.
const (
	Queued    RunState = runstore.Queued
	Running   RunState = runstore.Running
	Done      RunState = runstore.Done
	Failed    RunState = runstore.Failed
	Cancelled RunState = runstore.Cancelled
)

// Run describes a submitted run at one moment.
type Run struct {
	Name string `json:"run"`
	// Title is what the submitter called the problem.
	Title string   `json:"title,omitempty"`
	State RunState `json:"state"`
	// Status and Cost are those of the latest result, if there is one.
	Status Status     `json:"status,omitempty"`
	Cost   *dcop.Cost `json:"cost,omitempty"`
	// Reason says why the run waits, or why it ended without the optimum.
	Reason    string    `json:"reason,omitempty"`
	Algorithm Algorithm `json:"algorithm"`
	Agents    int       `json:"agents"`
	Follow    bool      `json:"follow,omitempty"`
	// Attempt counts how often the run was started. Workers are those of the last attempt.
	Attempt int         `json:"attempt"`
	Workers []RunWorker `json:"workers"`

	Submitted time.Time `json:"submitted"`
	Started   time.Time `json:"started,omitzero"`
	Finished  time.Time `json:"finished,omitzero"`

	id string
}

// RunWorker is one worker's share of a run.
type RunWorker struct {
	Name   string `json:"name"`
	Agents int    `json:"agents"`
}

// Ended reports whether the run is over.
func (r *Run) Ended() bool { return r.State != Queued && r.State != Running }

func describeRun(record *runstore.Run) *Run {
	run := &Run{
		Name: record.Name, Title: record.Spec.Title, State: RunState(record.State), Status: Status(record.Status), Cost: record.Cost,
		Reason: record.Reason, Algorithm: Algorithm(record.Spec.Algorithm), Agents: record.Spec.Agents, Follow: record.Spec.Follow,
		Attempt: record.Attempt, Workers: []RunWorker{},
		Submitted: record.Submitted, Started: record.Started, Finished: record.Finished, id: record.ID,
	}
	if run.State == Done {
		run.Status = cmp.Or(run.Status, Unknown)
	}
	for _, lease := range record.Hosts {
		run.Workers = append(run.Workers, RunWorker{Name: lease.Name, Agents: lease.Agents})
	}
	return run
}

// Client hands runs to workers through JetStream, and asks after them. It is safe for concurrent use.
// Its methods wait through an outage for up to a minute, and Wait for as long as it takes.
type Client struct{ conn *nats.Conn }

// NewClient returns a client that uses conn, and needs no closing itself.
func NewClient(conn *nats.Conn) *Client { return &Client{conn} }

// Runs returns all runs that are kept, the first submitted first. It leaves out those of a later format.
func (c *Client) Runs(ctx context.Context) ([]*Run, error) {
	store, err := runstore.Open(ctx, c.conn)
	if errors.Is(err, runstore.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer store.Close()
	var revision uint64
	runs := map[string]*Run{} // a run that changes meanwhile comes twice
	for record, err := range store.Since(ctx, &revision) {
		if err == nil {
			runs[record.Name] = describeRun(record)
		} else if !errors.Is(err, runstore.ErrUnreadable) {
			return nil, err
		}
	}
	return slices.SortedFunc(maps.Values(runs), func(a, b *Run) int { return a.Submitted.Compare(b.Submitted) }), nil
}

// Run returns one run, or [ErrNoRun].
func (c *Client) Run(ctx context.Context, name string) (*Run, error) {
	return c.update(ctx, name, func(*runstore.Run) bool { return false })
}

// Cancel asks a run to stop, and returns at once. The run then ends with the best that it has found.
// Cancelling a run that has ended changes nothing.
func (c *Client) Cancel(ctx context.Context, name string) (*Run, error) {
	return c.update(ctx, name, func(record *runstore.Run) bool {
		if record.Ended() || !record.Cancelled.IsZero() {
			return false
		}
		record.Cancelled = time.Now().UTC()
		schedule.EndIfOverdue(record)
		return true
	})
}

func (c *Client) update(ctx context.Context, name string, change func(*runstore.Run) bool) (*Run, error) {
	store, err := runstore.Open(ctx, c.conn)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	defer store.Close()
	record, err := store.Update(ctx, name, change)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	return describeRun(record), nil
}

func explainMissing(name string, err error) error {
	if errors.Is(err, runstore.ErrNotFound) {
		return fmt.Errorf("run %q: %w", name, ErrNoRun)
	}
	return err
}
