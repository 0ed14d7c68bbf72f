package solve

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
)

// withoutHidden takes the running totals of sums out of a tree. Each is merged into the nearest variable above it, which
// then has the larger of their tables. Those at the very top are merged into the first variable below them.
func withoutHidden(all []node.Trace) []node.Trace {
	isHidden := func(n node.Trace) bool { return model.IsHidden(n.Variable) }
	if !slices.ContainsFunc(all, isHidden) {
		return all
	}
	nodes := slices.Clone(all)
	downwards := make([]*node.Trace, len(nodes))
	for i := range nodes {
		downwards[i] = &nodes[i]
	}
	slices.SortStableFunc(downwards, func(a, b *node.Trace) int { return a.Depth - b.Depth })
	top := downwards[max(0, slices.IndexFunc(downwards, func(n *node.Trace) bool { return !isHidden(*n) }))]
	standsFor := map[string]*node.Trace{}
	for _, n := range downwards {
		above := standsFor[n.Parent]
		if isHidden(*n) {
			if above == nil {
				above = top
			}
			standsFor[n.Variable] = above
			above.Cells, above.Rows, above.Bytes = max(above.Cells, n.Cells), max(above.Rows, n.Rows), max(above.Bytes, n.Bytes)
			continue
		}
		standsFor[n.Variable] = n
		n.Separator = slices.DeleteFunc(slices.Clone(n.Separator), model.IsHidden)
		n.Edges = slices.DeleteFunc(slices.Clone(n.Edges), func(e node.EdgeTrace) bool { return model.IsHidden(e.To) })
		switch {
		case above != nil && above != n:
			n.Parent, n.Depth = above.Variable, above.Depth+1
		case model.IsHidden(n.Parent):
			n.Parent, n.Depth = "", 0
		}
	}
	return slices.DeleteFunc(nodes, isHidden)
}
