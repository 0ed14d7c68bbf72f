package pseudotree

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// ErrTooWide says that no tree was found within the limits.
var ErrTooWide = ordering.ErrTooWide

// Tree is a pseudo-tree that the leader has chosen.
type Tree struct {
	Root     codec.Address
	Overview codec.Overview
	Entries  int64   // the variables of all separators
	Cells    float64 // of all UTIL messages

	graph *Graph
	order []int32
	plans []codec.Plan
}

// Effort returns the usual limits for a tree whose separators may hold so many variables in all.
func Effort(entries int64) ordering.Limits {
	return ordering.Limits{Entries: int(entries), Work: math.Inf(1), Steps: 60_000_000}
}

// Cheapest returns the cheapest tree that it finds, with root at its top if that names a variable. It fails if ctx ends.
func (g *Graph) Cheapest(ctx context.Context, root string, census codec.Echo, limits ordering.Limits) (*Tree, error) {
	tree, err := ordering.Cheapest(ctx, g.Graph, g.vertex(root), limits)
	if err != nil {
		return nil, err
	}
	return g.newTree(tree, census), nil
}

// vertex returns ordering.None for a name that is no variable's.
func (g *Graph) vertex(name string) int32 {
	if vertex, known := g.vertices[name]; known {
		return vertex
	}
	return ordering.None
}

// ForBounds returns the cheapest tree if whole tables are within reach on it, and else one that suits mini-buckets.
// Hard constraints bring much more within reach.
func (g *Graph) ForBounds(ctx context.Context, root string, census codec.Echo, entries int64, hard bool) (*Tree, error) {
	const denseReach, sparseReach, steps = 1 << 40, 1 << 54, 6_000_000
	limits := ordering.Limits{Entries: int(entries), Work: denseReach, Steps: 2 * steps}
	if hard {
		limits.Work = sparseReach
	}
	tree, err := g.Cheapest(ctx, root, census, limits)
	if !errors.Is(err, ErrTooWide) {
		return tree, err
	}
	return g.Cheapest(ctx, root, census, ordering.Limits{Entries: int(entries), Work: math.Inf(1), Steps: steps, Bounded: true})
}

// HandOut sends each node its place, the root first so that it can begin. Order is that of codec.Plan.
func (t *Tree) HandOut(out phase.Outbox, order int64) {
	for _, vertex := range slices.Backward(t.order) {
		t.plans[vertex].Order = order
		out.Send(t.graph.Addresses[vertex], &t.plans[vertex])
	}
}

func (g *Graph) newTree(tree *ordering.Tree, census codec.Echo) *Tree {
	plans := make([]codec.Plan, len(g.Addresses))
	overview := &codec.Overview{Census: census, Work: model.Capped(tree.Work)}
	var allCells float64
	for _, vertex := range tree.Order {
		plan, separator := &plans[vertex], tree.Separators[vertex]
		cells, bits := g.Cells(separator), g.Bits(separator)
		overview.Largest, overview.Width = max(overview.Largest, model.Capped(cells)), max(overview.Width, int64(len(separator)))
		allCells += cells
		names := make([]string, len(separator))
		for i, member := range separator {
			names[i], plans[member].Crowd = g.Addresses[member].Variable, max(plans[member].Crowd, int64(bits))
		}
		var below Forecaster
		for _, c := range plan.Children {
			below.Add(c.Forecast)
		}
		forecast := below.Finish(cells)
		if parent := tree.Parent[vertex]; parent == ordering.None {
			plan.Overview, overview.Height = overview, forecast.Height
		} else {
			plan.Parent = &g.Addresses[parent]
			plans[parent].Children = append(plans[parent].Children, codec.PlanChild{Address: g.Addresses[vertex], Separator: names, Forecast: forecast})
		}
	}
	root := g.Addresses[tree.Order[len(tree.Order)-1]]
	return &Tree{Root: root, Overview: *overview, Entries: int64(tree.Entries), Cells: allCells, graph: g, order: tree.Order, plans: plans}
}
