package ordering

import (
	"context"
	"math"
	"slices"
)

// hopCost is the price of the messages between a vertex and its parent when each waits for the last, in joined cells.
const hopCost = 10 * vertexCost

// Shallow returns a tree whose slowest branch is quicker than that of a given one, or else that tree. It suits solves
// that work on one branch at a time. Its tables may be larger, so fits must accept it.
//
// It eliminates the lowest vertex among those whose table is small enough, which on a chain takes every other one and
// so gives a logarithmic height (Miller and Reif's tree contraction).
func Shallow(ctx context.Context, graph Graph, root int32, given *Tree, limits Limits, fits func(*Tree) bool) *Tree {
	const tries, moreWork = 4, 4
	best, cells := given, 1.0
	for _, separator := range given.Separators {
		cells = max(cells, graph.Cells(separator))
	}
	sizes := slices.Sorted(slices.Values(graph.Sizes))
	growth := float64(max(2, sizes[len(sizes)*3/4]))
	limits.Work = min(limits.Work, moreWork*given.Work+vertexCost*float64(len(sizes)))
	// A tree that is about as low as a balanced one is not worth the planning.
	for i := 0; i < tries && graph.slowestBranch(best) > 3*hopCost*math.Log2(float64(len(sizes)+1)); i++ {
		p := planner{Graph: graph, ctx: ctx, root: root, limits: limits}
		if p.try(p.greedy(style{lowUpTo: cells})) && graph.slowestBranch(p.best) < graph.slowestBranch(best) && fits(p.best) {
			best = p.best
		}
		cells *= growth
	}
	return best
}

// slowestBranch predicts the longest time from a leaf to the root, in joined cells.
func (g Graph) slowestBranch(t *Tree) (slowest float64) {
	below := make([]float64, len(t.Order))
	for _, vertex := range t.Order {
		slowest = below[vertex] + hopCost + g.work(vertex, t.Separators[vertex])
		if parent := t.Parent[vertex]; parent != None {
			below[parent] = max(below[parent], slowest)
		}
	}
	return slowest
}
