package factor

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Vectors holds, for each of a node's factors and each of its variables, the cost that the variable adds to the factor
// for each of its values. Each variable decides its own vectors, and tells the others. An entry is from 0 to the
// ceiling of the sweep, or table.Infinite for a value that is ruled out.
type Vectors []int64

// NewVectors returns vectors that add nothing.
func (g *Graph) NewVectors() Vectors {
	v := make(Vectors, g.length)
	g.RuleOut(v, g.Local)
	return v
}

// RuleOut marks the values that are not live in a model of the same node.
func (g *Graph) RuleOut(v Vectors, local *model.Local) {
	for i := range g.Edges {
		e := &g.Edges[i]
		for place, member := range e.Members {
			live := local.Live
			if place != e.Self {
				live = local.Neighbours[member].Live
			}
			vector := v.Of(e, place)
			for value := range vector {
				if !live.Has(value) {
					vector[value] = table.Infinite
				}
			}
		}
	}
}

// Of returns the vector of the variable at one place of a factor.
func (v Vectors) Of(e *Edge, place int) []int64 {
	return v[e.offset+e.offsets[place] : e.offset+e.offsets[place+1]]
}

// Own returns the node's own vector for a factor.
func (v Vectors) Own(e *Edge) []int64 { return v.Of(e, e.Self) }

// Marginal writes, for each of the node's values, the lowest sum of a factor and the vectors of its other variables.
// It is table.Infinite for a value with no allowed combination.
func (v Vectors) Marginal(e *Edge, lowest []int64) {
	for value := range lowest {
		lowest[value] = table.Infinite
	}
	switch {
	case e.cells == nil || len(e.Sizes) > 2:
		for values, cost := range e.All() {
			for place, value := range values {
				if place != e.Self {
					cost = Add(cost, v.Of(e, place)[value])
				}
			}
			lowest[values[e.Self]] = min(lowest[values[e.Self]], cost)
		}
	case e.Self == 0:
		other := v.Of(e, 1)
		for value := range lowest {
			least := lowest[value]
			for i, cost := range e.cells[value*len(other):][:len(other)] {
				least = min(least, cost+other[i])
			}
			lowest[value] = least
		}
	default:
		for row, added := range v.Of(e, 0) {
			for value, cost := range e.cells[row*len(lowest):][:len(lowest)] {
				lowest[value] = min(lowest[value], cost+added)
			}
		}
	}
	for value, cost := range lowest {
		if !Allowed(cost) {
			lowest[value] = table.Infinite
		}
	}
}

// Normalise lowers costs until the lowest is 0, and cuts them off at a ceiling. Those whose value is ruled out in
// unary become table.Infinite, and no others do.
func Normalise(costs, unary []int64, ceiling int64) {
	lowest := int64(table.Infinite)
	for value, cost := range costs {
		if Allowed(unary[value]) {
			lowest = min(lowest, cost)
		}
	}
	for value, cost := range costs {
		costs[value] = min(cost-lowest, ceiling)
		if !Allowed(unary[value]) {
			costs[value] = table.Infinite
		}
	}
}

// Pack returns the node's own vectors for some of its edges, as they travel.
func (g *Graph) Pack(v Vectors, edges []int) *codec.Column {
	if len(edges) == 0 {
		return nil
	}
	costs := v.Own(&g.Edges[edges[0]])
	for _, edge := range edges[1:] {
		costs = append(slices.Clip(costs), v.Own(&g.Edges[edge])...)
	}
	return new(model.WireCells(table.Pack(costs)))
}

// Fits reports whether a column is what a neighbour would pack for some edges, with no entry above a ceiling.
func (g *Graph) Fits(column *codec.Column, neighbour int, edges []int, ceiling int64) bool {
	if column == nil {
		return len(edges) == 0
	}
	cells, count := model.ReadCells(*column), len(edges)*g.Neighbours[neighbour].Size
	if !cells.Holds(count) {
		return false
	}
	for i := range count {
		if cost := cells.At(i); cost > ceiling && cost != table.Infinite {
			return false
		}
	}
	return true
}

// Unpack takes a neighbour's vectors from a column that fits.
func (g *Graph) Unpack(v Vectors, column *codec.Column, neighbour int, edges []int) {
	for i, edge := range edges {
		e, cells := &g.Edges[edge], model.ReadCells(*column)
		vector := v.Of(e, slices.Index(e.Members, neighbour))
		for value := range vector {
			vector[value] = cells.At(i*len(vector) + value)
		}
	}
}
