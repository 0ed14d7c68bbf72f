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

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/schedule"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	maxRunName = 128
	// shortestAge is the least limit on the age of messages under which a run with no time limit of its own is taken.
	shortestAge = 10 * time.Minute
	// valueExtra covers a variable's value in a result.
	valueExtra = 16
)

// Submission describes a run whose problem is valid. agentd.SubmitOptions explains the fields.
type Submission struct {
	// Options.MaxMemory is the budget for planning here, and WorkerMemory, if set, lowers those of the workers.
	solve.Options
	WorkerMemory          int64
	Title                 string
	Deadline              time.Time
	MaxAttempts, Replicas int
	Slices                int
	OnUpload              func(stored, total int64)
}

// Submit stores a problem's shards, queues the run, and returns the record that stands under its name.
func (c Client) Submit(ctx context.Context, problem *dcop.Problem, options Submission) (*runstore.Run, error) {
	record, blobs, err := prepareRun(ctx, problem, options)
	if err != nil {
		return nil, err
	}
	store, err := runstore.Create(ctx, c.conn, runstore.Config{Domain: c.domain, Replicas: options.Replicas, Patience: patience, Warn: options.Warn})
	if err != nil {
		return nil, err
	}
	defer store.Close()
	if err := store.Secure(ctx); err != nil {
		return nil, err
	}
	if err := fitAge(record, store.MaxAge(), options.Warn); err != nil {
		return nil, err
	}
	record.ID = runstore.NewID()
	if err := store.Upload(ctx, record, blobs, resultSize(problem), options.OnUpload); err != nil {
		discard(ctx, store, record.ID)
		return nil, fmt.Errorf("storing the problem: %w", err)
	}
	return enqueue(ctx, store, record)
}

// fitAge makes a run end before a limit on the age of messages takes its problem, or refuses it.
func fitAge(record *runstore.Run, age time.Duration, warn func(string)) error {
	latest := time.Now().UTC().Add(age - age/10 - schedule.StopGrace)
	switch {
	case age == 0 || !record.Deadline.IsZero() && record.Deadline.Before(latest):
		return nil
	case age < shortestAge:
		return errkind.Errorf(runstore.ErrUnsafe, "the store keeps messages for only %v, so it takes only runs whose time limit ends well before that", age)
	}
	record.Deadline = latest
	if warn != nil {
		warn(fmt.Sprintf("the store keeps messages for only %v, so the run stops after %v", age, time.Until(latest).Round(time.Second)))
	}
	return nil
}

// resultSize allows for the workers' reports and the result, which each name every variable.
func resultSize(problem *dcop.Problem) (size int) {
	for _, variable := range problem.Variables {
		size += 2 * (len(variable.Name) + valueExtra)
	}
	return size
}

// prepareRun returns a record with no ID, and its blobs.
func prepareRun(ctx context.Context, problem *dcop.Problem, options Submission) (*runstore.Run, []runstore.Blob, error) {
	if len(options.Run) > maxRunName || !utf8.ValidString(options.Run) {
		return nil, nil, &dcop.OptionError{Option: "Run", Err: fmt.Errorf("a run's name must be text of at most %d bytes", maxRunName)}
	}
	if err := checkSlices(options); err != nil {
		return nil, nil, &dcop.OptionError{Option: "Slices", Err: err}
	}
	record := &runstore.Run{
		Format: runstore.Format, Name: cmp.Or(options.Run, solve.RandomName()), State: runstore.Queued, Deadline: options.Deadline.UTC(),
		Spec: runstore.Spec{
			Title: options.Title, Objective: problem.Objective, Algorithm: options.Algorithm, Root: options.Root, Gap: options.Gap,
			MaxMemory: options.WorkerMemory, MaxAttempts: options.MaxAttempts, Trace: options.Trace, Latency: options.Latency,
			External: options.External, Follow: options.Follow, Agents: len(problem.Agents()), Slices: options.Slices,
			Nearest: options.Nearest, ChangesOnly: options.ChangesOnly, Following: options.Following, Parameters: options.Parameters,
		},
	}
	if shard.HasSums(problem) {
		record.Format = runstore.SumsFormat
	}
	problem = withHints(problem, options.Options)
	whole := problem.Whole()
	var directory shard.Directory
	var blobs []runstore.Blob
	if record.Spec.WithDevices() {
		whole.Problem = problem // its worker arranges the sums, and must begin where the devices' parts did
		directory, record.Shards = shard.Directory{problem.Agents()}, []shard.Weight{{Agents: record.Spec.Agents}}
	} else {
		planned, _ := plan(ctx, whole, options.Options) // with no tree, any even cut serves
		directory, record.Shards = placeAgents(whole, planned)
		record.Core, blobs = planSlices(ctx, whole, planned, record.Spec)
	}
	if ctx.Err() != nil {
		return nil, nil, context.Cause(ctx)
	}
	blobs, digest := append(blobs, runstore.Blob{Name: runstore.DirectoryBlob, Data: directory.Encode()}), sha256.New()
	for i, stored := range shard.Split(whole, directory) {
		blobs = append(blobs, runstore.Blob{Name: runstore.ShardBlob(i), Data: stored})
		digest.Write(stored)
	}
	err := json.NewEncoder(digest).Encode(record.Spec)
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

// placeAgents cuts the tree that the agents will find, if there is one.
func placeAgents(whole *dcop.Part, planned []node.Trace) (shard.Directory, []shard.Weight) {
	var nodes []shard.Node
	for _, n := range planned {
		nodes = append(nodes, shard.Node{Variable: n.Variable, Agent: n.Agent, Parent: n.Parent, Cells: n.Cells, Bytes: n.Bytes, Values: n.Values})
	}
	if planned == nil {
		for _, variable := range withoutTree(whole) {
			if !variable.External {
				nodes = append(nodes, shard.Node{Variable: variable.Name, Agent: variable.Owner()})
			}
		}
	}
	return shard.Place(nodes, shard.Max)
}

// letOlderWorkersSee keeps a run's end in the store for a moment. A worker that missed it, and cannot read the record
// in its place, would take the run to be under way for ever.
func letOlderWorkersSee(ctx context.Context, ended *runstore.Run) {
	const moment = 3 * runstore.PollInterval
	select {
	case <-ctx.Done():
	case <-time.After(moment - max(time.Since(ended.Finished), 0)):
	}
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
		if existing.ID != "" && existing.Format < record.Format {
			letOlderWorkersSee(ctx, existing)
		}
		record.Succeed(existing)
		record.Submitted = time.Now().UTC()
		switch err := store.Swap(ctx, record); {
		case errors.Is(err, runstore.ErrConflict), errors.Is(err, runstore.ErrNotFound):
		case errors.Is(err, runstore.ErrFull), errors.Is(err, nats.ErrPermissionViolation), errors.Is(err, nats.ErrMaxPayload):
			return withdraw(ctx, store, record, err)
		case err != nil:
			return nil, err
		default:
			if existing.ID != "" {
				discard(ctx, store, existing.ID)
			}
			return record, nil
		}
	}
}

// withdraw frees the blobs of a run whose record was refused, unless an earlier try, whose answer was lost, has stored it.
func withdraw(ctx context.Context, store *runstore.Store, record *runstore.Run, refusal error) (*runstore.Run, error) {
	switch stored, err := store.Get(ctx, record.Name); {
	case err == nil && stored.ID == record.ID:
		return stored, nil
	case err == nil, errors.Is(err, runstore.ErrNotFound):
		discard(ctx, store, record.ID)
	}
	return nil, fmt.Errorf("storing the run: %w", refusal)
}

// discard frees blobs now if it can. Otherwise a worker does later.
func discard(ctx context.Context, store *runstore.Store, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	_ = store.DropAll(ctx, id)
}
