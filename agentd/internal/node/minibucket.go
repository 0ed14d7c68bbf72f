package node

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// Mini-buckets: where its table would pass the round's limit, a node splits its tables into groups and eliminates its
// variable from each alone. The sum of the results is a lower bound, and the node is loose: so are all above it.

// maxMatchedSpread is where moments are no longer matched, since that widens ranges and could overflow in the end.
const maxMatchedSpread = 1 << 40

// eliminateWithinLimit returns the node's UTIL tables, and the groups that it made them from.
// A table without the node's variable passes through.
func (n *Node) eliminateWithinLimit(tables, filters []*table.Table, goal purpose) (util []*table.Table, buckets table.Buckets, err error) {
	e := eliminator{Node: n, filters: filters}
	if goal == forUtil {
		e.limit = float64(n.round.rules.Limit)
	}
	bucket, passing := bucketOf(n.round.self, tables)
	if len(bucket) == 0 {
		util, err = n.mergeTwins(passing)
		return util, nil, err
	}
	util, buckets, err = e.project(table.Buckets{bucket}, passing)
	if errors.Is(err, table.ErrTooLarge) && len(filters) > 0 {
		if groups := e.partition(bucket, filters); len(groups) > 1 {
			util, buckets, err = e.project(groups, passing)
		}
	}
	if errors.Is(err, table.ErrTooLarge) {
		util, buckets, err = e.project(e.partition(bucket, nil), passing)
	}
	return util, buckets, err
}

type eliminator struct {
	*Node
	filters []*table.Table
	limit   float64
}

// partition puts each table, largest first, into the group that it enlarges least without passing the limit.
// With filters, it counts on them to thin the groups out.
func (e *eliminator) partition(bucket, filters []*table.Table) (groups table.Buckets) {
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
			if added := len(merged) - len(scope); (best < 0 || added < fewest) && (added == 0 || size(merged) <= e.limit) {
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
func (e *eliminator) project(groups table.Buckets, passing []*table.Table) (util []*table.Table, buckets table.Buckets, err error) {
	joins := make([]table.Join, len(groups))
	for i, group := range groups {
		scope := table.Union(group...)
		applicable, _ := covered(e.filters, scope)
		joins[i] = e.join(slices.Concat(group, applicable))
		if !slices.ContainsFunc(group, func(t *table.Table) bool { return len(t.Scope()) == len(scope) }) {
			joins[i].Limit = e.limit // a result that is smaller than one of its inputs needs no limit
		}
	}
	if err := e.matchMoments(joins); err != nil {
		return nil, nil, err
	}
	var made int64
	defer func() { e.store.Release(made) }()
	for _, join := range joins {
		bucket, _ := bucketOf(e.round.self, join.Tables)
		var absorbed []*table.Table
		absorbed, passing = covered(passing, table.Union(bucket...))
		join.Tables = append(join.Tables, absorbed...)
		projection, err := join.Eliminate(e.ctx)
		if err != nil {
			return nil, nil, err
		}
		if util, buckets = append(util, projection), append(buckets, bucket); len(joins) > 1 {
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
func (e *eliminator) matchMoments(joins []table.Join) error {
	var spread int64
	for _, join := range joins {
		for _, t := range join.Tables {
			spread += t.Spread()
		}
	}
	if len(joins) < 2 || spread > maxMatchedSpread {
		return nil
	}
	scope := []table.Dimension{e.round.dimension(e.round.self)}
	marginals, totals := make([][]int64, len(joins)), make([]int64, scope[0].Size)
	for i, join := range joins {
		var err error
		if marginals[i], err = join.Marginal(e.ctx); err != nil {
			return err
		}
		lowest := slices.Min(marginals[i])
		for value, cost := range marginals[i] {
			if marginals[i][value] -= lowest; max(cost, totals[value]) >= table.Infinite {
				totals[value] = table.Infinite
			} else {
				totals[value] += cost - lowest
			}
		}
	}
	for i, shifts := range marginals {
		for value, total := range totals {
			share := (total + int64(i)) / int64(len(joins)) // these shares add up to total exactly
			if shifts[value] = share - shifts[value]; total == table.Infinite {
				shifts[value] = table.Infinite
			}
		}
		joins[i].Tables = append(joins[i].Tables, table.Dense(scope, slices.Values(shifts)))
	}
	return nil
}

// mergeTwins adds up tables that have the same scope, so that a message does not grow with the subtree.
func (n *Node) mergeTwins(tables []*table.Table) (merged []*table.Table, err error) {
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
			if sum, err = n.join(group).Sum(n.ctx); err != nil {
				return nil, err
			}
		}
		merged = append(merged, sum)
	}
	return merged, nil
}

// keepIfLoose keeps the groups for the search if the node's message is only a bound.
func (n *Node) keepIfLoose(buckets table.Buckets) {
	r := n.round
	for c := range n.eachChild {
		r.loose += c.loose
	}
	if r.loose == 0 && len(buckets) < 2 {
		return
	}
	r.loose++
	n.forgetChildren()
	// Filters that no group had room for add nothing to the bound, but they still prune the search.
	unused, _ := bucketOf(r.self, n.filters(r.gathering.pins))
	for _, bucket := range buckets {
		_, unused = covered(unused, table.Union(bucket...))
	}
	if len(unused) > 0 {
		buckets = append(buckets, unused)
	}
	n.store.Release(r.gathering.bytes)
	if r.gathering.bytes = 0; n.store.Reserve(buckets.Bytes()) {
		r.buckets, r.bucketUse = buckets, buckets.Bytes()
	} else {
		n.fail(table.ErrMemory)
	}
}
