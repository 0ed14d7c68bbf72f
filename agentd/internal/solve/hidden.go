package solve

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

// withoutHidden takes the running totals of sums out of a tree. Each is merged into the nearest variable above it, which
// then has the larger of their tables. Those at the very top are merged into the first variable below them.
// It also returns, by variable, what the tree no longer shows.
func withoutHidden(all []node.Trace) ([]node.Trace, map[string]TotalsTrace) {
	isHidden := func(n node.Trace) bool { return model.IsHidden(n.Variable) }
	if !slices.ContainsFunc(all, isHidden) {
		return all, nil
	}
	nodes := slices.Clone(all)
	downwards := make([]*node.Trace, len(nodes))
	for i := range nodes {
		downwards[i] = &nodes[i]
	}
	slices.SortStableFunc(downwards, func(a, b *node.Trace) int { return a.Depth - b.Depth })
	top := downwards[max(0, slices.IndexFunc(downwards, func(n *node.Trace) bool { return !isHidden(*n) }))]
	standsFor, totals := map[string]*node.Trace{}, map[string]TotalsTrace{}
	note := func(at *node.Trace, width int, otherCells float64) {
		so := totals[at.Variable]
		totals[at.Variable] = TotalsTrace{max(so.Width, width), min(so.OtherCells+otherCells, math.MaxFloat64)}
	}
	for _, n := range downwards {
		above := standsFor[n.Parent]
		if isHidden(*n) {
			if above == nil {
				above = top
			}
			standsFor[n.Variable] = above
			note(above, len(n.Separator), min(above.Cells, n.Cells))
			if n.LiveValues == 0 { // there is no solution, and this is how a trace says so
				above.LiveValues = 0
			}
			above.Cells, above.Rows, above.Bytes = max(above.Cells, n.Cells), max(above.Rows, n.Rows), max(above.Bytes, n.Bytes)
			continue
		}
		standsFor[n.Variable] = n
		if slices.ContainsFunc(n.Separator, model.IsHidden) {
			note(n, len(n.Separator), 0)
		}
		n.Separator = slices.DeleteFunc(slices.Clone(n.Separator), model.IsHidden)
		n.Edges = slices.DeleteFunc(slices.Clone(n.Edges), func(e node.EdgeTrace) bool { return model.IsHidden(e.To) })
		switch {
		case above != nil && above != n:
			n.Parent, n.Depth = above.Variable, above.Depth+1
		case model.IsHidden(n.Parent):
			n.Parent, n.Depth = "", 0
		}
	}
	return slices.DeleteFunc(nodes, isHidden), totals
}
