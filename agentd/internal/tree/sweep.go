package tree

import "slices"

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

// sweep is the Cuthill-McKee order: breadth first from a vertex on the rim of each component.
func (p *planner) sweep() (order []int32) {
	visits := make([]uint8, len(p.Sizes))
	for start := range int32(len(p.Sizes)) {
		if visits[start] > 0 {
			continue
		}
		component := []int32{start}
		for pass := uint8(1); pass <= 3; pass++ { // the last vertex of one pass is far out, and starts the next
			component = p.breadthFirst(component[len(component)-1], visits, pass)
		}
		order = append(order, component...)
	}
	return order
}

func (p *planner) breadthFirst(start int32, visits []uint8, pass uint8) []int32 {
	queue := []int32{start}
	visits[start] = pass
	for i := 0; i < len(queue); i++ {
		known := len(queue)
		for _, neighbour := range p.Neighbours[queue[i]] {
			if visits[neighbour] != pass {
				visits[neighbour], queue = pass, append(queue, neighbour)
			}
		}
		slices.SortStableFunc(queue[known:], func(a, b int32) int { return len(p.Neighbours[a]) - len(p.Neighbours[b]) })
	}
	return queue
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
		if stacks[top] = stacks[top][:len(stacks[top])-1]; placed[vertex] {
			continue
		}
		placed[vertex], order = true, append(order, vertex)
		for _, neighbour := range p.Neighbours[vertex] {
			if placed[neighbour] {
				continue
			}
			if counts[neighbour]++; counts[neighbour] == len(stacks) {
				stacks = append(stacks, nil)
			}
			stacks[counts[neighbour]] = append(stacks[counts[neighbour]], neighbour)
		}
	}
	return reversed(order)
}
