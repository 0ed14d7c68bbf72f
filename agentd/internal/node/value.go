package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// VALUE: given its separator's values, a node chooses the best for the variables that it eliminated, the first of
// equals, and hands each child its own separator's. A loose node takes its value from the search's witness.
// The cost of the constraints then comes back up, in the problem's own numbers.

// tally adds up the costs of a subtree.
type tally struct {
	cost    dcop.Cost
	awaited int
}

func (n *Node) onValue(value *codec.Value) error {
	r := n.round
	pins, ok := r.readPins(value.Values, 0)
	if !ok || len(value.Witness) != r.loose {
		return errInvalid
	}
	switch {
	case r.loose > 0:
		if value.Witness[0] < 0 || value.Witness[0] >= int64(len(r.variables[r.self].values)) {
			return errInvalid
		}
		pins[r.self] = int(value.Witness[0])
		n.handDownValues(pins, value.Witness[1:])
	case slices.Contains(pins, table.Free):
		n.gather(forValue, pins, r.room)
	default:
		n.handDownValues(pins, nil)
	}
	return nil
}

func (n *Node) chooseValues(g *gathering) {
	if g.overflow == "" {
		if err := n.pinBest(g.tables, g.pins); err != nil {
			n.fail(err)
		}
	}
	switch {
	case !n.endGathering():
	case g.overflow != "":
		n.halt(Unknown, g.overflow)
	default:
		n.handDownValues(g.pins, nil)
	}
}

// pinBest eliminates the free variables from the last to the second, and then chooses them from the first on.
func (n *Node) pinBest(tables []*table.Table, pins []int) (err error) {
	r := n.round
	buckets := make([][]*table.Table, len(r.variables)-r.width)
	for place := len(r.variables) - 1; place >= r.width; place-- {
		if buckets[place-r.width], _ = bucketOf(place, tables); place > r.width {
			if tables, err = n.eliminate(place, tables, nil); err != nil {
				return err
			}
		}
	}
	for i, bucket := range buckets {
		place, best, lowest := r.width+i, 0, int64(table.Infinite)
		for pins[place] = 0; pins[place] < len(r.variables[place].values); pins[place]++ {
			if cost := costAt(bucket, pins); cost < lowest {
				best, lowest = pins[place], cost
			}
		}
		pins[place] = best
	}
	return nil
}

func costAt(tables []*table.Table, pins []int) (sum int64) {
	for _, t := range tables {
		cost := t.At(pins)
		if cost == table.Infinite {
			return cost
		}
		sum += cost
	}
	return sum
}

func (n *Node) handDownValues(pins []int, witness []int64) {
	r := n.round
	n.forgetChildren()
	n.chosen = r.variables[r.self].values[pins[r.self]]
	r.tally = &tally{awaited: len(n.children)}
	for _, c := range n.held {
		r.tally.cost = r.tally.cost.Add(c.table.At(n.viewOf(c, pins).indices...))
	}
	for c := range n.eachChild {
		n.send(c.Address, &codec.Value{Values: valuesAt(c.places, pins), Witness: witness[:c.loose]})
		witness, c.owes = witness[c.loose:], owesTotal
	}
	n.reportIfTallied()
}

func (n *Node) onTotal(total *codec.Total) error {
	cost, err := dcop.Forbidden(), error(nil)
	if total.Cost != cost.String() {
		if cost, err = dcop.ParseCost(total.Cost); err != nil {
			return err
		}
	}
	t := n.round.tally
	t.cost, t.awaited = t.cost.Add(cost), t.awaited-1
	n.reportIfTallied()
	return nil
}

func (n *Node) reportIfTallied() {
	t := n.round.tally
	if t.awaited > 0 {
		return
	}
	if n.round.tally = nil; n.parent != nil {
		n.send(*n.parent, &codec.Total{Cost: t.cost.String()})
	} else {
		n.lead.onTotal(t.cost)
	}
}
