package prune

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Scope is scope consistency: the hard relations that a node knows between any two variables of its cluster, whoever
// owns them, by their places. The node drops each row that breaks one. It has no messages of its own. On a planned
// tree each node adds its own relations to those in its parent's frame, tightens them, and hands each child those within
// its separator. The named algorithms use only a node's own, as their passes left them.
type Scope []relation.Link

// NewScope returns the relations that a frame gives, together with the node's own. It reports false if those given do
// not fit the cluster.
func NewScope(local *model.Local, cluster *model.Cluster, reachable Reachable, given []codec.Relation) (Scope, bool) {
	var s Scope
	for _, wire := range given {
		if wire.First < 0 || wire.First >= wire.Second || wire.Second >= int64(cluster.Width) {
			return nil, false
		}
		first, second := int(wire.First), int(wire.Second)
		matrix, ok := relation.ParseMatrix(wire.Bits, cluster.Variables[first].Size, cluster.Variables[second].Size)
		if !ok || matrix == nil {
			return nil, false
		}
		s = append(s, relation.Link{First: first, Second: second, Matrix: matrix})
	}
	self := cluster.Find(local.Variable)
	for place, v := range cluster.Variables {
		matrix := reachable[v.Name]
		if matrix != nil && matrix.Columns != v.Size {
			matrix = nil
		}
		if other := local.Neighbour(v.Name); other != nil {
			matrix = matrix.And(other.Allowed)
		}
		matrix = matrix.Within(local.Live, v.Live)
		switch {
		case matrix == nil:
		case place < self:
			s = append(s, relation.Link{First: place, Second: self, Matrix: matrix.Transpose()})
		default:
			s = append(s, relation.Link{First: self, Second: place, Matrix: matrix})
		}
	}
	return s, true
}

// Tighten composes the relations (path consistency), with an effort that is small beside the work on the tables.
func (s Scope) Tighten(cluster *model.Cluster, tableWork float64) (tightened Scope, checks float64) {
	const share, most = 16, 4e6
	if len(s) < 2 {
		return s, 0
	}
	live := make([]relation.Set, len(cluster.Variables))
	for place, v := range cluster.Variables {
		live[place] = v.Live
	}
	return relation.Tighten(s, live, min(tableWork/share, most))
}

// Among returns the relations within a child's separator, for its frame.
func (s Scope) Among(places []int) (relations []codec.Relation) {
	for _, link := range s {
		first, hasFirst := slices.BinarySearch(places, link.First)
		second, hasSecond := slices.BinarySearch(places, link.Second)
		if hasFirst && hasSecond {
			relations = append(relations, codec.Relation{First: int64(first), Second: int64(second), Bits: link.Matrix.Bytes()})
		}
	}
	return relations
}

// Filters returns the relations as tables that cost nothing and only forbid, and the share of rows that would pass
// them all if they were independent.
func (s Scope) Filters(cluster *model.Cluster, context model.Context) (filters []*table.Table, density float64) {
	density = 1
	for _, link := range s {
		first, second := &cluster.Variables[link.First], &cluster.Variables[link.Second]
		scope := []table.Dimension{cluster.Dimension(link.First), cluster.Dimension(link.Second)}
		filter := table.Dense(scope, func(yield func(int64) bool) {
			for _, a := range first.Values {
				for _, b := range second.Values {
					cost := int64(table.Infinite)
					if link.Matrix.Row(a).Has(b) {
						cost = 0
					}
					if !yield(cost) {
						return
					}
				}
			}
		}).Slice(context)
		if filter.Density() < 1 {
			filters, density = append(filters, filter), density*filter.Density()
		}
	}
	return filters, density
}
