// Package client submits runs to the store, and asks after them. agentd.Client documents what it promises.
package client

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
)

// patience is how long one request may go unanswered.
const patience = time.Minute

// Client is safe for concurrent use.
type Client struct {
	conn   *nats.Conn
	domain string
}

// New returns a client that uses conn, and the store in a JetStream domain unless that is empty.
func New(conn *nats.Conn, domain string) Client { return Client{conn, domain} }

func (c Client) open(ctx context.Context) (*runstore.Store, error) {
	return runstore.Open(ctx, c.conn, runstore.Config{Domain: c.domain, Patience: patience})
}

// Runs returns all runs that are kept, the first submitted first. It leaves out those of a later format.
func (c Client) Runs(ctx context.Context) ([]*runstore.Run, error) {
	store, err := c.open(ctx)
	if errors.Is(err, runstore.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer store.Close()
	runs, err := store.List(ctx)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(runs, func(a, b *runstore.Run) int { return cmp.Or(a.Submitted.Compare(b.Submitted), cmp.Compare(a.ID, b.ID)) })
	return runs, nil
}

// Run returns one run, or [ErrNoRun].
func (c Client) Run(ctx context.Context, name string) (*runstore.Run, error) {
	return c.update(ctx, name, func(*runstore.Run) bool { return false })
}

// Cancel asks a run to stop, and returns at once.
func (c Client) Cancel(ctx context.Context, name string) (*runstore.Run, error) {
	return c.update(ctx, name, func(record *runstore.Run) bool {
		if record.Ended() || !record.Cancelled.IsZero() {
			return false
		}
		record.Cancelled = time.Now().UTC()
		schedule.EndIfOverdue(record)
		return true
	})
}

func (c Client) update(ctx context.Context, name string, change func(*runstore.Run) bool) (*runstore.Run, error) {
	store, err := c.open(ctx)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	defer store.Close()
	underWay := false
	record, err := store.Update(ctx, name, func(record *runstore.Run) bool {
		underWay = !record.Ended()
		return change(record)
	})
	if err == nil && underWay && record.Ended() && !record.Unwritten {
		_ = store.Drop(ctx, record.ID, runstore.Work) // there may be no worker to do it; else one does later
	}
	return record, explainMissing(name, err)
}
