package bucket

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/search"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// UTIL: a node joins its children's tables with its own, projects out the variables that it eliminates,
// and sends the result to its parent.

func (e *Elimination) answerWithUtil(g *gathering) {
	r := e.round
	var tables []*table.Table
	if g.failure == nil {
		tables = e.project(g)
	}
	if !e.endGathering() {
		return
	}
	switch {
	case g.failure != nil && !e.engine.Adapts:
		e.out.Halt(phase.Unknown, r.explain(g))
	case g.failure != nil:
		e.sendUtil(nil, &codec.Util{Overflow: r.explain(g)})
	case forbidsAll(tables) && g.purpose == forUtil && r.rules.Seed == 0 && !e.bucket.Narrowed:
		e.out.Halt(phase.Infeasible, infeasibleReason(e.local.Variable, e.bucket.Held))
	default:
		e.sendUtil(tables, &codec.Util{Loose: int64(r.inexact), Held: g.heldBelow + r.miniBucketBytes})
	}
}

func forbidsAll(tables []*table.Table) bool {
	return slices.ContainsFunc(tables, func(t *table.Table) bool { return t.Rows() == 0 })
}

// filtersIn returns the relations that are worth joining with the node's tables.
func (e *Elimination) filtersIn(context model.Context) []*table.Table {
	const worthFiltering = 0.25 // above this density the result would be dense all the same
	filters, density := e.relations.Filters(e.round.Cluster, context)
	if e.engine.Adapts && density > worthFiltering {
		return nil
	}
	return filters
}

// project returns the node's UTIL tables, or makes the gathering fail.
func (e *Elimination) project(g *gathering) (util []*table.Table) {
	r, filters := e.round, e.filtersIn(g.context)
	var groups table.Buckets
	var err error
	if j := e.joiner(filters); e.engine.Adapts {
		m := miniBuckets{joiner: j, own: r.Dimension(r.self)}
		if g.purpose == forUtil {
			m.iBound = float64(r.rules.Limit)
		}
		util, groups, err = m.eliminate(g.tables)
		if len(util) > 0 {
			j.countJoin(util[0], m.own.Size, g.merged)
		}
	} else {
		util, err = j.eliminateAll(r.Cluster, g.tables)
	}
	g.fail(err)
	if smallest := r.rules.Memory; smallest > 0 && bytesOf(util) > smallest/2 {
		g.fail(r.overflow(smallest)) // the receiver would drop the message as oversized, and the run would wait for ever
	}
	if g.failure == nil && g.purpose == forUtil {
		e.keepIfInexact(g, groups, filters)
	}
	return util
}

// keepIfInexact keeps the mini-buckets for the search if the node's message is only a bound.
func (e *Elimination) keepIfInexact(g *gathering, groups table.Buckets, filters []*table.Table) {
	r := e.round
	for i := range e.children {
		r.inexact += e.children[i].inexact
	}
	if r.inexact == 0 && len(groups) < 2 {
		return
	}
	r.inexact++
	e.forgetChildren()
	// Filters that no group had room for add nothing to the bound, but they still prune the search.
	unused, _ := bucketOf(r.self, filters)
	for _, group := range groups {
		_, unused = covered(unused, table.Union(group...))
	}
	if len(unused) > 0 {
		groups = append(groups, unused)
	}
	g.release()
	if !e.engine.store.Reserve(groups.Bytes()) {
		g.fail(table.ErrMemory)
		return
	}
	r.miniBuckets, r.miniBucketBytes = groups, groups.Bytes()
}

// Bounds returns what the search needs of this round, or nil if the node is exact or still at work.
func (e *Elimination) Bounds() *search.Bounds {
	r := e.round
	if r == nil || r.inexact == 0 || e.Busy() {
		return nil
	}
	bounds := &search.Bounds{Cluster: r.Cluster, Buckets: r.miniBuckets, Inexact: r.inexact, Parent: e.parent}
	for _, c := range e.children {
		if c.inexact > 0 {
			bounds.Children = append(bounds.Children, search.Child{Address: c.Address, Places: c.places, Inexact: c.inexact})
		}
	}
	return bounds
}

func infeasibleReason(variable string, held []*model.Constraint) string {
	names := model.HardNames(held)
	if names == "" {
		return fmt.Sprintf("the hard constraints below %s in the tree cannot all be satisfied", variable)
	}
	return fmt.Sprintf("no value of %s satisfies its constraints (%s) together with the other hard constraints", variable, names)
}

func (e *Elimination) sendUtil(tables []*table.Table, util *codec.Util) {
	util.Tables = e.count(tables)
	e.out.Send(e.parent, util)
}

// count adds some tables to the rows that have been sent, and returns them as they travel.
func (e *Elimination) count(tables []*table.Table) (wires []codec.Table) {
	var rows int64
	for _, t := range tables {
		wires = append(wires, WireTable(t))
		rows += e.engine.rows(t)
	}
	if counts := &e.engine.Counts; e.bucket.Parent != nil {
		e.trace.Rows = max(e.trace.Rows, rows)
		counts.UtilRows, counts.MaxUtilRows = counts.UtilRows+rows, max(counts.MaxUtilRows, rows)
	}
	return wires
}
