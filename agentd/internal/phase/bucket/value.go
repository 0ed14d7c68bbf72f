package bucket

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// VALUE: given its separator's values, a node chooses the best for the variables that it eliminated, the first of
// equals, and hands each child its own separator's. An inexact node takes its value from the search's witness.
// The cost of the constraints then comes back up, in the problem's own numbers.

// tally adds up the costs of a subtree.
type tally struct {
	cost    dcop.Cost
	awaited int
}

func (e *Elimination) onValue(value *codec.Value) error {
	r := e.round
	context, ok := r.ReadContext(value.Values, 0)
	if !ok || len(value.Witness) != r.inexact {
		return phase.ErrInvalid
	}
	switch {
	case r.inexact > 0:
		if value.Witness[0] < 0 || value.Witness[0] >= int64(len(r.Variables[r.self].Values)) {
			return phase.ErrInvalid
		}
		context[r.self] = int(value.Witness[0])
		e.handDownValues(context, value.Witness[1:])
	case slices.Contains(context, table.Free):
		e.gather(forValue, context, r.room)
	default:
		e.handDownValues(context, nil)
	}
	return nil
}

func (e *Elimination) chooseValues(g *gathering) {
	if g.failure == nil {
		g.fail(e.joiner(nil).chooseBest(e.round.Cluster, g.tables, g.context))
	}
	switch {
	case !e.endGathering():
	case g.failure != nil:
		e.out.Halt(phase.Unknown, e.round.explain(g))
	default:
		e.handDownValues(g.context, nil)
	}
}

func (e *Elimination) handDownValues(context model.Context, witness []int64) {
	r := e.round
	e.forgetChildren()
	e.chosen = r.Variables[r.self].Values[context[r.self]]
	r.tally = &tally{awaited: len(e.children)}
	for _, c := range e.bucket.Held {
		r.tally.cost = r.tally.cost.Add(e.local.CostIn(c, r.Cluster, context))
	}
	for i := range e.children {
		c := &e.children[i]
		e.out.Send(c.Address, &codec.Value{Values: context.At(c.places), Witness: witness[:c.inexact]})
		witness, c.owes = witness[c.inexact:], owesTotal
	}
	e.reportIfTallied()
}

func (e *Elimination) onTotal(sender *child, total *codec.Total) error {
	cost, err := model.ParseTotal(total.Cost)
	if err != nil {
		return err
	}
	t := e.round.tally
	t.cost, t.awaited, sender.owes = t.cost.Add(cost), t.awaited-1, owesNothing
	e.reportIfTallied()
	return nil
}

func (e *Elimination) reportIfTallied() {
	if t := e.round.tally; t.awaited == 0 {
		e.round.tally = nil
		e.out.Send(e.parent, &codec.Total{Cost: t.cost.String()})
	}
}
