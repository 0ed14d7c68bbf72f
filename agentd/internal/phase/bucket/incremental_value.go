package bucket

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// The second half of a revision: values go down where they may matter, and totals come up.

func (n *Incremental) onValue(from codec.Address, value *codec.Value) error {
	r, p := n.round, &n.progress
	context, ok := r.ReadContext(value.Values, 0)
	switch {
	case from != n.parent:
		return phase.ErrStranger
	case p.stage != updated && (p.stage != unasked || p.awaited != 0):
		return phase.ErrUnexpected
	case !ok:
		return phase.ErrInvalid
	}
	p.stage = tallying
	tables, err := n.tablesIn(context)
	if err != nil {
		n.stop(err)
		return nil
	}
	n.choose(tables, context)
	for _, c := range n.bucket.Held {
		p.cost = p.cost.Add(n.local.CostIn(c, r.Cluster, context))
	}
	n.handDown(context)
	n.tallyIfComplete()
	return nil
}

// choose completes a context with the node's best value: its current one among equals, and else the first.
func (n *Incremental) choose(tables []*table.Table, context model.Context) {
	r, p := n.round, &n.progress
	best, lowest := 0, int64(table.Infinite)
	for rank, value := range r.Variables[r.self].Values {
		context[r.self] = rank
		if cost := costAt(tables, context); cost < lowest || cost == lowest && value == n.Current {
			best, lowest = rank, cost
		}
	}
	context[r.self], n.chosen = best, r.Variables[r.self].Values[best]
	n.out.Meter().Count(float64(len(r.Variables[r.self].Values) * len(tables)))
	previous := n.Current
	if n.chosen == previous || n.local.Hidden {
		return
	}
	if previous != model.NoValue {
		p.switching = phase.Switching{Changes: 1, Cost: n.SwitchCost}
	}
	n.journal.note(func() { n.Current = previous })
	n.Current, p.recount = n.chosen, true
}

func (n *Incremental) handDown(context model.Context) {
	sameRank := func(rank int64, place int) bool { return rank == int64(context[place]) }
	n.progress.owing = map[int]bool{}
	for at := range n.children {
		c, below := &n.children[at], &n.subtrees[at]
		if below.stale || !slices.EqualFunc(below.ranks, c.places, sameRank) {
			next := *below
			next.stale, next.ranks = false, context.At(c.places)
			n.replace(at, next)
			n.progress.owing[at] = true
			n.out.Send(c.Address, &codec.Value{Values: next.ranks})
		}
	}
}

func (n *Incremental) onTally(from codec.Address, tally *codec.Tally) error {
	at, err := n.bucket.Child(from)
	if err != nil {
		return err
	}
	p, below := &n.progress, n.subtrees[at]
	if !p.owing[at] {
		return phase.ErrUnexpected
	}
	switching, err := phase.ReadSwitching(tally.Switching)
	if err == nil {
		below.cost, err = model.ParseTotal(tally.Cost)
	}
	if err == nil && len(tally.Tables) > 0 {
		below.tables, err = n.readTables(&n.children[at], tally.Tables, n.round.FreeContext())
	}
	if err != nil {
		return err
	}
	delete(p.owing, at)
	p.switching, p.recount = p.switching.Add(switching), p.recount || len(tally.Tables) > 0
	if n.replace(at, below) {
		n.tallyIfComplete()
	}
	return nil
}

func (n *Incremental) tallyIfComplete() {
	p := &n.progress
	if len(p.owing) > 0 {
		return
	}
	p.stage, p.owing = tallied, nil
	cost := p.cost
	for i := range n.subtrees {
		cost = cost.Add(n.subtrees[i].cost)
	}
	tally := &codec.Tally{Cost: cost.String(), Switching: p.switching.Wire()}
	if p.recount && n.bucket.Parent != nil {
		tables, err := n.util()
		if err != nil {
			n.stop(err)
			return
		}
		tally.Tables = n.count(tables)
	}
	n.out.Send(n.parent, tally)
}
