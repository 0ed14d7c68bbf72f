package model

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/dcop"
)

// view lines a constraint up with a cluster, in some context.
type view struct {
	*Constraint
	cluster *Cluster
	scope   []table.Dimension
	members []int // for each dimension, its place among the constraint's members
	indices []int // a combination of the constraint, with the fixed members filled in
}

func (l *Local) viewOf(c *Constraint, cluster *Cluster, context Context) view {
	count := len(c.members)
	room := make([]int, 2*count)
	v := view{Constraint: c, cluster: cluster, indices: room[:count], members: room[count:count]}
	for i, m := range c.members {
		v.indices[i] = m.reading
		if m.reading != decided {
			continue
		}
		switch place := cluster.Find(m.name); {
		case place < 0:
			v.indices[i] = l.Neighbour(m.name).Live.Values()[0]
		case context[place] != table.Free:
			v.indices[i] = cluster.Variables[place].Values[context[place]]
		default:
			at, _ := slices.BinarySearchFunc(v.scope, place, func(d table.Dimension, place int) int { return d.Variable - place })
			v.scope, v.members = slices.Insert(slices.Grow(v.scope, count-i), at, cluster.Dimension(place)), slices.Insert(v.members, at, i)
		}
	}
	return v
}

// values maps the ranks of a dimension to indices in its domain.
func (v *view) values(depth int) []int { return v.cluster.Variables[v.scope[depth].Variable].Values }

// Tabulate returns a constraint as a table over the variables of a cluster that a context leaves free.
// It fails if memory has no room to build it.
func (l *Local) Tabulate(c *Constraint, cluster *Cluster, context Context, scale Scale, memory table.Memory) (*table.Table, error) {
	v := l.viewOf(c, cluster, context)
	rows := float64(c.allowed)
	bytes := Capped(table.BuildBytes(v.scope, rows))
	if !memory.Reserve(bytes) {
		return nil, table.ErrMemory
	}
	defer memory.Release(bytes)
	if c.sum != nil && len(v.scope) > 0 {
		return v.denseSum(scale), nil
	}
	if rows*table.SparseRowCost < table.Combinations(v.scope) {
		return v.sparse(scale), nil
	}
	if table.Combinations(v.scope) <= table.Small {
		return table.FromCosts(v.scope, v.appendCosts(make([]int64, 0, table.Small), 0, scale)), nil
	}
	return v.dense(scale), nil
}

// CostIn returns a constraint's cost, in the problem's own numbers, in a context that fixes the whole cluster.
func (l *Local) CostIn(c *Constraint, cluster *Cluster, context Context) dcop.Cost {
	return c.table.At(l.viewOf(c, cluster, context).indices...)
}

// appendCosts appends the cost of each combination of the dimensions from some depth on.
func (v *view) appendCosts(costs []int64, depth int, scale Scale) []int64 {
	if depth == len(v.scope) {
		return append(costs, scale.Whole(v.table.At(v.indices...)))
	}
	for _, v.indices[v.members[depth]] = range v.values(depth) {
		costs = v.appendCosts(costs, depth+1, scale)
	}
	return costs
}

// dense is for a table whose costs would take too much room as a list.
func (v view) dense(scale Scale) *table.Table {
	return table.Dense(v.scope, func(yield func(int64) bool) {
		var visit func(depth int) bool
		visit = func(depth int) bool {
			if depth == len(v.scope) {
				return yield(scale.Whole(v.table.At(v.indices...)))
			}
			for _, v.indices[v.members[depth]] = range v.values(depth) {
				if !visit(depth + 1) {
					return false
				}
			}
			return true
		}
		visit(0)
	})
}

// denseSum is dense for a sum, which keeps its total as it goes.
func (v view) denseSum(scale Scale) *table.Table {
	const remembered = 1 << 10
	var known [remembered]struct{ total, cost int64 } // with each total one higher, so that none is known at first
	for _, member := range v.members {
		v.indices[member] = 0
	}
	fixed := v.sum.Total(v.indices)
	return table.Dense(v.scope, func(yield func(int64) bool) {
		var visit func(depth int, before int64) bool
		visit = func(depth int, before int64) bool {
			amounts := v.sum.Terms[v.members[depth]]
			for _, value := range v.values(depth) {
				total := before + amounts[value] - amounts[0]
				if depth < len(v.scope)-1 {
					if !visit(depth+1, total) {
						return false
					}
					continue
				}
				price := &known[total%remembered]
				if price.total != total+1 {
					price.total, price.cost = total+1, scale.Whole(v.sum.Price(total))
				}
				if !yield(price.cost) {
					return false
				}
			}
			return true
		}
		visit(0, fixed)
	})
}

// sparse goes through the constraint's allowed rows, since they are far fewer than the combinations.
func (v view) sparse(scale Scale) *table.Table {
	type row struct{ cell, cost int64 }
	var rows []row
	for indices, cost := range v.rows() {
		if cell, live := v.cellOf(indices); live {
			rows = append(rows, row{cell, scale.Whole(cost)})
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
	for depth := range v.scope {
		values := v.values(depth)
		rank, found := slices.BinarySearch(values, indices[v.members[depth]])
		if !found {
			return 0, false
		}
		cell = cell*int64(len(values)) + int64(rank)
	}
	return cell, true
}
