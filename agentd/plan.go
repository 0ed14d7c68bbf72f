package agentd

import (
	"context"
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// Plan returns the pseudo-tree that [Solve] would use, with the predicted size of each table.
// It runs the real nodes up to the UTIL phase, in memory. If arc consistency finds the problem infeasible,
// there is no tree, and some node has no live values.
func Plan(ctx context.Context, problem *dcop.Problem, options Options) (*Trace, error) {
	options, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	group, err := node.NewGroup(ctx, problem.Whole(), node.Settings{
		Algorithm: string(options.Algorithm), Root: options.Root, Memory: memory.NewPool(options.MaxMemory).Open(0), PlanOnly: true,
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
		return nil, errors.New(outcome.Reason)
	}
	return newTrace(group.Traces()), nil
}

func newTrace(nodes []node.Trace) *Trace {
	trace := &Trace{Nodes: make([]NodeTrace, len(nodes))}
	for i, n := range nodes {
		trace.Nodes[i] = NodeTrace{
			Variable: n.Variable, Agent: n.Agent, Parent: n.Parent, Depth: n.Depth, Separator: n.Separator,
			Cells: n.Cells, Rows: n.Rows, Bytes: n.Bytes, Values: n.Values, LiveValues: n.LiveValues,
		}
		for _, edge := range n.Edges {
			trace.Nodes[i].Edges = append(trace.Nodes[i].Edges, EdgeTrace(edge))
		}
	}
	return trace
}
