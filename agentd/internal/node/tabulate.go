package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/dcop"
)

// view lines a constraint up with a round's cluster, given some pins.
type view struct {
	*constraint
	scope   []table.Dimension
	members []int   // for each dimension, its place among the constraint's members
	values  [][]int // for each dimension, from rank to index in the domain
	indices []int   // a combination of the constraint, with the fixed members filled in
}

func (n *Node) viewOf(c *constraint, pins []int) view {
	r := n.round
	v := view{constraint: c, indices: make([]int, len(c.members))}
	for i, m := range c.members {
		if v.indices[i] = m.reading; m.reading != decided {
			continue
		}
		switch place := r.find(m.name); {
		case place < 0:
			v.indices[i] = n.neighbour(m.name).live.Values()[0]
		case pins[place] != table.Free:
			v.indices[i] = r.variables[place].values[pins[place]]
		default:
			at, _ := slices.BinarySearchFunc(v.scope, place, func(d table.Dimension, place int) int { return d.Variable - place })
			v.scope, v.members = slices.Insert(v.scope, at, r.dimension(place)), slices.Insert(v.members, at, i)
			v.values = slices.Insert(v.values, at, r.variables[place].values)
		}
	}
	return v
}

// tabulate returns a constraint as a table of whole costs to minimise.
func (n *Node) tabulate(c *constraint, pins []int) (*table.Table, error) {
	v := n.viewOf(c, pins)
	rows := float64(c.allowed)
	sparse, bytes := rows*table.SparseRowCost < table.Combinations(v.scope), capped(table.BuildBytes(v.scope, rows))
	if !n.store.Reserve(bytes) {
		return nil, table.ErrMemory
	}
	defer n.store.Release(bytes)
	if sparse {
		return v.sparse(n.scale), nil
	}
	return v.dense(n.scale), nil
}

func (n *Node) scale(cost dcop.Cost) int64 {
	if cost.IsForbidden() {
		return table.Infinite
	}
	if n.objective == dcop.Maximize {
		cost = cost.Neg()
	}
	return cost.Scale(int(n.round.rules.Decimals))
}

func (v *view) dense(scale func(dcop.Cost) int64) *table.Table {
	return table.Dense(v.scope, func(yield func(int64) bool) {
		var visit func(depth int) bool
		visit = func(depth int) bool {
			if depth == len(v.scope) {
				return yield(scale(v.table.At(v.indices...)))
			}
			for _, v.indices[v.members[depth]] = range v.values[depth] {
				if !visit(depth + 1) {
					return false
				}
			}
			return true
		}
		visit(0)
	})
}

// sparse goes through the constraint's allowed rows, since they are far fewer than the combinations.
func (v *view) sparse(scale func(dcop.Cost) int64) *table.Table {
	type row struct{ cell, cost int64 }
	var rows []row
	for indices, cost := range v.rows() {
		if cell, live := v.cellOf(indices); live {
			rows = append(rows, row{cell, scale(cost)})
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return int(max(-1, min(1, a.cell-b.cell))) })
	ranks := make([]int, len(v.scope))
	return table.Build(v.scope, func(yield func([]int, int64) bool) {
		for _, r := range rows {
			for i, dimension := range slices.Backward(v.scope) {
				r.cell, ranks[i] = r.cell/int64(dimension.Size), int(r.cell%int64(dimension.Size))
			}
			if !yield(ranks, r.cost) {
				return
			}
		}
	})
}

// cellOf returns the number that a combination has in the table, if all its values are in play.
func (v *view) cellOf(indices []int) (cell int64, live bool) {
	for i, index := range indices {
		if v.indices[i] != decided && v.indices[i] != index {
			return 0, false
		}
	}
	for depth, values := range v.values {
		rank, found := slices.BinarySearch(values, indices[v.members[depth]])
		if !found {
			return 0, false
		}
		cell = cell*int64(len(values)) + int64(rank)
	}
	return cell, true
}
