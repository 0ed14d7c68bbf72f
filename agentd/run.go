package agentd

import (
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/dcop"
)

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
	Reason string `json:"reason,omitempty"`
	// Cause is set if the run has ended for a reason that has one.
	Cause     Cause     `json:"cause,omitempty"`
	Algorithm Algorithm `json:"algorithm"`
	Agents    int       `json:"agents"`
	Follow    bool      `json:"follow,omitempty"`
	// Sums says that the problem has a sum. Workers and clients from before sums pass over such a run.
	Sums bool `json:"sums,omitempty"`
	// Slices is set once the run has been cut.
	Slices *Slices `json:"slices,omitempty"`
	// Attempt counts how often the run was started, or for a sliced run how many workers have led it.
	// Workers are those of the last attempt, or those that have had slices.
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
	// Slices counts those that it has finished.
	Slices int `json:"slices,omitempty"`
}

// Slices counts those of a run. A slice is the problem with a few of its variables fixed.
type Slices struct {
	Done    int `json:"done"`
	Running int `json:"running"`
	// Waiting ones may be left at the end of a proof, if the bound that they were cut with shows that they hold nothing better.
	Waiting int `json:"waiting"`
	// Cut ones have given way to smaller ones, as the whole problem has. Stopped ones have ended without a proof.
	Cut     int `json:"cut"`
	Stopped int `json:"stopped,omitempty"`
	// Seconds adds up the times of all that have ended, without those in which they waited for a processor.
	Seconds float64 `json:"seconds"`
}

// Ended reports whether the run is over.
func (r *Run) Ended() bool { return r.State != Queued && r.State != Running }
