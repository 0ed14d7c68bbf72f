package ordering

import "slices"

// The vertices at the top of a wide tree are all but a clique, so their order hardly changes the size of whole tables.
// It decides how good bounds are, though, and how soon a search meets a conflict. On a colouring problem, a good order
// of this core takes a hundredth of the rows.

const (
	// largestCore bounds the matrix of a core's links.
	largestCore = 1024
	// indirectShare is what a link through an eliminated vertex is worth, beside one in the graph.
	indirectShare = 0.5
)

// core follows the widest children down from the root, while each has at least half of those above it in its separator.
func (t *Tree) core() (core []int32) {
	widest := slices.Repeat([]int32{None}, len(t.Order))
	for _, vertex := range t.Order[:len(t.Order)-1] {
		if other := &widest[t.Parent[vertex]]; *other == None || len(t.Separators[vertex]) > len(t.Separators[*other]) {
			*other = vertex
		}
	}
	for vertex := t.Order[len(t.Order)-1]; vertex != None && len(core) < largestCore && 2*len(t.Separators[vertex]) >= len(core); vertex = widest[vertex] {
		core = append(core, vertex)
	}
	return core
}

// withBusiestOnTop returns a tree's order, in which the vertex with the weakest links to the rest of the core now goes first.
func (p *planner) withBusiestOnTop(t *Tree) []int32 {
	core := t.core()
	size, place := len(core), make(map[int32]int, len(core))
	for i, vertex := range core {
		place[vertex] = i
	}
	order := slices.DeleteFunc(slices.Clone(t.Order), func(vertex int32) bool {
		_, inCore := place[vertex]
		return inCore
	})
	rows := p.linksAfter(t, order)
	links, strength := make([]float64, size*size), make([]float64, size)
	for i, vertex := range core {
		for k, other := range t.Separators[vertex] {
			j, link := place[other], rows[vertex][k]
			links[i*size+j], links[j*size+i] = link, link
			strength[i], strength[j] = strength[i]+link, strength[j]+link
		}
	}
	for range size {
		weakest := slices.Index(strength, slices.Min(strength))
		for i, link := range links[weakest*size:][:size] {
			strength[i] -= link
		}
		order, strength[weakest] = append(order, core[weakest]), hugeTable
	}
	return order
}

// linksAfter returns how strongly each vertex is linked to each of its separator, once some have been eliminated.
// An edge counts 1, and a vertex passes its links on as a junction of resistors would.
func (p *planner) linksAfter(t *Tree, eliminated []int32) [][]float64 {
	rows, marks := make([][]float64, len(t.Order)), make([]int32, len(t.Order))
	for _, vertex := range t.Order {
		for _, neighbour := range p.Neighbours[vertex] {
			marks[neighbour] = vertex + 1
		}
		rows[vertex] = make([]float64, len(t.Separators[vertex]))
		for k, other := range t.Separators[vertex] {
			if marks[other] == vertex+1 {
				rows[vertex][k] = 1
			}
		}
	}
	for _, vertex := range eliminated {
		separator, row := t.Separators[vertex], rows[vertex]
		if len(separator) > hubDegree || p.ctx.Err() != nil {
			continue
		}
		sum := 0.0
		for _, link := range row {
			sum += link
		}
		for i, lower := range separator {
			at := 0 // both separators are in the tree's order, and the lower one's has all that are above it here
			for j, upper := range separator[:i] {
				at += slices.Index(t.Separators[lower][at:], upper)
				rows[lower][at] += float64(indirectShare*row[i]*row[j]) / max(sum, 1)
			}
		}
	}
	return rows
}
