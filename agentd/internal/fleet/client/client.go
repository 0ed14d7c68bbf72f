// Package client submits runs to the store, and asks after them. agentd.Client documents what it promises.
package client

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
)

// Client is safe for concurrent use.
type Client struct{ conn *nats.Conn }

// New returns a client that uses conn.
func New(conn *nats.Conn) Client { return Client{conn} }

// Runs returns all runs that are kept, the first submitted first. It leaves out those of a later format.
func (c Client) Runs(ctx context.Context) ([]*runstore.Run, error) {
	store, err := runstore.Open(ctx, c.conn)
	if errors.Is(err, runstore.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer store.Close()
	var revision uint64
	runs := map[string]*runstore.Run{} // a run that changes meanwhile comes twice
	for record, err := range store.Since(ctx, &revision) {
		if err == nil {
			runs[record.Name] = record
		} else if !errors.Is(err, runstore.ErrUnreadable) {
			return nil, err
		}
	}
	return slices.SortedFunc(maps.Values(runs), func(a, b *runstore.Run) int { return a.Submitted.Compare(b.Submitted) }), nil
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
	store, err := runstore.Open(ctx, c.conn)
	if err != nil {
		return nil, explainMissing(name, err)
	}
	defer store.Close()
	record, err := store.Update(ctx, name, change)
	return record, explainMissing(name, err)
}
