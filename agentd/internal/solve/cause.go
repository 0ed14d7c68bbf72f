package solve

import (
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// The causes of a run's end that a program can act on. They are stored, so their words cannot change.
const (
	OutOfMemory   = "out_of_memory"
	WorkersLost   = "workers_lost"
	GapReached    = "gap_reached"
	CyclesDone    = "cycles_done"
	StoreFull     = "store_full"
	SolveTimedOut = "solve_timeout"
)

// ErrRunFailed is the kind of the error of a run that began, and could not be brought to any result.
var ErrRunFailed = errors.New("the run failed")

// Failure returns the error for the reason of an outcome whose status is node.Failed.
func Failure(reason string) error { return errkind.Mark(ErrRunFailed, errors.New(reason)) }

// ReachedGap reports whether the coordinator ended the run because the bound is as near to the cost as was asked.
func ReachedGap(outcome host.Outcome) bool {
	return outcome.Final && outcome.Cause == codec.CauseGap
}

// RanOutOfMemory reports whether a host's nodes gave up. They know no time limit, so only the budget makes them.
func RanOutOfMemory(report host.Report) bool {
	outcome := report.Outcome
	return outcome.Final && (outcome.Status == node.Unknown || outcome.Status == node.Feasible) && outcome.Cause == ""
}

// causeOf returns the cause of a run that ended without a proof.
func causeOf(outcome host.Outcome, reports []host.Report) string {
	switch {
	case ReachedGap(outcome):
		return GapReached
	case outcome.Final && outcome.Cause == codec.CauseCycles:
		return CyclesDone
	case outcome.Cause == SolveTimedOut:
		return SolveTimedOut
	case slices.ContainsFunc(reports, RanOutOfMemory):
		return OutOfMemory
	default:
		return ""
	}
}
