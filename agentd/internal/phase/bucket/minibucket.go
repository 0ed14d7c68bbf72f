package bucket

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// Mini-buckets: where its table would pass the round's i-bound, a node splits its tables into groups and eliminates its
// variable from each alone. The sum of the results is a lower bound, and the node is inexact: so are all above it.

// maxMatchedSpread is where moments are no longer matched, since that widens ranges and could overflow in the end.
const maxMatchedSpread = 1 << 40

// miniBuckets eliminates the node's own variable, with no table above the i-bound.
type miniBuckets struct {
	joiner
	own    table.Dimension
	iBound float64 // in cells; 0 is none
}

// eliminate returns the node's UTIL tables, and the groups that it made them from.
// A table without the node's variable passes through.
func (e *miniBuckets) eliminate(tables []*table.Table) (util []*table.Table, buckets table.Buckets, err error) {
	bucket, passing := bucketOf(e.own.Variable, tables)
	if len(bucket) == 0 {
		util, err = e.mergeTwins(passing)
		return util, nil, err
	}
	util, buckets, err = e.project(table.Buckets{bucket}, passing)
	if errors.Is(err, table.ErrTooLarge) && len(e.filters) > 0 {
		if groups := e.partition(bucket, e.filters); len(groups) > 1 {
			util, buckets, err = e.project(groups, passing)
		}
	}
	if errors.Is(err, table.ErrTooLarge) {
		util, buckets, err = e.project(e.partition(bucket, nil), passing)
	}
	return util, buckets, err
}

// partition puts each table, largest first, into the group that it enlarges least without passing the i-bound.
// With filters, it counts on them to thin the groups out.
func (e *miniBuckets) partition(bucket, filters []*table.Table) (groups table.Buckets) {
	size := func(scope []table.Dimension) float64 {
		const margin = 2
		share := float64(table.SparseRowCost * margin)
		for _, filter := range filters {
			if table.Covers(scope, filter.Scope()) {
				share *= filter.Density()
			}
		}
		return table.Combinations(scope[:len(scope)-1]) * min(share, 1)
	}
	slices.SortStableFunc(bucket, func(a, b *table.Table) int {
		return cmp.Or(cmp.Compare(table.Combinations(b.Scope()), table.Combinations(a.Scope())), cmp.Compare(b.Spread(), a.Spread()))
	})
	var scopes [][]table.Dimension
	for _, t := range bucket {
		best, fewest := -1, 0
		for i, scope := range scopes {
			merged := table.Merge(scope, t.Scope())
			if added := len(merged) - len(scope); (best < 0 || added < fewest) && (added == 0 || size(merged) <= e.iBound) {
				best, fewest = i, added
			}
		}
		if best < 0 {
			best, groups, scopes = len(groups), append(groups, nil), append(scopes, nil)
		}
		groups[best], scopes[best] = append(groups[best], t), table.Merge(scopes[best], t.Scope())
	}
	return groups
}

// project eliminates the node's variable from each group. Passing tables within a group's scope join it for free.
func (e *miniBuckets) project(groups table.Buckets, passing []*table.Table) (util []*table.Table, buckets table.Buckets, err error) {
	joins := make([]table.Join, len(groups))
	for i, group := range groups {
		scope := table.Union(group...)
		applicable, _ := covered(e.filters, scope)
		joins[i] = e.join(slices.Concat(group, applicable))
		if !slices.ContainsFunc(group, func(t *table.Table) bool { return len(t.Scope()) == len(scope) }) {
			joins[i].Limit = e.iBound // a result that is smaller than one of its inputs needs no limit
		}
	}
	if err := e.matchMoments(joins); err != nil {
		return nil, nil, err
	}
	var made int64
	defer func() { e.store.Release(made) }()
	for _, join := range joins {
		bucket, _ := bucketOf(e.own.Variable, join.Tables)
		var absorbed []*table.Table
		absorbed, passing = covered(passing, table.Union(bucket...))
		join.Tables = append(join.Tables, absorbed...)
		projection, err := e.eliminateCounted(join, e.own.Size)
		if err != nil {
			return nil, nil, err
		}
		util, buckets = append(util, projection), append(buckets, bucket)
		if len(joins) > 1 {
			if !e.store.Reserve(table.Copies * projection.Bytes()) {
				return nil, nil, table.ErrMemory
			}
			made += table.Copies * projection.Bytes()
		}
	}
	util, err = e.mergeTwins(append(util, passing...))
	return util, buckets, err
}

// matchMoments shifts cost between the groups until all agree on the lowest cost of each value. The sum of the
// groups stays the same, but they can no longer each pick a different favourite, so the bound is tighter.
func (e *miniBuckets) matchMoments(joins []table.Join) error {
	var spread int64
	for _, join := range joins {
		for _, t := range join.Tables {
			spread += t.Spread()
		}
	}
	if len(joins) < 2 || spread > maxMatchedSpread {
		return nil
	}
	scope := []table.Dimension{e.own}
	marginals, totals := make([][]int64, len(joins)), make([]int64, scope[0].Size)
	for i, join := range joins {
		var err error
		marginals[i], err = join.Marginal(e.ctx)
		if err != nil {
			return err
		}
		lowest := slices.Min(marginals[i])
		for value, cost := range marginals[i] {
			marginals[i][value] -= lowest
			if max(cost, totals[value]) >= table.Infinite {
				totals[value] = table.Infinite
			} else {
				totals[value] += cost - lowest
			}
		}
	}
	for i, shifts := range marginals {
		for value, total := range totals {
			share := (total + int64(i)) / int64(len(joins)) // these shares add up to total exactly
			shifts[value] = share - shifts[value]
			if total == table.Infinite {
				shifts[value] = table.Infinite
			}
		}
		joins[i].Tables = append(joins[i].Tables, table.FromCosts(scope, shifts))
	}
	return nil
}

// mergeTwins adds up tables that have the same scope, so that a message does not grow with the subtree.
func (e *miniBuckets) mergeTwins(tables []*table.Table) (merged []*table.Table, err error) {
	if len(tables) < 2 {
		return tables, nil
	}
	var groups [][]*table.Table
	var key []byte
	places := make(map[string]int, len(tables))
	for _, t := range tables {
		key = key[:0]
		for _, dimension := range t.Scope() {
			key = binary.AppendUvarint(key, uint64(dimension.Variable))
		}
		place, known := places[string(key)]
		if !known {
			place, places[string(key)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[place] = append(groups[place], t)
	}
	for _, group := range groups {
		sum := group[0]
		if len(group) > 1 {
			if sum, err = e.sumCounted(e.join(group)); err != nil {
				return nil, err
			}
		}
		merged = append(merged, sum)
	}
	return merged, nil
}
