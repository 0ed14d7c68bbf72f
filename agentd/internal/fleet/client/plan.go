package client

import (
	"context"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// plan returns the tree that a run will begin with. Auto answers a wide problem before it has one, and planning it here
// would only hold up that answer. The test for that is quick at any width, and its mistakes cost only a worse placement.
func plan(ctx context.Context, problem *dcop.Problem, options solve.Options) ([]node.Trace, error) {
	const margin = 16 // for what arc consistency and better orders may gain
	if options.Algorithm == "auto" && len(problem.Variables) > 0 {
		limits := ordering.Limits{Entries: math.MaxInt32, Work: margin * strategy.CheapWork}
		if _, err := ordering.Cheapest(ctx, graphOf(problem), ordering.None, limits); err != nil {
			return nil, err
		}
	}
	return host.Plan(ctx, problem, options.Algorithm, options.Root, options.MaxMemory)
}

// graphOf returns the constraint graph, in which external variables have no edges.
func graphOf(problem *dcop.Problem) ordering.Graph {
	graph := ordering.Graph{Neighbours: make([][]int32, len(problem.Variables))}
	for _, constraint := range problem.Constraints {
		for _, a := range constraint.Scope {
			for _, b := range constraint.Scope {
				if a != b && !problem.Variables[a].External && !problem.Variables[b].External {
					graph.Neighbours[a] = append(graph.Neighbours[a], int32(b))
				}
			}
		}
	}
	for i, variable := range problem.Variables {
		slices.Sort(graph.Neighbours[i])
		graph.Sizes, graph.Neighbours[i] = append(graph.Sizes, len(variable.Domain)), slices.Compact(graph.Neighbours[i])
	}
	return graph
}
