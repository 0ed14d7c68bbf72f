package node

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Gathering collects a node's own tables and those of its children, with some variables pinned.
// Where the children's subtrees would not fit in the room together, they take turns, the largest first.

type purpose uint8

const (
	forUtil purpose = iota
	forRecall
	forValue
)

// worthMerging is the size from which a table is added to another of the same scope at once, to save memory.
const worthMerging = 16 << 10

type gathering struct {
	purpose purpose
	pins    []int
	tables  []*table.Table
	bytes   int64 // reserved for them

	queue   []*child // still to be asked
	asked   int      // and not yet answered
	roomFor func(*child) int64

	heldBelow int64  // see codec.Util
	overflow  string // why the gathering has failed
}

func (n *Node) gather(goal purpose, pins []int, room int64) {
	g := &gathering{purpose: goal, pins: pins}
	n.round.gathering = g
	for c := range n.eachChild {
		if c.kept == nil || c.kept.tables == nil {
			g.queue = append(g.queue, c)
			continue
		}
		for _, t := range c.kept.tables {
			n.include(t.Slice(pins))
		}
	}
	for range g.shareRoom(room) {
		n.askNextChild()
	}
	n.finishIfGathered()
}

// shareRoom decides how much room each child gets, and returns how many may work at once.
func (g *gathering) shareRoom(room int64) (lanes int) {
	var load, peak int64
	for _, c := range g.queue {
		load, peak = addCapped(load, max(c.forecast.Load, 0)), max(peak, c.forecast.Peak)
	}
	if load <= room {
		g.roomFor = func(c *child) int64 { return c.forecast.Load }
		return len(g.queue)
	}
	slices.SortStableFunc(g.queue, func(a, b *child) int { return cmp.Compare(b.forecast.Load, a.forecast.Load) })
	lanes = int(max(1, min(room/max(peak, 1), int64(len(g.queue)))))
	g.roomFor = func(*child) int64 { return room / int64(lanes) }
	if lanes == len(g.queue) {
		spare := float64(max(0, room-peak*int64(lanes))) / float64(max(load, 1))
		g.roomFor = func(c *child) int64 { return min(room, peak) + capped(spare*float64(c.forecast.Load)) }
	}
	return lanes
}

func (n *Node) askNextChild() {
	g := n.round.gathering
	if len(g.queue) == 0 || g.overflow != "" {
		return
	}
	c := g.queue[0]
	g.queue, g.asked, c.owes = g.queue[1:], g.asked+1, owesUtil
	if g.purpose == forUtil {
		n.send(c.Address, n.frameFor(c, g.roomFor(c)))
	} else {
		n.send(c.Address, &codec.Recall{Values: valuesAt(c.places, g.pins), Room: g.roomFor(c)})
	}
}

func (n *Node) onUtil(sender *child, util *codec.Util) error {
	g := n.round.gathering
	tables, err := n.readTables(sender, util.Tables, g.pins)
	if err != nil {
		return err
	}
	if util.Loose < 0 || util.Loose >= 1<<30 || util.Held < 0 || util.Loose > 0 && (g.purpose != forUtil || !n.method.adapts()) {
		return errInvalid
	}
	if g.purpose == forUtil {
		sender.loose, g.heldBelow = int(util.Loose), addCapped(g.heldBelow, util.Held)
	}
	if g.overflow = cmp.Or(g.overflow, util.Overflow); g.overflow == "" {
		n.keep(sender, tables)
		for _, t := range tables {
			n.include(t)
		}
	}
	g.asked--
	n.askNextChild()
	n.finishIfGathered()
	return nil
}

// keep saves a child's tables for the VALUE phase.
func (n *Node) keep(sender *child, tables []*table.Table) {
	switch {
	case !n.method.adapts():
		if sender.kept = n.store.hold(tables); sender.kept == nil {
			n.fail(table.ErrMemory)
		}
	case sender.loose == 0 && n.round.gathering.purpose != forValue:
		sender.kept = n.store.offer(tables, sender.forecast.Height)
	}
}

// include adds a table to those gathered.
func (n *Node) include(t *table.Table) {
	g := n.round.gathering
	if !n.method.adapts() { // it holds all its children's tables, so they are counted already
		g.tables = append(g.tables, t)
		return
	}
	if t.Bytes() >= worthMerging {
		if twin := slices.IndexFunc(g.tables, func(u *table.Table) bool { return slices.Equal(u.Scope(), t.Scope()) }); twin >= 0 {
			sum, err := table.Join{Tables: []*table.Table{g.tables[twin], t}, Memory: n.store}.Sum(n.ctx)
			if err != nil {
				n.fail(err)
				return
			}
			n.store.Release(g.tables[twin].Bytes())
			g.bytes -= g.tables[twin].Bytes()
			t, g.tables = sum, slices.Delete(g.tables, twin, twin+1)
		}
	}
	if !n.store.Reserve(t.Bytes()) {
		n.fail(table.ErrMemory)
		return
	}
	g.tables, g.bytes = append(g.tables, t), g.bytes+t.Bytes()
}

// fail ends the gathering for want of memory. If the context ended instead, nobody will read the reason.
func (n *Node) fail(cause error) {
	if g := n.round.gathering; errors.Is(cause, table.ErrMemory) {
		n.overflow(n.Memory.Limit())
	} else {
		g.overflow = cmp.Or(g.overflow, cause.Error())
	}
}

func (n *Node) overflow(budget int64) {
	r := n.round
	r.gathering.overflow = cmp.Or(r.gathering.overflow, fmt.Sprintf(
		"the tables at variable %s (a separator of %d variables, %.3g cells) would pass the memory budget of %s",
		n.name(), r.width, r.cells(r.width), humanize.IBytes(uint64(budget))))
}

func (n *Node) finishIfGathered() {
	r := n.round
	g := r.gathering
	if g.asked > 0 {
		return
	}
	for _, c := range n.held {
		if g.overflow != "" || n.ctx.Err() != nil {
			break
		}
		if t, err := n.tabulate(c, g.pins); err != nil {
			n.fail(err)
		} else {
			n.include(t)
		}
	}
	switch {
	case n.ctx.Err() != nil:
		n.endGathering()
	case g.purpose == forValue:
		n.chooseValues(g)
	default:
		n.answerWithUtil(g)
	}
}

// endGathering frees the gathered tables. It reports false if the context has ended, when nothing more may be sent.
func (n *Node) endGathering() bool {
	n.store.Release(n.round.gathering.bytes)
	n.round.gathering = nil
	return n.ctx.Err() == nil
}
