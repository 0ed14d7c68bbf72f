package node

import (
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// UTIL: a node joins its children's tables with its own, projects out the variables that it eliminates,
// and sends the result to its parent.

func (n *Node) onRecall(recall *codec.Recall) error {
	pins, ok := n.round.readPins(recall.Values, table.Free)
	if !ok || !n.method.adapts() || n.round.loose > 0 {
		return errInvalid
	}
	n.gather(forRecall, pins, recall.Room)
	return nil
}

func (n *Node) answerWithUtil(g *gathering) {
	r := n.round
	var tables []*table.Table
	var buckets table.Buckets
	if g.overflow == "" {
		var err error
		if tables, buckets, err = n.summarise(g); err != nil {
			n.fail(err)
		} else if smallest := r.rules.Memory; smallest > 0 && bytesOf(tables) > smallest/2 {
			// The receiver would drop the message as oversized, and the run would wait for ever.
			n.overflow(smallest)
		}
	}
	if g.overflow == "" && g.purpose == forUtil {
		n.keepIfLoose(buckets)
	}
	if !n.endGathering() {
		return
	}
	forbidden := slices.ContainsFunc(tables, func(t *table.Table) bool { return t.Rows() == 0 })
	switch {
	case g.overflow != "" && !n.method.adapts():
		n.halt(Unknown, g.overflow+"; raise --max-memory, or use --algo auto")
	case g.overflow != "":
		n.sendUtil(nil, &codec.Util{Overflow: g.overflow})
	case forbidden && g.purpose == forUtil && r.rules.Seed == 0:
		n.halt(Infeasible, n.infeasibleReason())
	default:
		n.sendUtil(tables, &codec.Util{Loose: int64(r.loose), Held: g.heldBelow + r.bucketUse})
	}
}

func (n *Node) summarise(g *gathering) ([]*table.Table, table.Buckets, error) {
	r, tables, filters := n.round, g.tables, n.filters(g.pins)
	if n.method.adapts() {
		return n.eliminateWithinLimit(tables, filters, g.purpose)
	}
	for place := len(r.variables) - 1; place > r.width; place-- {
		var err error
		if tables, err = n.eliminate(place, tables, filters); err != nil {
			return nil, nil, err
		}
	}
	applicable, _ := covered(filters, table.Union(tables...))
	join := n.join(slices.Concat(tables, applicable))
	last := join.Sum
	if slices.ContainsFunc(tables, func(t *table.Table) bool { return t.Ends(r.width) }) {
		last = join.Eliminate
	}
	util, err := last(n.ctx)
	if err != nil {
		return nil, nil, err
	}
	return []*table.Table{util}, nil, nil
}

func (n *Node) join(tables []*table.Table) table.Join {
	return table.Join{Tables: tables, Dense: !n.method.prunes, Memory: n.store}
}

// eliminate replaces the tables that end in a variable, and all others within their scope, by their projection.
func (n *Node) eliminate(place int, tables, filters []*table.Table) ([]*table.Table, error) {
	bucket, _ := bucketOf(place, tables)
	if len(bucket) == 0 {
		return tables, nil
	}
	scope := table.Union(bucket...)
	within, others := covered(tables, scope)
	applicable, _ := covered(filters, scope)
	projection, err := n.join(append(within, applicable...)).Eliminate(n.ctx)
	return append(others, projection), err
}

// bucketOf returns the tables whose last variable is at a place, and the others.
func bucketOf(place int, tables []*table.Table) (bucket, others []*table.Table) {
	for _, t := range tables {
		if t.Ends(place) {
			bucket = append(bucket, t)
		} else {
			others = append(others, t)
		}
	}
	return bucket, others
}

func (n *Node) infeasibleReason() string {
	names := hardNames(n.held)
	if len(names) == 0 {
		return fmt.Sprintf("the hard constraints below %s in the tree cannot all be satisfied", n.name())
	}
	return fmt.Sprintf("no value of %s satisfies its constraints (%s) together with the other hard constraints", n.name(), listNames(names))
}

func (n *Node) sendUtil(tables []*table.Table, util *codec.Util) {
	if n.parent == nil {
		n.lead.onUtil(tables, util)
		return
	}
	var rows int64
	for _, t := range tables {
		if util.Tables = append(util.Tables, wireTable(t)); n.method.prunes {
			rows += t.Rows()
		} else {
			rows += int64(table.Combinations(t.Scope()))
		}
	}
	n.trace.Rows = max(n.trace.Rows, rows)
	n.counts.UtilRows, n.counts.MaxUtilRows = n.counts.UtilRows+rows, max(n.counts.MaxUtilRows, rows)
	n.send(*n.parent, util)
}

func wireTable(t *table.Table) codec.Table {
	parts := t.Parts()
	wire := codec.Table{Base: parts.Base, Largest: parts.Largest, Rows: parts.Rows, Cells: wireCells(parts.Cells), Levels: parts.Levels}
	for _, dimension := range parts.Scope {
		wire.Scope = append(wire.Scope, int64(dimension.Variable))
	}
	return wire
}

func wireCells(cells table.Cells) codec.Column {
	return codec.Column{Width: int64(cells.Width), Bytes: cells.Bytes}
}

func readCells(column codec.Column) table.Cells {
	return table.Cells{Width: int(max(0, min(column.Width, 16))), Bytes: column.Bytes}
}

// readTables renumbers a child's tables for this node's cluster. No pinned variable may be in them.
func (n *Node) readTables(sender *child, wires []codec.Table, pins []int) ([]*table.Table, error) {
	tables := make([]*table.Table, len(wires))
	for i, wire := range wires {
		parts := table.Parts{Base: wire.Base, Largest: wire.Largest, Rows: wire.Rows, Cells: readCells(wire.Cells), Levels: wire.Levels}
		previous := int64(-1)
		for _, at := range wire.Scope {
			if at <= previous || at >= int64(len(sender.places)) || pins[sender.places[at]] != table.Free {
				return nil, errInvalid
			}
			parts.Scope, previous = append(parts.Scope, n.round.dimension(sender.places[at])), at
		}
		var err error
		if tables[i], err = table.Assemble(parts); err != nil {
			return nil, err
		}
	}
	return tables, nil
}
