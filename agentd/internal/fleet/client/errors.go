package client

import (
	"errors"
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
)

// The errors that callers tell apart. Package agentd explains them.
var (
	ErrNoRun     = errors.New("there is no such run, or its result has expired")
	ErrNoResult  = errors.New("it has no result yet")
	ErrRunExists = errors.New("another run of that name is under way")
)

// RunError is the end of a run that failed, as its record tells it.
type RunError struct{ Run, Reason, Cause string }

func (e *RunError) Error() string { return fmt.Sprintf("run %q failed: %s", e.Run, e.Reason) }

func explainMissing(name string, err error) error {
	if errors.Is(err, runstore.ErrNotFound) {
		return fmt.Errorf("run %q: %w", name, ErrNoRun)
	}
	return err
}
