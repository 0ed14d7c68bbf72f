package host

import (
	"context"
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Plan runs the nodes of a whole problem up to the UTIL phase, with no bus, and returns their places in the tree.
func Plan(ctx context.Context, whole *dcop.Part, algorithm, root string, maxMemory int64) ([]node.Trace, error) {
	group, err := node.NewGroup(ctx, whole, node.Settings{
		Algorithm: algorithm, Root: root, Memory: memory.NewPool(maxMemory).Open(0), PlanOnly: true,
	})
	if err != nil {
		return nil, err
	}
	group.Start()
	for wave := group.Drain(nil); len(wave) > 0; wave = group.Drain(wave[:0]) {
		for _, envelope := range wave {
			if err := group.Deliver(envelope); err != nil {
				return nil, err
			}
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	if outcome := group.Latest(); outcome.Final && outcome.Status == node.Unknown {
		return nil, errkind.Mark(dcop.ErrLimit, errors.New(outcome.Reason))
	}
	return group.Traces(), nil
}
