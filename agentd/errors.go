package agentd

import (
	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/client"
)

var (
	// ErrNameTaken means that an older process runs one of the same agents in the same run.
	ErrNameTaken = device.ErrNameTaken
	// ErrNoRun means that no run has the name, or that its result has expired.
	ErrNoRun = client.ErrNoRun
	// ErrNoResult means that a run is under way and has no result yet.
	ErrNoResult = client.ErrNoResult
)
