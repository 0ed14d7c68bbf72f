package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Scope consistency: a node drops each row that breaks a known hard relation between any two variables of its
// message, whoever owns that relation. On the cheapest tree each node adds its own relations to those from its parent,
// tightens them by composition, and hands each child those within its separator.
// The named algorithms use only a node's own relations, as their passes left them.

const (
	// tighteningShare and maxTightening keep the work of composing relations small beside that of the tables.
	tighteningShare = 16
	maxTightening   = 4e6
)

// learnRelations works out the hard relations within the cluster. It reports false if those given do not fit it.
func (n *Node) learnRelations(r *round, given []codec.Relation) bool {
	if !n.method.prunes {
		return true
	}
	var links []relation.Link
	for _, wire := range given {
		if wire.First < 0 || wire.First >= wire.Second || wire.Second >= int64(r.width) {
			return false
		}
		first, second := int(wire.First), int(wire.Second)
		matrix, ok := relation.ParseMatrix(wire.Bits, r.variables[first].size, r.variables[second].size)
		if !ok || matrix == nil {
			return false
		}
		links = append(links, relation.Link{First: first, Second: second, Matrix: matrix})
	}
	n.links, n.reachable = append(links, n.ownLinks(r)...), nil
	if n.method.tree == cheapest && len(n.links) > 1 {
		live, work := make([]relation.Set, len(r.variables)), r.cells(len(r.variables))
		for place, v := range r.variables {
			live[place] = v.live
		}
		for c := range n.eachChild {
			work += float64(c.forecast.Load)
		}
		n.links = relation.Tighten(n.links, live, min(work/tighteningShare, maxTightening))
	}
	return true
}

func (n *Node) ownLinks(r *round) (links []relation.Link) {
	for place, v := range r.variables {
		matrix := n.reachable[v.name]
		if matrix != nil && matrix.Columns != v.size {
			matrix = nil
		}
		if other := n.neighbour(v.name); other != nil {
			matrix = matrix.And(other.allowed)
		}
		switch matrix = matrix.Within(n.live, v.live); {
		case matrix == nil:
		case place < r.self:
			links = append(links, relation.Link{First: place, Second: r.self, Matrix: matrix.Transpose()})
		default:
			links = append(links, relation.Link{First: r.self, Second: place, Matrix: matrix})
		}
	}
	return links
}

// relationsAmong returns the links within a child's separator.
func (n *Node) relationsAmong(places []int) (relations []codec.Relation) {
	for _, link := range n.links {
		first, hasFirst := slices.BinarySearch(places, link.First)
		second, hasSecond := slices.BinarySearch(places, link.Second)
		if hasFirst && hasSecond {
			relations = append(relations, codec.Relation{First: int64(first), Second: int64(second), Bits: link.Matrix.Bytes()})
		}
	}
	return relations
}

// filters returns the links as tables that cost nothing and only forbid.
// Auto leaves them out where the result would be dense all the same.
func (n *Node) filters(pins []int) (filters []*table.Table) {
	const worthFiltering = 0.25
	r, density := n.round, 1.0
	for _, link := range n.links {
		first, second := &r.variables[link.First], &r.variables[link.Second]
		filter := table.Dense([]table.Dimension{r.dimension(link.First), r.dimension(link.Second)}, func(yield func(int64) bool) {
			for _, a := range first.values {
				for _, b := range second.values {
					cost := int64(table.Infinite)
					if link.Matrix.Row(a).Has(b) {
						cost = 0
					}
					if !yield(cost) {
						return
					}
				}
			}
		}).Slice(pins)
		if filter.Density() < 1 {
			filters, density = append(filters, filter), density*filter.Density()
		}
	}
	if n.method.adapts() && density > worthFiltering {
		return nil
	}
	return filters
}

// covered returns the tables whose variables are all within scope, and the others.
func covered(tables []*table.Table, scope []table.Dimension) (within, others []*table.Table) {
	for _, t := range tables {
		if table.Covers(scope, t.Scope()) {
			within = append(within, t)
		} else {
			others = append(others, t)
		}
	}
	return within, others
}
