package ordering

import (
	"container/heap"
	"context"
	"math/rand/v2"
	"slices"
)

// Piece is a part of the graph that is narrow once all other vertices are fixed.
type Piece struct {
	// Order lists its vertices, children before their parent.
	Order []int32
	// Parent is None at the top of each of its trees.
	Parent []int32
	// Cells is the most that its tables have in all.
	Cells float64
}

// Cutter cuts pieces out of one graph. A vertex that has been left out for long is less likely to be left out again.
type Cutter struct {
	graph   Graph
	leftOut []float64
}

// NewCutter returns a cutter that has cut nothing.
func NewCutter(graph Graph) *Cutter {
	return &Cutter{graph: graph, leftOut: make([]float64, len(graph.Sizes))}
}

// Cut returns a large piece with no table above largest cells, and at most total in all. It eliminates the vertex with
// the smallest table, and where that is too large fixes its busiest neighbours first. The seed varies both choices.
func (c *Cutter) Cut(ctx context.Context, largest, total float64, seed uint64) Piece {
	p := &planner{Graph: c.graph, ctx: ctx, root: None}
	random, weights := rand.New(rand.NewPCG(seed, 1)), make([]float64, len(c.leftOut))
	for vertex := range weights {
		weights[vertex] = float64(1+random.Float64()) / (1 + c.leftOut[vertex])
		c.leftOut[vertex]++
	}
	e := p.newElimination(style{ties: weights})
	var piece Piece
	for len(e.queue) > 0 && ctx.Err() == nil {
		next := e.queue[0]
		heap.Pop(&e.queue)
		if next.version != e.version[next.vertex] || c.graph.Sizes[next.vertex] == 1 {
			continue
		}
		for e.Cells(e.neighbours(next.vertex)) > max(1, min(largest, total-piece.Cells)) {
			e.fix(slices.MaxFunc(e.neighbours(next.vertex), func(a, b int32) int {
				if float64(e.degree[a])*weights[a] > float64(e.degree[b])*weights[b] {
					return 1
				}
				return -1
			}))
		}
		piece.Cells += e.Cells(e.neighbours(next.vertex))
		piece.Order, c.leftOut[next.vertex] = append(piece.Order, next.vertex), 0
		e.eliminate(next.vertex, int32(len(piece.Order)))
	}
	piece.Parent = c.graph.eliminationTree(piece.Order)
	return piece
}

// fix takes a vertex out of the graph without joining its neighbours.
func (e *elimination) fix(vertex int32) {
	neighbours := e.neighbours(vertex)
	e.gone[vertex] = true
	e.version[vertex]++
	for _, neighbour := range neighbours {
		e.degree[neighbour]--
		e.score(neighbour)
	}
}

// eliminationTree returns the parent of each vertex of an order, in the graph without all other vertices.
func (g Graph) eliminationTree(order []int32) []int32 {
	const outside = -2
	parent, top := slices.Repeat([]int32{None}, len(g.Sizes)), slices.Repeat([]int32{outside}, len(g.Sizes))
	for _, vertex := range order {
		top[vertex] = None
		for _, below := range g.Neighbours[vertex] {
			for top[below] != outside && below != vertex {
				next := top[below]
				top[below] = vertex
				if next == None {
					parent[below] = vertex
					break
				}
				below = next
			}
		}
	}
	return parent
}
