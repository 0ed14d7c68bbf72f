package partition

import (
	"iter"
	"slices"
)

// graph has each edge once from each end, and no loops. In a coarse copy, weights count what was merged.
type graph struct {
	// The edges of vertex v are those from starts[v] up to starts[v+1].
	starts  []int
	edges   []edge
	weights []int32
	total   int
}

type edge struct{ to, weight int32 }

func (g *graph) size() int { return len(g.weights) }

func (g *graph) edgesOf(v int32) []edge { return g.edges[g.starts[v]:g.starts[v+1]] }

// emptyGraph has room for some vertices and edges. Append a vertex's edges, and then call endVertex.
func emptyGraph(vertices, edges int) *graph {
	return &graph{starts: make([]int, 1, vertices+1), edges: make([]edge, 0, edges), weights: make([]int32, 0, vertices)}
}

func (g *graph) endVertex(weight int32) {
	g.starts, g.weights, g.total = append(g.starts, len(g.edges)), append(g.weights, weight), g.total+int(weight)
}

// buckets sorts values by their keys, which are below count. Those of key k are values[starts[k]:starts[k+1]].
func buckets(count int, pairs iter.Seq2[int32, int32]) (starts []int, values []int32) {
	starts = make([]int, count+2)
	for key := range pairs {
		starts[key+2]++
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	values = make([]int32, starts[count+1])
	for key, value := range pairs {
		values[starts[key+1]] = value
		starts[key+1]++
	}
	return starts, values
}

func newGraph(vertices int, edges iter.Seq2[int32, int32]) *graph {
	starts, ends := buckets(vertices, func(yield func(int32, int32) bool) {
		for a, b := range edges {
			if a != b && (!yield(a, b) || !yield(b, a)) {
				return
			}
		}
	})
	g := emptyGraph(vertices, len(ends))
	for v := range vertices {
		neighbours := ends[starts[v]:starts[v+1]]
		slices.Sort(neighbours)
		for _, to := range slices.Compact(neighbours) {
			g.edges = append(g.edges, edge{to, 1})
		}
		g.endVertex(1)
	}
	return g
}

// side returns the graph of one side's vertices, and their names.
func (g *graph) side(sides []uint8, which uint8, names []int32) (*graph, []int32) {
	numbers, vertices, edges := make([]int32, g.size()), 0, 0
	for v, side := range sides {
		if side == which {
			numbers[v], vertices, edges = int32(vertices), vertices+1, edges+len(g.edgesOf(int32(v)))
		}
	}
	part, partNames := emptyGraph(vertices, edges), make([]int32, 0, vertices)
	for v, side := range sides {
		if side != which {
			continue
		}
		for _, e := range g.edgesOf(int32(v)) {
			if sides[e.to] == which {
				part.edges = append(part.edges, edge{numbers[e.to], e.weight})
			}
		}
		part.endVertex(g.weights[v])
		partNames = append(partNames, names[v])
	}
	return part, partNames
}

// farthestFrom returns the last vertex that a breadth-first search reaches.
func (g *graph) farthestFrom(start int32) int32 {
	seen, queue := make([]bool, g.size()), append(make([]int32, 0, g.size()), start)
	seen[start] = true
	for i := 0; i < len(queue); i++ {
		for _, e := range g.edgesOf(queue[i]) {
			if !seen[e.to] {
				seen[e.to], queue = true, append(queue, e.to)
			}
		}
	}
	return queue[len(queue)-1]
}
