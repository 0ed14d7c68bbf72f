package ordering

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// shuffledGraph numbers the vertices at random, so that no order can rely on the numbering.
func shuffledGraph(random *rand.Rand, count, size int, edges [][2]int) Graph {
	graph, number := Graph{Sizes: slices.Repeat([]int{size}, count), Neighbours: make([][]int32, count)}, random.Perm(count)
	for _, edge := range edges {
		if a, b := int32(number[edge[0]]), int32(number[edge[1]]); a != b && !slices.Contains(graph.Neighbours[a], b) {
			graph.Neighbours[a], graph.Neighbours[b] = append(graph.Neighbours[a], b), append(graph.Neighbours[b], a)
		}
	}
	return graph
}

func gridEdges(rows, columns int) (edges [][2]int) {
	for vertex := range rows * columns {
		if vertex%rows > 0 {
			edges = append(edges, [2]int{vertex - 1, vertex})
		}
		if vertex >= rows {
			edges = append(edges, [2]int{vertex - rows, vertex})
		}
	}
	return edges
}

func (t *Tree) above(vertex int32) (ancestors []int32) {
	for parent := t.Parent[vertex]; parent != None; parent = t.Parent[parent] {
		ancestors = append(ancestors, parent)
	}
	return ancestors
}

func TestSeparatorsAreTheAncestorsThatASubtreeTouches(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		count := 1 + random.IntN(25)
		edges := make([][2]int, random.IntN(3*count))
		for i := range edges {
			edges[i] = [2]int{random.IntN(count), random.IntN(count)}
		}
		graph, root := shuffledGraph(random, count, 2+random.IntN(9), edges), int32(random.IntN(count+1))+None
		tree, err := Cheapest(t.Context(), graph, root, within(1<<20))
		if err != nil || root != None && tree.Parent[root] != None {
			t.Fatalf("seed %d: %v, or %d is not the root", seed, err, root)
		}
		want := make([][]int32, count)
		for vertex := range int32(count) {
			for _, other := range graph.Neighbours[vertex] {
				path := append([]int32{vertex}, tree.above(vertex)...)
				if at := slices.Index(path, other); at >= 0 {
					for _, below := range path[:at] {
						want[below] = append(want[below], other)
					}
				} else if !slices.Contains(tree.above(other), vertex) {
					t.Fatalf("seed %d: the edge %d-%d crosses branches", seed, vertex, other)
				}
			}
		}
		for vertex, separator := range tree.Separators {
			if slices.Sort(want[vertex]); !slices.Equal(slices.Sorted(slices.Values(separator)), slices.Compact(want[vertex])) {
				t.Fatalf("seed %d: vertex %d has the separator %v, want %v", seed, vertex, separator, want[vertex])
			}
		}
	}
}

func TestGridsCostNoMoreThanASweep(t *testing.T) {
	for _, rows := range []int{4, 5, 6, 8} {
		tree, err := Cheapest(t.Context(), shuffledGraph(rand.New(rand.NewPCG(1, 0)), rows*30, 9, gridEdges(rows, 30)), None, within(1<<20))
		if err != nil {
			t.Fatal(err)
		}
		if sweep := float64(rows*30) * math.Pow(9, float64(rows)) * (9 + sendCost); tree.Work > sweep {
			t.Errorf("a grid of %d rows takes %g, and a sweep %g", rows, tree.Work, sweep)
		}
	}
}

func TestPlanningStopsAtItsLimits(t *testing.T) {
	graph := shuffledGraph(rand.New(rand.NewPCG(1, 0)), 400, 2, gridEdges(20, 20))
	if _, err := Cheapest(t.Context(), graph, None, within(100)); !errors.Is(err, ErrTooWide) {
		t.Errorf("with no room: %v", err)
	}
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Cheapest(stopped, graph, None, within(1<<20)); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func within(entries int) Limits {
	return Limits{Entries: entries, Work: math.Inf(1), Steps: 60_000_000}
}
