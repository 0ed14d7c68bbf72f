package client

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// plan returns the tree that a run will begin with. Auto answers a wide problem before it has one, and planning it here
// would only hold up that answer. The test for that is quick at any width, and its mistakes cost only a worse placement.
func plan(ctx context.Context, whole *dcop.Part, options solve.Options) ([]node.Trace, error) {
	const margin = 16 // for what arc consistency and better orders may gain
	switch problem := whole.Problem; {
	case options.Algorithm != "auto" || len(problem.Variables) == 0:
	case isPriced(whole):
		return nil, errPriced
	case whole.Sums == dcop.SumsPriced: // any other method was chosen because it is narrow
		limits := ordering.Limits{Entries: math.MaxInt32, Work: margin * strategy.CheapWork}
		if _, err := ordering.Cheapest(ctx, graphOf(problem), ordering.None, limits); err != nil {
			return nil, err
		}
	}
	return host.Plan(ctx, whole, options.Algorithm, options.Root, options.MaxMemory)
}

var errPriced = errors.New("sums that are priced have no tree")

func isPriced(whole *dcop.Part) bool {
	isLarge := func(c dcop.Constraint) bool { return c.Table.Sum() != nil && c.Table.Cells() > dcop.SmallSum }
	return whole.Sums == dcop.SumsPriced && slices.ContainsFunc(whole.Problem.Constraints, isLarge)
}

// withoutTree lines up the variables of a problem that has no tree. The ledger of a priced sum then seldom changes workers.
func withoutTree(whole *dcop.Part) []dcop.Variable {
	if !isPriced(whole) {
		return whole.Problem.Variables
	}
	return slices.SortedFunc(slices.Values(whole.Problem.Variables), func(a, b dcop.Variable) int { return model.CompareTurns(a.Name, b.Name, 0) })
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
