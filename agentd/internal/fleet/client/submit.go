package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	maxRunName = 128
	uploads    = 8
)

// Submission describes a run whose problem is valid. agentd.SubmitOptions explains the fields.
type Submission struct {
	// Options.MaxMemory is the budget for planning here, and WorkerMemory, if set, lowers those of the workers.
	solve.Options
	WorkerMemory          int64
	Title                 string
	Deadline              time.Time
	MaxAttempts, Replicas int
}

// Submit stores a problem's shards, queues the run, and returns the record that stands under its name.
func (c Client) Submit(ctx context.Context, problem *dcop.Problem, options Submission) (*runstore.Run, error) {
	record, blobs, err := prepareRun(ctx, problem, options)
	if err != nil {
		return nil, err
	}
	store, err := runstore.Create(ctx, c.conn, options.Replicas)
	if err != nil {
		return nil, err
	}
	defer store.Close()
	record.ID = runstore.NewID()
	group, uploading := errgroup.WithContext(ctx)
	group.SetLimit(uploads)
	for name, blob := range blobs {
		group.Go(func() error { return store.Put(uploading, record.ID, name, blob) })
	}
	if err := group.Wait(); err != nil {
		discard(ctx, store, record.ID)
		return nil, err
	}
	return enqueue(ctx, store, record)
}

// prepareRun returns a record with no ID, and its blobs by name.
func prepareRun(ctx context.Context, problem *dcop.Problem, options Submission) (*runstore.Run, map[string][]byte, error) {
	if len(options.Run) > maxRunName || !utf8.ValidString(options.Run) {
		return nil, nil, &dcop.OptionError{Option: "Run", Err: fmt.Errorf("a run's name must be text of at most %d bytes", maxRunName)}
	}
	record := &runstore.Run{
		Format: runstore.Format, Name: cmp.Or(options.Run, solve.RandomName()), State: runstore.Queued, Deadline: options.Deadline.UTC(),
		Spec: runstore.Spec{
			Title: options.Title, Objective: problem.Objective, Algorithm: options.Algorithm, Root: options.Root, Gap: options.Gap,
			MaxMemory: options.WorkerMemory, MaxAttempts: options.MaxAttempts, Trace: options.Trace,
			External: options.External, Follow: options.Follow, Agents: len(problem.Agents()),
		},
	}
	problem = withHints(problem, options.Options)
	whole := problem.Whole()
	var directory shard.Directory
	var err error
	if record.Spec.WithDevices() {
		whole.Problem = problem // its worker arranges the sums, and must begin where the devices' parts did
		directory, record.Shards = shard.Directory{problem.Agents()}, []shard.Weight{{Agents: record.Spec.Agents}}
	} else {
		directory, record.Shards, err = placeAgents(ctx, whole, options.Options)
	}
	if err != nil {
		return nil, nil, err
	}
	blobs, digest := map[string][]byte{runstore.DirectoryBlob: directory.Encode()}, sha256.New()
	for i, stored := range shard.Split(whole, directory) {
		blobs[runstore.ShardBlob(i)] = stored
		digest.Write(stored)
	}
	err = json.NewEncoder(digest).Encode(record.Spec)
	record.Digest = hex.EncodeToString(digest.Sum(nil))
	return record, blobs, err
}

// withHints puts the start into a copy of the problem, so that each shard holds its own agents' share of it.
func withHints(problem *dcop.Problem, options solve.Options) *dcop.Problem {
	hinted := *problem
	hinted.Variables = slices.Clone(problem.Variables)
	for i, variable := range hinted.Variables {
		hinted.Variables[i].Initial = options.Hint(variable)
	}
	return &hinted
}

// placeAgents cuts the tree that the agents will find. If they will find none, any even cut serves.
func placeAgents(ctx context.Context, whole *dcop.Part, options solve.Options) (shard.Directory, []shard.Weight, error) {
	var nodes []shard.Node
	switch planned, err := plan(ctx, whole, options); {
	case ctx.Err() != nil:
		return nil, nil, context.Cause(ctx)
	case err == nil:
		for _, n := range planned {
			nodes = append(nodes, shard.Node{Variable: n.Variable, Agent: n.Agent, Parent: n.Parent, Cells: n.Cells, Bytes: n.Bytes, Values: n.Values})
		}
	default:
		for _, variable := range withoutTree(whole) {
			if !variable.External {
				nodes = append(nodes, shard.Node{Variable: variable.Name, Agent: variable.Owner()})
			}
		}
	}
	directory, weights := shard.Place(nodes, shard.Max)
	return directory, weights, nil
}

// enqueue stores a new record, and returns the one that stands under its name.
func enqueue(ctx context.Context, store *runstore.Store, record *runstore.Run) (*runstore.Run, error) {
	for {
		existing, err := store.Update(ctx, record.Name, schedule.EndIfOverdue)
		switch {
		case errors.Is(err, runstore.ErrNotFound):
			existing = &runstore.Run{}
		case err != nil:
			return nil, err
		case existing.ID == record.ID: // the answer to the last try was lost
			return existing, nil
		case !existing.Ended():
			discard(ctx, store, record.ID)
			if existing.Digest != record.Digest {
				return nil, errkind.Errorf(ErrRunExists, "run %q is %s with another problem or other options; cancel it, or choose another name", record.Name, existing.State)
			}
			return existing, nil
		}
		record.Revision, record.Submitted = existing.Revision, time.Now().UTC()
		if err := store.Swap(ctx, record); !errors.Is(err, runstore.ErrConflict) {
			if err == nil && existing.ID != "" {
				discard(ctx, store, existing.ID)
			}
			return record, err
		}
	}
}

// discard frees blobs now if it can. Otherwise a worker does later.
func discard(ctx context.Context, store *runstore.Store, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = store.DropAll(ctx, id)
}
