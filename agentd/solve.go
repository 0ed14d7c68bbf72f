package agentd

import (
	"context"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/local"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/dcop"
)

// Solve runs all agents of a problem in this process, with their messages on NATS, and returns the proved optimum.
//
// If ctx ends, memory runs out or [Options.Gap] is reached first, the result is [Feasible] or [Unknown] and gives the reason.
// An error means that the problem or the options are invalid, or that NATS failed.
// The memory budget covers tables; to bound the whole process, also set the runtime's memory limit a little above it.
func Solve(ctx context.Context, problem *dcop.Problem, options Options) (*Result, error) {
	began := time.Now()
	resolved, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	if options.Follow || len(options.External) > 0 {
		return exportResultOrError(device.Hub(ctx, problem, resolved, memory.NewPool(resolved.MaxMemory)))
	}
	return exportResultOrError(local.Solve(ctx, problem, resolved, began))
}
