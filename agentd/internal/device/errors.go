package device

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

var (
	// ErrNameTaken means that another process runs one of this one's agents in the same run.
	ErrNameTaken = errors.New("another process already runs this agent")
	// ErrPartsDisagree means that the processes' parts do not make one valid problem.
	ErrPartsDisagree = errors.New("the parts disagree")
	// ErrBadReading means that a reading is for no sensor of this process, or counts as no member of its domain.
	ErrBadReading = errors.New("bad reading")

	errNoSensor    = errors.New("the problem has no external variable of that name")
	errUnreachable = errors.New("a run that devices take part in needs a NATS connection and a run name")
)

// failed returns the error for an attempt that the nodes could not hold. Each process has checked its own part,
// so where there are several, the fault lies between them.
func (s *session) failed(reason string) error {
	if s.Hub && s.alone {
		return solve.Failure(reason)
	}
	return errkind.Mark(ErrPartsDisagree, solve.Failure(reason))
}
