package bucket

import (
	"errors"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// gather collects the tables of the node's bucket, and asks the children for those that it has not kept.
func (e *Elimination) gather(goal purpose, context model.Context, room int64) {
	g := &gathering{engine: e.engine, purpose: goal, context: context}
	e.round.gathering = g
	for i := range e.children {
		c := &e.children[i]
		kept := e.engine.store.tablesOf(c.kept)
		if kept == nil {
			g.queue = append(g.queue, c)
			continue
		}
		for _, t := range kept {
			g.include(t.Slice(context))
		}
	}
	for range g.shareRoom(room, e.mostPeak()) {
		e.askNextChild(g)
	}
	e.finishIfGathered(g)
}

// mostPeak corrects the forecasts, which are of whole tables, for a round in which a node has a few mini-buckets.
// Version 1 of the protocol leaves them as they are.
func (e *Elimination) mostPeak() int64 {
	const tablesAtOnce = 8 * table.Copies
	if limit := e.round.rules.Limit; e.bucket.Narrowed && limit > 0 {
		return model.Capped(float64(limit) * tablesAtOnce * table.UsualCellBytes)
	}
	return math.MaxInt64
}

func (e *Elimination) askNextChild(g *gathering) {
	if len(g.queue) == 0 || g.failure != nil {
		return
	}
	c := g.queue[0]
	g.queue, g.asked, c.owes = g.queue[1:], g.asked+1, owesUtil
	if g.purpose == forUtil {
		e.out.Send(c.Address, e.frameFor(c, g.roomFor(c)))
	} else {
		e.out.Send(c.Address, &codec.Recall{Values: g.context.At(c.places), Room: g.roomFor(c)})
	}
}

func (e *Elimination) onRecall(recall *codec.Recall) error {
	context, ok := e.round.ReadContext(recall.Values, table.Free)
	if !ok || !e.engine.Adapts || e.round.inexact > 0 {
		return phase.ErrInvalid
	}
	e.gather(forRecall, context, recall.Room)
	return nil
}

func (e *Elimination) onUtil(sender *child, util *codec.Util) error {
	g := e.round.gathering
	tables, err := e.readTables(sender, util.Tables, g.context)
	if err != nil {
		return err
	}
	if !phase.ValidCount(util.Loose) || util.Held < 0 || util.Loose > 0 && (g.purpose != forUtil || !e.engine.Adapts) {
		return phase.ErrInvalid
	}
	sender.owes = owesNothing
	if g.purpose == forUtil {
		sender.inexact, g.heldBelow = int(util.Loose), model.AddCapped(g.heldBelow, util.Held)
	}
	if util.Overflow != "" {
		g.fail(errors.New(util.Overflow))
	}
	if g.failure == nil {
		e.keep(g, sender, tables)
		for _, t := range tables {
			g.include(t)
		}
	}
	g.asked--
	e.askNextChild(g)
	e.finishIfGathered(g)
	return nil
}

// readTables returns a child's tables, which may have only the variables of its separator that a context leaves free.
func (e *Elimination) readTables(sender *child, wires []codec.Table, context model.Context) ([]*table.Table, error) {
	return ReadTables(wires, func(at int64) (table.Dimension, bool) {
		if at >= int64(len(sender.places)) || context[sender.places[at]] != table.Free {
			return table.Dimension{}, false
		}
		return e.round.Dimension(sender.places[at]), true
	})
}

// keep saves a child's tables for the VALUE phase.
func (e *Elimination) keep(g *gathering, sender *child, tables []*table.Table) {
	switch {
	case !e.engine.Adapts:
		sender.kept = e.engine.store.hold(tables)
		if sender.kept == nil {
			g.fail(table.ErrMemory)
		}
	case sender.inexact == 0 && g.purpose != forValue:
		sender.kept = e.engine.store.offer(tables, sender.Forecast.Height)
	}
}

func (e *Elimination) finishIfGathered(g *gathering) {
	if g.asked > 0 {
		return
	}
	r, ctx := e.round, e.engine.ctx
	scale := model.Scale{Objective: e.local.Objective, Decimals: int(r.rules.Decimals)}
	for _, c := range e.bucket.Held {
		if g.failure != nil || ctx.Err() != nil {
			break
		}
		if t, err := e.local.Tabulate(c, r.Cluster, g.context, scale, e.engine.store); err != nil {
			g.fail(err)
		} else {
			g.include(t)
		}
	}
	switch {
	case ctx.Err() != nil:
		e.endGathering()
	case g.purpose == forValue:
		e.chooseValues(g)
	default:
		e.answerWithUtil(g)
	}
}

// endGathering frees the gathered tables. It reports false if the run has been stopped, when nothing more may be sent.
func (e *Elimination) endGathering() bool {
	e.round.gathering.release()
	e.round.gathering = nil
	return e.engine.ctx.Err() == nil
}

// explain says why a gathering has failed.
func (r *round) explain(g *gathering) string {
	if errors.Is(g.failure, table.ErrMemory) {
		return r.overflow(g.engine.store.account.Limit()).Error()
	}
	return g.failure.Error()
}

func (r *round) overflow(budget int64) error {
	return fmt.Errorf("the tables at variable %s (a separator of %d variables, %.3g cells) would pass the memory budget of %s",
		r.Variables[r.self].Name, r.Width, r.Cells(r.Width), humanize.IBytes(uint64(budget)))
}
