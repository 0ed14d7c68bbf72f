package ordering

import (
	"container/heap"
	"slices"
)

// Orders that move through the graph from one end to the other. Greedy orders nibble at all sides of a grid
// at once and leave a wide middle; these do not.

// byNumber follows the numbering, since people tend to name variables along the structure of their problem.
func (p *planner) byNumber() []int32 {
	order := make([]int32, len(p.Sizes))
	for i := range order {
		order[i] = int32(i)
	}
	return order
}

func reversed(order []int32) []int32 {
	slices.Reverse(order)
	return order
}

// sweep is King's order: a front moves in from the rim of each component, always by the vertex that widens it least.
func (p *planner) sweep() (order []int32) {
	count := len(p.Sizes)
	visits, version := make([]uint8, count), make([]int32, count)
	arrival, outside := make([]int, count), make([]int, count) // when a vertex joined the front, and its neighbours beyond
	for vertex, neighbours := range p.Neighbours {
		outside[vertex] = len(neighbours)
	}
	var front candidates
	arrivals := 0
	rescore := func(vertex int32) {
		if arrival[vertex] > 0 && version[vertex] >= 0 {
			version[vertex]++
			heap.Push(&front, candidate{float64(outside[vertex]), float64(arrival[vertex]), vertex, version[vertex]})
		}
	}
	join := func(vertex int32) {
		if arrival[vertex] > 0 {
			return
		}
		arrivals++
		arrival[vertex] = arrivals
		rescore(vertex)
		for _, neighbour := range p.Neighbours[vertex] {
			outside[neighbour]--
			rescore(neighbour)
		}
	}
	for start := range int32(count) {
		if arrival[start] == 0 {
			join(p.farthest(p.farthest(start, visits, 1), visits, 2))
		}
		for len(front) > 0 {
			next := front[0]
			heap.Pop(&front)
			if next.version == version[next.vertex] {
				order, version[next.vertex] = append(order, next.vertex), -1
				for _, neighbour := range p.Neighbours[next.vertex] {
					join(neighbour)
				}
			}
		}
	}
	return order
}

// farthest returns the last vertex of a breadth-first search, which marks its visits with pass.
func (p *planner) farthest(start int32, visits []uint8, pass uint8) int32 {
	queue := []int32{start}
	visits[start] = pass
	for i := 0; i < len(queue); i++ {
		for _, neighbour := range p.Neighbours[queue[i]] {
			if visits[neighbour] != pass {
				visits[neighbour], queue = pass, append(queue, neighbour)
			}
		}
	}
	return queue[len(queue)-1]
}

// maxCardinality builds the tree from the top, always adding the vertex with the most neighbours in it already.
func (p *planner) maxCardinality() (order []int32) {
	placed, counts := make([]bool, len(p.Sizes)), make([]int, len(p.Sizes))
	byDegree := p.byNumber()
	slices.SortStableFunc(byDegree, func(a, b int32) int { return len(p.Neighbours[a]) - len(p.Neighbours[b]) })
	stacks := [][]int32{byDegree} // by count; a vertex also stays in those it has outgrown
	for len(order) < len(p.Sizes) {
		top := len(stacks) - 1
		if len(stacks[top]) == 0 {
			stacks = stacks[:top]
			continue
		}
		vertex := stacks[top][len(stacks[top])-1]
		stacks[top] = stacks[top][:len(stacks[top])-1]
		if placed[vertex] {
			continue
		}
		placed[vertex], order = true, append(order, vertex)
		for _, neighbour := range p.Neighbours[vertex] {
			if placed[neighbour] {
				continue
			}
			counts[neighbour]++
			if counts[neighbour] == len(stacks) {
				stacks = append(stacks, nil)
			}
			stacks[counts[neighbour]] = append(stacks[counts[neighbour]], neighbour)
		}
	}
	return reversed(order)
}
