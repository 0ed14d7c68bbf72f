package host

import (
	"context"
	"errors"
	"slices"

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
	lane := group.Lanes()[0]
	lane.Start()
	group.Collect()
	for wave := slices.Collect(lane.Drain); len(wave) > 0; wave = slices.AppendSeq(wave[:0], lane.Drain) {
		for _, envelope := range wave {
			if err := lane.Deliver(envelope); err != nil {
				return nil, err
			}
			group.Collect()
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
