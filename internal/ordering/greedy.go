package ordering

import (
	"cmp"
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"
)

// style chooses among the greedy orders.
type style struct {
	fill     bool      // take the vertex that adds the fewest edges, not the one with the smallest table
	weighted bool      // count an edge as the product of its domain sizes
	seed     uint64    // if not zero, break ties and near ties at random
	ties     []float64 // if set, breaks ties between tables of one size
	lowUpTo  float64   // if set, take the vertex with the lowest subtree among those whose table has at most so many cells
}

const (
	// hubDegree is where a vertex's score is no longer worked out: hubs go last anyway, and scoring them is quadratic.
	hubDegree = 64
	// hopelessDegree is where elimination stops tracking the graph, since no table of that width can be built.
	hopelessDegree = 256
)

// elimination is a graph from which vertices are being eliminated.
type elimination struct {
	*planner
	style
	random   *rand.Rand
	adjacent [][]int32 // may still list eliminated vertices
	degree   []int
	edges    edgeSet
	gone     []bool
	queue    candidates
	version  []int32
	touched  []int32 // the turn in which each vertex was last listed for a new score
	height   []int32 // of each vertex's subtree so far
}

// greedy returns an order, or nil once it is clear that the order cannot be the best.
func (p *planner) greedy(s style) (order []int32) {
	e := p.newElimination(s)
	cost, entries := 0.0, 0
	for len(e.queue) > 0 {
		next := e.queue[0]
		heap.Pop(&e.queue)
		if next.version != e.version[next.vertex] {
			continue
		}
		neighbours := e.neighbours(next.vertex)
		if len(neighbours) > hopelessDegree || s.fill && p.steps > 2*p.limits.Steps {
			break
		}
		cost, entries = cost+p.cost(next.vertex, neighbours), entries+len(neighbours)
		if cost >= p.costToBeat() || entries > p.limits.Entries || p.ctx.Err() != nil {
			return nil
		}
		order = append(order, next.vertex)
		e.eliminate(next.vertex, int32(len(order)))
	}
	rest := slices.DeleteFunc(p.byNumber(), func(v int32) bool { return e.gone[v] })
	slices.SortStableFunc(rest, func(a, b int32) int { return e.degree[a] - e.degree[b] })
	return append(order, rest...)
}

func (p *planner) newElimination(s style) *elimination {
	count := len(p.Sizes)
	e := &elimination{
		planner: p, style: s, random: rand.New(rand.NewPCG(s.seed, 0)), edges: newEdgeSet(count),
		adjacent: make([][]int32, count), degree: make([]int, count), gone: make([]bool, count),
		version: make([]int32, count), touched: make([]int32, count), height: make([]int32, count),
	}
	for vertex, neighbours := range p.Neighbours {
		e.adjacent[vertex], e.degree[vertex] = slices.Clone(neighbours), len(neighbours)
		for _, neighbour := range neighbours {
			e.edges.add(int32(vertex), neighbour)
		}
	}
	for vertex := range int32(count) {
		e.score(vertex)
	}
	return e
}

func (e *elimination) neighbours(vertex int32) []int32 {
	if len(e.adjacent[vertex]) > e.degree[vertex] {
		e.adjacent[vertex] = slices.DeleteFunc(e.adjacent[vertex], func(v int32) bool { return e.gone[v] })
	}
	return e.adjacent[vertex]
}

func (e *elimination) eliminate(vertex, turn int32) {
	neighbours := e.neighbours(vertex)
	e.gone[vertex] = true
	e.version[vertex]++
	var changed []int32
	touch := func(v int32) {
		if e.touched[v] != turn {
			e.touched[v], changed = turn, append(changed, v)
		}
	}
	for _, neighbour := range neighbours {
		e.degree[neighbour]--
		e.height[neighbour] = max(e.height[neighbour], e.height[vertex]+1)
		touch(neighbour)
	}
	e.steps += int64(len(neighbours) * len(neighbours))
	for i, a := range neighbours {
		for _, b := range neighbours[:i] {
			if !e.edges.has(a, b) {
				e.connect(a, b, touch)
			}
		}
	}
	for _, v := range changed {
		e.score(v)
	}
}

// connect adds an edge, and touches the vertices that it gives one edge less to add.
func (e *elimination) connect(a, b int32, touch func(int32)) {
	if e.degree[a] > e.degree[b] {
		a, b = b, a
	}
	if e.fill && e.degree[a] <= hopelessDegree {
		e.steps += int64(e.degree[a])
		for _, shared := range e.neighbours(a) {
			if e.edges.has(shared, b) {
				touch(shared)
			}
		}
	}
	e.edges.add(a, b)
	e.adjacent[a], e.adjacent[b] = append(e.adjacent[a], b), append(e.adjacent[b], a)
	e.degree[a]++
	e.degree[b]++
}

func (e *elimination) score(vertex int32) {
	if vertex == e.root {
		return
	}
	const heapCost = 40
	e.steps += heapCost
	e.version[vertex]++
	c := candidate{vertex: vertex, version: e.version[vertex], first: math.Inf(1), second: float64(e.degree[vertex])}
	switch {
	case e.degree[vertex] > hubDegree:
	case e.lowUpTo > 0:
		c.first, c.second = max(e.Cells(e.neighbours(vertex)), e.lowUpTo), float64(e.height[vertex]*(hubDegree+1))+c.second
	case e.ties != nil:
		c.first, c.second = e.Cells(e.neighbours(vertex)), e.ties[vertex]
	case !e.fill:
		c.first = e.Cells(e.neighbours(vertex))
	case e.seed == 0:
		c.first, c.second = e.missingEdges(vertex), e.Cells(e.neighbours(vertex))
	default:
		noise := float64(e.seed % 5 * 16)
		c.first, c.second = e.missingEdges(vertex)*float64(128+e.random.IntN(int(noise)+1)), e.random.Float64()
	}
	heap.Push(&e.queue, c)
}

func (e *elimination) missingEdges(vertex int32) float64 {
	neighbours, missing := e.neighbours(vertex), int64(0)
	e.steps += int64(len(neighbours) * len(neighbours) / 2)
	for i, a := range neighbours {
		for _, b := range neighbours[:i] {
			switch {
			case e.edges.has(a, b):
			case e.weighted:
				missing += int64(e.Sizes[a]) * int64(e.Sizes[b])
			default:
				missing++
			}
		}
	}
	return float64(missing)
}

type candidate struct {
	first, second   float64
	vertex, version int32
}

// candidates is a heap. Among equals, the vertex that was rescored least comes first, which keeps trees low.
type candidates []candidate

func (c candidates) Len() int      { return len(c) }
func (c candidates) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c candidates) Less(i, j int) bool {
	a, b := &c[i], &c[j]
	if a.first != b.first {
		return a.first < b.first
	}
	return cmp.Or(cmp.Compare(a.second, b.second), int(a.version-b.version), int(a.vertex-b.vertex)) < 0
}
func (c *candidates) Push(x any) { *c = append(*c, x.(candidate)) }
func (c *candidates) Pop() any   { *c = (*c)[:len(*c)-1]; return nil }

// edgeSet is a bit matrix for small graphs and a map for large ones.
type edgeSet struct {
	count int
	bits  []uint64
	pairs map[uint64]struct{}
}

func newEdgeSet(count int) edgeSet {
	const maxMatrix = 4096
	if count <= maxMatrix {
		return edgeSet{count: count, bits: make([]uint64, count*count/64+1)}
	}
	return edgeSet{count: count, pairs: make(map[uint64]struct{}, 2*count)}
}

func (s *edgeSet) key(a, b int32) uint64 {
	return uint64(min(a, b))*uint64(s.count) + uint64(max(a, b))
}

func (s *edgeSet) has(a, b int32) bool {
	key := s.key(a, b)
	if s.bits != nil {
		return s.bits[key/64]>>(key%64)&1 != 0
	}
	_, found := s.pairs[key]
	return found
}

func (s *edgeSet) add(a, b int32) {
	if key := s.key(a, b); s.bits != nil {
		s.bits[key/64] |= 1 << (key % 64)
	} else {
		s.pairs[key] = struct{}{}
	}
}
