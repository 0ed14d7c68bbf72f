package solve

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// The causes of a run's end that its user can mend. They are stored, so their words cannot change.
const (
	OutOfMemory = "out_of_memory"
	WorkersLost = "workers_lost"
)

// ErrRunFailed is the kind of the error of a run that began, and could not be brought to any result.
var ErrRunFailed = errors.New("the run failed")

// Failure returns the error for the reason of an outcome whose status is node.Failed.
func Failure(reason string) error { return errkind.Mark(ErrRunFailed, errors.New(reason)) }

// ranOutOfMemory reports whether a host's nodes gave up. They know no time limit, so only the budget makes them.
func ranOutOfMemory(report host.Report) bool {
	return report.Outcome.Final && (report.Outcome.Status == node.Unknown || report.Outcome.Status == node.Feasible)
}
