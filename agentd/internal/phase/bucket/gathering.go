package bucket

import (
	"cmp"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// gathering collects a node's own tables and those of its children, in some context.
// Where the children's subtrees would not fit in the room together, they take turns, the largest first.
type gathering struct {
	engine  *Engine
	purpose purpose
	context model.Context
	tables  []*table.Table
	bytes   int64 // reserved for them
	merged  int   // into others on arrival, and still checks of the join

	queue   []*child // still to be asked
	asked   int      // and not yet answered
	roomFor func(*child) int64

	heldBelow int64 // see codec.Util
	failure   error // the first; usually a lack of memory
}

type purpose uint8

const (
	forUtil purpose = iota
	forRecall
	forValue
)

// worthMerging is the size from which a table is added to another of the same scope at once, to save memory.
const worthMerging = 16 << 10

// shareRoom decides how much room each child gets, and returns how many may work at once. No child needs more than mostPeak.
func (g *gathering) shareRoom(room, mostPeak int64) (lanes int) {
	var load, peak int64
	for _, c := range g.queue {
		load, peak = model.AddCapped(load, max(c.Forecast.Load, 0)), max(peak, min(c.Forecast.Peak, mostPeak))
	}
	if load <= room {
		g.roomFor = func(c *child) int64 { return c.Forecast.Load }
		return len(g.queue)
	}
	slices.SortStableFunc(g.queue, func(a, b *child) int { return cmp.Compare(b.Forecast.Load, a.Forecast.Load) })
	lanes = int(max(1, min(room/max(peak, 1), int64(len(g.queue)))))
	g.roomFor = func(*child) int64 { return room / int64(lanes) }
	if lanes == len(g.queue) {
		spare := float64(max(0, room-peak*int64(lanes))) / float64(max(load, 1))
		g.roomFor = func(c *child) int64 { return min(room, peak) + model.Capped(spare*float64(c.Forecast.Load)) }
	}
	return lanes
}

// include adds a table to those gathered.
func (g *gathering) include(t *table.Table) {
	store := g.engine.store
	if !g.engine.Adapts { // it holds all its children's tables, so they are counted already
		g.tables = append(g.tables, t)
		return
	}
	if t.Bytes() >= worthMerging {
		if twin := slices.IndexFunc(g.tables, func(u *table.Table) bool { return slices.Equal(u.Scope(), t.Scope()) }); twin >= 0 {
			sum, err := table.Join{Tables: []*table.Table{g.tables[twin], t}, Memory: store}.Sum(g.engine.ctx)
			if err != nil {
				g.fail(err)
				return
			}
			store.Release(g.tables[twin].Bytes())
			g.bytes -= g.tables[twin].Bytes()
			t, g.tables, g.merged = sum, slices.Delete(g.tables, twin, twin+1), g.merged+1
		}
	}
	if !store.Reserve(t.Bytes()) {
		g.fail(table.ErrMemory)
		return
	}
	g.tables, g.bytes = append(g.tables, t), g.bytes+t.Bytes()
}

// fail ends the gathering, unless err is nil or it has failed before.
func (g *gathering) fail(err error) {
	if g.failure == nil {
		g.failure = err
	}
}

// release frees the gathered tables.
func (g *gathering) release() {
	g.engine.store.Release(g.bytes)
	g.bytes = 0
}
