package runstore

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// Format is the version of a run's record, and of the reports and directory that it refers to.
	Format = 1
	// SumsFormat is that of a run whose shards hold sums. It differs only in its number, which keeps older workers off.
	SumsFormat = 2
)

// The states of a run. The last three are ends.
const (
	Queued    = "queued"
	Running   = "running"
	Done      = "done"
	Failed    = "failed"
	Cancelled = "cancelled"
)

// Run is the record of a submitted run. It changes only by compare-and-swap, so a stale writer changes nothing.
type Run struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	// ID tells apart the runs that have had this name, and names their blobs.
	ID string `json:"id"`
	// Digest is the same for two submissions of one problem with one Spec.
	Digest string         `json:"digest"`
	Spec   Spec           `json:"spec"`
	Shards []shard.Weight `json:"shards,omitempty"`
	// Core is set if the run may be sliced. Sliced says that the attempt's one host is its lead. The release drops
	// these fields and Progress when it writes the record, and the next attempt then solves the problem whole.
	Core     *Core     `json:"core,omitempty"`
	Sliced   bool      `json:"sliced,omitempty"`
	Progress *Progress `json:"slices,omitempty"`

	State string `json:"state"`
	// Reason says why the run waits, or why it ended without the optimum.
	Reason string `json:"reason,omitempty"`
	// Cause is that of a run that has ended, if it is one of those in package solve.
	Cause     string    `json:"cause,omitempty"`
	Submitted time.Time `json:"submitted"`
	Deadline  time.Time `json:"deadline,omitzero"`
	Cancelled time.Time `json:"cancelled,omitzero"`
	Started   time.Time `json:"started,omitzero"`
	Finished  time.Time `json:"finished,omitzero"`

	// Attempt counts the starts, and Losses those that ended with a lost worker.
	Attempt int `json:"attempt"`
	Losses  int `json:"losses,omitempty"`
	// Alone asks for workers with no other run, after memory ran out beside one.
	Alone bool `json:"alone,omitempty"`
	// Nonce is the attempt's number on the bus, and Budget each host's memory for it.
	Nonce  uint64 `json:"nonce,omitempty"`
	Budget int64  `json:"budget,omitempty"`
	Hosts  []Host `json:"hosts,omitempty"`

	// Result names the blob of the latest result, which Status and Cost sum up. Updates counts those before the end.
	Result  string     `json:"result,omitempty"`
	Status  string     `json:"status,omitempty"`
	Cost    *dcop.Cost `json:"cost,omitempty"`
	Updates int        `json:"updates,omitempty"`

	// Revision is the record's place in its stream.
	Revision uint64 `json:"-"`
	// Unwritten says that a mark has ended the run, and that its stored record does not say so yet.
	Unwritten bool `json:"-"`
	basis     basis
}

// Core gives the cells of the largest table that the whole problem would join, and of all.
type Core struct {
	Largest int64 `json:"largest"`
	Work    int64 `json:"work"`
}

// Progress is that of a run that has been cut.
type Progress struct {
	solve.Slices
	Workers []slicing.Share `json:"workers,omitempty"`
}

// basis is what is known of the record at a run's Revision.
type basis struct {
	id, result string
	size       int
}

// Succeed makes a new run take the place of one that has ended.
func (r *Run) Succeed(ended *Run) { r.Revision, r.basis = ended.Revision, basis{id: ended.ID} }

// encode pads the record of a run under way, to one size for as long as that serves, but not above a limit.
func (r *Run) encode(limit int) []byte {
	data, _ := json.Marshal(r) // a Run always has a JSON form
	size := r.basis.size
	if size == 0 {
		size = len(data) + leastPadding + paddingPerHost*min(len(r.Shards), paddedHosts)
	}
	size = min(size, limit)
	if r.Ended() || size < len(data) {
		return data
	}
	return append(data, bytes.Repeat([]byte{' '}, size-len(data))...)
}

// Spec is what was asked for.
type Spec struct {
	Title       string         `json:"title,omitempty"`
	Objective   dcop.Objective `json:"objective"`
	Algorithm   string         `json:"algorithm"`
	Root        string         `json:"root,omitempty"`
	Gap         float64        `json:"gap,omitempty"`
	MaxMemory   int64          `json:"max_memory,omitempty"`
	Latency     time.Duration  `json:"latency,omitempty"`
	MaxAttempts int            `json:"max_attempts"`
	Trace       bool           `json:"trace,omitempty"`
	External    []string       `json:"external,omitempty"`
	Follow      bool           `json:"follow,omitempty"`
	Nearest     []string       `json:"nearest,omitempty"`
	ChangesOnly bool           `json:"changes_only,omitempty"`
	Agents      int            `json:"agents"`
	Slices      int            `json:"slices,omitempty"`

	Parameters node.Parameters `json:"parameters,omitzero"`
	Following  solve.Following `json:"following,omitzero"`
}

// WithDevices reports whether the run waits on the outside world. Such a run sits on one worker.
func (s Spec) WithDevices() bool { return s.Follow || len(s.External) > 0 }

// Host is one worker's lease on the shards from First up to, but not including, End.
type Host struct {
	Worker   string `json:"worker"`
	Name     string `json:"name"`
	First    int    `json:"first"`
	End      int    `json:"end"`
	Agents   int    `json:"agents"`
	Reported bool   `json:"reported,omitempty"`
}

// Ended reports whether the run is over. Its record then never changes again.
func (r *Run) Ended() bool { return r.State != Queued && r.State != Running }

// IsAt reports whether the run is still in the attempt of an earlier record.
func (r *Run) IsAt(earlier *Run) bool {
	return r.State == Running && r.ID == earlier.ID && r.Attempt == earlier.Attempt
}

// StopAt returns when the run was cancelled, or else its deadline, or else the zero time.
func (r *Run) StopAt() time.Time {
	if !r.Cancelled.IsZero() {
		return r.Cancelled
	}
	return r.Deadline
}

// StopReason says why the run must stop now, or returns "".
func (r *Run) StopReason() string {
	switch {
	case !r.Cancelled.IsZero():
		return "the run was cancelled"
	case !r.Deadline.IsZero() && !time.Now().Before(r.Deadline):
		return "the time limit was reached"
	default:
		return ""
	}
}

// Requeue gives up the present attempt.
func (r *Run) Requeue(reason string) { r.State, r.Reason, r.Hosts = Queued, reason, nil }

// Finish ends the run as done, or as cancelled if that was asked.
func (r *Run) Finish(reason string) {
	r.State, r.Reason, r.Finished, r.Shards = Done, reason, time.Now().UTC(), nil
	if !r.Cancelled.IsZero() {
		r.State = Cancelled
	}
}

// Fail ends the run as failed.
func (r *Run) Fail(reason string) {
	r.Finish(reason)
	r.State = Failed
}

// Clone returns a copy whose state and hosts may be changed.
func (r *Run) Clone() *Run {
	clone := *r
	clone.Hosts = slices.Clone(r.Hosts)
	return &clone
}

func parseRun(subject string, data []byte, revision uint64) (*Run, error) {
	run := &Run{Revision: revision}
	err := json.Unmarshal(data, run)
	switch {
	case run.Format > SumsFormat:
		return nil, fmt.Errorf("%w: %s has format %d, and this program reads formats up to %d", ErrUnreadable, subject, run.Format, SumsFormat)
	case err != nil || run.Format < Format || runSubject(run.Name) != subject || !run.isSound():
		return nil, fmt.Errorf("%w: %s is malformed", ErrUnreadable, subject)
	}
	run.basis = basis{run.ID, run.Result, len(data)}
	return run, nil
}

func (r *Run) isSound() bool {
	if ok := isID(r.ID); !ok || r.Ended() {
		return ok
	}
	next := 0
	for _, host := range r.Hosts {
		if host.First != next || host.End <= host.First {
			return false
		}
		next = host.End
	}
	return len(r.Shards) > 0 && (r.State == Queued || next == len(r.Shards))
}
