package pseudotree

import (
	"context"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// Branches is what the leader of followers keeps of a tree: the ways from each sensor's nodes to the root.
type Branches struct {
	addresses []codec.Address
	parents   []int32
	root      int32
	watchers  map[string][]int32
}

// Shallow returns a tree that fits and has short branches, or nil.
func (g *Graph) Shallow(ctx context.Context, root string, census codec.Echo, limits ordering.Limits, fits func(*Tree) bool) (*Tree, *Branches) {
	cheapest, err := ordering.Cheapest(ctx, g.Graph, g.vertex(root), limits)
	if err != nil || !fits(g.newTree(cheapest, census)) {
		return nil, nil
	}
	tree := ordering.Shallow(ctx, g.Graph, g.vertex(root), cheapest, limits, func(t *ordering.Tree) bool { return fits(g.newTree(t, census)) })
	return g.newTree(tree, census), &Branches{addresses: g.Addresses, parents: tree.Parent, root: tree.Order[len(tree.Order)-1], watchers: g.watchers}
}

// Revise tells the nodes of some sensors, all above them, and in any case the root.
func (b *Branches) Revise(out phase.Outbox, sensors []string) {
	told, children := []int32{b.root}, map[int32]int64{b.root: 0}
	for _, sensor := range sensors {
		for _, vertex := range b.watchers[sensor] {
			for below, known := int64(0), false; !known; below, vertex = 1, b.parents[vertex] {
				_, known = children[vertex]
				children[vertex] += below
				if !known {
					told = append(told, vertex)
				}
			}
		}
	}
	for _, vertex := range told {
		out.Send(b.addresses[vertex], &codec.Revise{Children: children[vertex]})
	}
}
