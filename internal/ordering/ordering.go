// Package ordering finds a cheap pseudo-tree for a constraint graph, by trying several orders of elimination.
// It sees the graph and the domain sizes, never the costs. The same graph always gives the same tree.
package ordering

import (
	"context"
	"errors"
	"math"
	"slices"
)

// Graph is a constraint graph. Each edge is listed at both ends, once.
type Graph struct {
	Sizes      []int
	Neighbours [][]int32
	// Hidden, if set, marks the running totals of sums. Of their values, one or two fit each row.
	Hidden []bool
}

// Tree is a pseudo-tree: the variables of each constraint lie on one branch.
type Tree struct {
	// Order lists the vertices so that children come before their parent. The last is the root.
	Order []int32
	// Parent is None for the root. The tops of other components hang below the root, with empty separators.
	Parent []int32
	// Separators holds, for each vertex, the ancestors that its subtree shares a constraint with.
	Separators [][]int32
	// Work predicts the time of dense joins, in joined cells.
	Work float64
	// Entries counts the variables of all separators.
	Entries int

	cost float64 // what the planner minimises
}

// None stands for no vertex.
const None = -1

// ErrTooWide says that no tree was found within the limits.
var ErrTooWide = errors.New("the problem is so wide that even the separators of its tree would pass the memory budget")

const (
	// sendCost is the price of sending a cell, in joined cells.
	sendCost = 12
	// sparseRowCost is the price of a row of a sparse join, beside that of its bit for each value.
	sparseRowCost = 100
	// vertexCost is the price of a vertex's messages, in joined cells. Less work than this is not worth planning for.
	vertexCost = 20_000
	// workPerStep keeps planning at a few hundredths of the predicted work.
	workPerStep = 500
	// patience is how many random orders in a row may fail to improve the tree.
	patience = 64
	// hugeTable caps the size of a table. Among hopeless trees, that favours the one with the fewest hopeless tables.
	hugeTable = 1e30
)

// Limits bound a tree and the search for it.
type Limits struct {
	// Entries is the most variables that the separators may hold in all.
	Entries int
	// Work is what the tree's must be below. An order is given up as soon as it has that much.
	Work float64
	// Steps is about the most that the greedy orders by fill may take, at some 10 ns each.
	Steps int64
	// Bounded asks for a tree that suits mini-buckets, whose time does not depend on the size of whole tables.
	// The leader then counts the square of each separator's bits in place of its work.
	Bounded bool
}

// Cheapest returns the tree with the least predicted work among those it tried. Root may be None.
func Cheapest(ctx context.Context, graph Graph, root int32, limits Limits) (*Tree, error) {
	p := planner{Graph: graph, ctx: ctx, root: root, limits: limits}
	p.try(p.greedy(style{}))
	if !p.cheapAlready() {
		// Counting fill is slow. A large graph gets it only once some quicker order has come within the limits.
		const large = 2000
		early := p.best != nil || len(p.Sizes) <= large
		if early {
			p.try(p.greedy(style{fill: true}))
		}
		for _, order := range [][]int32{p.byNumber(), reversed(p.byNumber()), p.sweep(), p.maxCardinality()} {
			p.try(order)
		}
		if !early && (p.best != nil || math.IsInf(limits.Work, 1)) {
			p.try(p.greedy(style{fill: true}))
		}
	}
	for seed, failures := uint64(1), 0; failures < patience && p.worthMore(); seed++ {
		failures++
		if p.try(p.greedy(style{fill: true, weighted: seed%2 == 0, seed: seed})) {
			failures = 0
		}
	}
	if best := p.best; best != nil && limits.Bounded {
		p.best = nil
		if !p.try(p.withBusiestOnTop(best)) {
			p.best = best
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if p.best == nil {
		return nil, ErrTooWide
	}
	return p.best, nil
}

type planner struct {
	Graph
	ctx    context.Context
	root   int32
	limits Limits
	best   *Tree
	steps  int64
}

func (p *planner) costToBeat() float64 {
	if p.best == nil {
		return p.limits.Work
	}
	return p.best.cost
}

func (p *planner) cheapAlready() bool {
	return p.best != nil && p.best.Work < vertexCost*float64(len(p.Sizes))/4
}

func (p *planner) worthMore() bool {
	return p.best != nil && !p.cheapAlready() && p.best.cost < hugeTable && p.ctx.Err() == nil && float64(p.steps) < min(float64(p.limits.Steps), p.best.Work/workPerStep)
}

// Cells returns the number of combinations of some vertices' values.
func (g Graph) Cells(vertices []int32) float64 {
	cells := 1.0
	for _, vertex := range vertices {
		cells = min(cells*float64(g.Sizes[vertex]), hugeTable)
	}
	return cells
}

// Bits returns how many bits it takes to number those combinations, with no cap.
func (g Graph) Bits(vertices []int32) (bits int) {
	mantissa := 1.0
	for _, vertex := range vertices {
		var exponent int
		mantissa, exponent = math.Frexp(mantissa * float64(g.Sizes[vertex]))
		bits += exponent
	}
	return bits
}

// work is rounded explicitly, so that a fused multiply-add on another processor cannot choose another tree.
func (g Graph) work(vertex int32, separator []int32) float64 {
	tried := g.Sizes[vertex]
	if g.Hidden != nil && g.Hidden[vertex] {
		tried = min(tried, sparseRowCost+tried/8)
	}
	return float64(g.Cells(separator) * float64(tried+sendCost))
}

func (p *planner) cost(vertex int32, separator []int32) float64 {
	if !p.limits.Bounded {
		return p.work(vertex, separator)
	}
	bits := p.Bits(separator)
	return float64(bits * bits)
}

// try eliminates the vertices in order, and keeps the tree if it is the best so far.
func (p *planner) try(order []int32) (better bool) {
	if order == nil {
		return false
	}
	if p.root != None {
		order = append(slices.DeleteFunc(order, func(v int32) bool { return v == p.root }), p.root)
	}
	count := len(order)
	t := &Tree{Order: order, Parent: make([]int32, count), Separators: make([][]int32, count)}
	position, seenBy := make([]int32, count), slices.Repeat([]int32{None}, count)
	for i, vertex := range order {
		position[vertex] = int32(i)
	}
	children := make([][]int32, count)
	for _, vertex := range order {
		var separator []int32
		include := func(others []int32) {
			p.steps += int64(len(others))
			for _, other := range others {
				if position[other] > position[vertex] && seenBy[other] != vertex {
					seenBy[other], separator = vertex, append(separator, other)
				}
			}
		}
		include(p.Neighbours[vertex])
		for _, child := range children[vertex] {
			include(t.Separators[child])
		}
		t.Work, t.cost = t.Work+p.work(vertex, separator), t.cost+p.cost(vertex, separator)
		t.Entries += len(separator)
		if t.cost >= p.costToBeat() || t.Entries > p.limits.Entries || p.ctx.Err() != nil {
			return false
		}
		slices.SortFunc(separator, func(a, b int32) int { return int(position[b] - position[a]) })
		t.Separators[vertex], t.Parent[vertex] = separator, order[count-1]
		if len(separator) > 0 {
			t.Parent[vertex] = separator[len(separator)-1]
			children[t.Parent[vertex]] = append(children[t.Parent[vertex]], vertex)
		}
	}
	t.Parent[order[count-1]] = None
	p.best = t
	return true
}
