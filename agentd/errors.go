package agentd

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/client"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/worker"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
)

// The kinds of error, for [errors.Is]. Calls also return [dcop.ErrInvalidProblem], a [dcop.OptionError] that names a
// field of their options, and the errors of packages bus and nats. [Plan] returns [dcop.ErrLimit] if memory runs out.
var (
	// ErrRunFailed means that a run began, and could not be brought to any result. A submitted one gives a [RunError].
	ErrRunFailed = solve.ErrRunFailed
	// ErrPartsDisagree means that the parts of the processes in a run do not make one valid problem.
	ErrPartsDisagree = device.ErrPartsDisagree
	// ErrNameTaken means that an older process runs one of the same agents in the same run.
	ErrNameTaken = device.ErrNameTaken
	// ErrBadReading means that a [Follower] was given a reading for an unknown sensor, or one outside its domain.
	ErrBadReading = device.ErrBadReading
	// ErrStopped means that a [Follower] was given a reading or a problem after its end.
	ErrStopped = errors.New("the run has stopped")

	// ErrNoRun means that no run has the name, or that its result has expired or been replaced.
	ErrNoRun = client.ErrNoRun
	// ErrNoResult means that a run is under way and has no result yet.
	ErrNoResult = client.ErrNoResult
	// ErrRunExists means that a run of the same name is under way, with another problem or other options.
	ErrRunExists = client.ErrRunExists
	// ErrUnreadable means that a stored run or result is damaged, or of a later format.
	ErrUnreadable = runstore.ErrUnreadable
	// ErrNoJetStream means that the server or the account has no JetStream.
	ErrNoJetStream = runstore.ErrNoJetStream
	// ErrUnavailable means that JetStream did not answer for a minute, or that the server reaches none. It may pass.
	ErrUnavailable = runstore.ErrUnavailable
	// ErrStoreFull means that JetStream refused a write, for a limit of the server, the account or a stream.
	ErrStoreFull = runstore.ErrFull
	// ErrStoreUnsafe means that the streams are set up in a way that could lose the run.
	ErrStoreUnsafe = runstore.ErrUnsafe
	// ErrWorkerUsed is returned by a second call of [Worker.Run].
	ErrWorkerUsed = worker.ErrWorkerUsed
)

// RunError is the end of a submitted run that failed.
type RunError struct {
	// Run, Reason and Cause are the name, the reason and the cause that its [Run] has.
	Run, Reason string
	Cause       Cause
}

func (e *RunError) Error() string { return (&client.RunError{Run: e.Run, Reason: e.Reason}).Error() }

// Is reports whether target is [ErrRunFailed].
func (e *RunError) Is(target error) bool { return target == ErrRunFailed }
