package bucket

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// A round begins with a frame from the parent. It fixes the order of the separator and the values in play, so that
// the tables of parent and child line up and are never transposed.

// round is a node's state from one frame to the next.
type round struct {
	*model.Cluster
	rules codec.Round
	self  int // the place of the node's own variable
	room  int64
	heavy bool // see heavyJoin

	gathering *gathering
	tally     *tally

	inexact         int           // the nodes of the subtree whose UTIL message is only a bound
	miniBuckets     table.Buckets // kept for the search if this is one of them
	miniBucketBytes int64
}

func (e *Elimination) onFrame(frame *codec.Frame) error {
	r, ok := e.readFrame(frame)
	if !ok || e.round == nil && !e.takeFirstFrame(r, frame) {
		return phase.ErrInvalid
	}
	e.engine.enter(e, r.rules.Number)
	e.round = r
	if r.heavy {
		e.engine.turn.Lock()
		defer e.engine.turn.Unlock()
	}
	if !e.engine.PlanOnly {
		e.gather(forUtil, r.FreeContext(), frame.Room)
		return nil
	}
	for i := range e.children {
		e.out.Send(e.children[i].Address, e.frameFor(&e.children[i], 0))
	}
	return nil
}

func (e *Elimination) readFrame(frame *codec.Frame) (*round, bool) {
	rules, first := frame.Round, e.round == nil
	switch {
	case rules.Decimals < 0, rules.Decimals > model.MaxDecimals, rules.Limit < 0, !phase.ValidCount(frame.Depth),
		!first && rules.Number <= e.round.rules.Number,
		!e.engine.Adapts && (rules.Limit > 0 || !first),
		rules.Seed != 0 && (first || rules.Limit == 0):
		return nil, false
	}
	variables := make([]model.Variable, 0, len(frame.Separator)+len(e.bucket.Eliminated))
	for _, wire := range frame.Separator {
		v, ok := model.ParseVariable(wire)
		if !ok {
			return nil, false
		}
		variables = append(variables, v)
	}
	cluster := model.NewCluster(append(variables, e.bucket.Eliminated...), len(variables))
	r := &round{Cluster: cluster, rules: rules, self: cluster.Find(e.local.Variable), room: frame.Room}
	if r.self < 0 || r.Variables[r.self].Size != len(e.local.Domain) {
		return nil, false
	}
	if rules.Seed != 0 {
		r.Variables[r.self] = neighbourhood(e.bucket.Eliminated[0], e.best, e.bucket.Crowd, rules)
	}
	r.heavy = r.Cells(len(r.Variables)) >= heavyJoin && (rules.Limit == 0 || float64(rules.Limit)*float64(len(e.local.Domain)) >= heavyJoin)
	sameVariable := func(a, b model.Variable) bool { return a.Name == b.Name && a.Size == b.Size }
	return r, first || slices.EqualFunc(r.Variables, e.round.Variables, sameVariable)
}

// takeFirstFrame settles all that stays the same in later rounds. It reports false if the frame lacks a variable.
func (e *Elimination) takeFirstFrame(r *round, frame *codec.Frame) bool {
	for _, v := range r.Variables {
		if other := e.local.Neighbour(v.Name); other != nil && other.Size != v.Size {
			return false
		}
	}
	tableWork := r.Cells(len(r.Variables))
	for i := range e.children {
		c := &e.children[i]
		c.places = make([]int, len(c.Separator))
		for j, name := range c.Separator {
			c.places[j] = r.Find(name)
		}
		slices.Sort(c.places)
		if len(c.places) > 0 && c.places[0] < 0 {
			return false
		}
		tableWork += float64(c.Forecast.Load)
	}
	if e.engine.Adapts {
		e.bucket.Held = heldOnPlannedTree(e.local, r.Cluster)
	}
	if slices.ContainsFunc(e.bucket.Held, func(c *model.Constraint) bool { return !spans(e.local, r.Cluster, c) }) {
		return false
	}
	if e.engine.Prunes {
		relations, ok := prune.NewScope(e.local, r.Cluster, e.reachable, frame.Relations)
		if !ok {
			return false
		}
		e.relations, e.reachable = relations, nil
	}
	if e.engine.Adapts {
		var checks float64
		e.relations, checks = e.relations.Tighten(r.Cluster, tableWork)
		e.out.Meter().Count(checks)
	}
	e.recordPlace(r, int(frame.Depth))
	return true
}

func (e *Elimination) frameFor(c *child, room int64) *codec.Frame {
	r := e.round
	frame := &codec.Frame{Depth: int64(e.trace.Depth + 1), Separator: make([]codec.Variable, len(c.places)), Room: room, Round: r.rules}
	for i, place := range c.places {
		frame.Separator[i] = r.Variables[place].Wire()
	}
	if !c.framed && e.engine.Adapts {
		frame.Relations, c.framed = e.relations.Among(c.places), true
	}
	return frame
}

// neighbourhood is a variable in a round of large-neighbourhood search. It keeps its best value and a random share of
// the others, such that the widest table that has it, of crowd bits, is about as large as the round's i-bound.
// Odd seeds keep all or none, and even seeds keep some.
func neighbourhood(whole model.Variable, best int, crowd int64, rules codec.Round) model.Variable {
	room := int64(bits.Len64(uint64(rules.Limit)))
	if crowd <= room {
		return whole
	}
	random := rand.New(rand.NewPCG(uint64(rules.Seed), model.Hash(whole.Name)))
	keep := 1
	if rules.Seed%2 == 0 {
		keep <<= (int64(bits.Len(uint(len(whole.Values)-1)))*room + random.Int64N(crowd)) / crowd
	} else if random.Int64N(crowd) < room {
		return whole
	}
	live := relation.NewSet(whole.Size)
	live.Add(best)
	for _, rank := range random.Perm(len(whole.Values)) {
		if whole.Values[rank] != best && keep > 1 {
			live.Add(whole.Values[rank])
			keep--
		}
	}
	return model.NewVariable(whole.Name, whole.Size, live)
}
