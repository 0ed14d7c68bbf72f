package node

import (
	"context"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Following makes auto prefer the values that the variables have, and keep its tables if the problem is narrow.
// All groups of a run must have it, or none. Its fields may differ.
type Following struct {
	// Current holds those values, and SwitchCost is what each variable here pays for leaving its own.
	Current    dcop.Assignment
	SwitchCost dcop.Cost
	// MostWork, if set, is the joined cells from which a problem counts as wide, so that it has an answer sooner.
	MostWork int64
}

// Switching counts the changes of an outcome, and their cost.
type Switching = phase.Switching

// follower is what the nodes of a following group have in common.
type follower struct {
	Following
	journal *bucket.Journal
	// The leader, if it is here, and what it keeps of the tree.
	leader   *Node
	branches *pseudotree.Branches
}

// hints returns the values to start from, in which the current ones go first.
func (f *follower) hints(start dcop.Assignment) dcop.Assignment {
	hints := make(dcop.Assignment, len(f.Current))
	maps.Copy(hints, start)
	maps.Copy(hints, f.Current)
	return hints
}

func (f *follower) steadiness(local *model.Local) bucket.Steadiness {
	s := bucket.Steadiness{Current: model.NoValue, SwitchCost: f.SwitchCost}
	if value, known := f.Current[local.Variable]; known && !local.Hidden {
		s.Current = slices.Index(local.Domain, value)
	}
	return s
}

// Revise solves again with new readings, each the index of its value. They are all that differ from those of the last
// outcome that was kept, also of sensors that the part does not have. All groups of the run must do the same.
// What the group has done since that outcome is taken back.
func (g *Group) Revise(ctx context.Context, readings map[string]int) {
	f := g.follower
	lane := g.lanes[0]
	g.ctx, lane.outbox, *lane.counts = ctx, nil, Counts{Width: lane.counts.Width, Height: lane.counts.Height}
	if g.latest.Final && !g.latest.Lasting {
		return // it has halted
	}
	g.latest = Outcome{Verdict: Verdict{Status: Unknown}}
	g.solve++
	f.journal.Begin(ctx)
	g.sensors.Undo()
	for name, reading := range readings {
		g.sensors.Set(name, reading)
	}
	if f.leader != nil {
		lane.beginStep(f.leader, 0)
		f.branches.Revise(f.leader, slices.Sorted(maps.Keys(readings)))
	}
}

// Follows reports whether the group has [Following], and an algorithm that heeds it.
func (g *Group) Follows() bool { return g.follower != nil }

// Chosen returns the values that the nodes here have chosen for a lasting outcome, which some group of the run may
// have. In the first with a solution they are all. Any other variable keeps its value.
func (g *Group) Chosen() dcop.Assignment {
	chosen := dcop.Assignment{}
	g.follower.journal.Chosen(func(variable string, value int) {
		if local := g.lanes[0].byName[variable].phases.local; !local.Hidden {
			chosen[variable] = local.Domain[value]
		}
	})
	return chosen
}

// Keep is called once that outcome is known to stand.
func (g *Group) Keep() {
	g.follower.journal.Keep()
	g.sensors.Keep()
}

// revising is the last step of followers on a narrow problem. Only the root has a verdict, so that a reading need not
// reach every node. At the root, the reviser stands in for the parent.
type revising struct {
	*bucket.Incremental
	node    *Node
	reviser *coordinate.Reviser
}

func newRevising(s *sequence) *revising {
	r, f := &revising{node: s.node}, s.follower
	elimination := bucket.NewElimination(s.engine, r, s.local, s.bucket, nil, coordinatorAddress)
	r.Incremental = bucket.NewIncremental(elimination, f.journal, s.sensors, s.election.Leader, f.steadiness(s.local))
	if s.bucket.Parent == nil {
		r.reviser = coordinate.NewReviser(s.local.Variable, s.goal, s.overview.Census)
	}
	return r
}

func (r *revising) Start() {
	if r.reviser != nil {
		r.obey(r.reviser.Frame())
	}
}

func (r *revising) State() phase.State { return phase.Running }

// Send keeps what passes between the root and the reviser off the bus.
func (r *revising) Send(to codec.Address, message codec.Message) {
	if r.reviser != nil && to == coordinatorAddress {
		r.obey(r.reviser.Handle(message))
	} else {
		r.node.Send(to, message)
	}
}

func (r *revising) Halt(status, reason string) { r.node.Halt(status, reason) }

func (r *revising) Meter() *phase.Meter { return &r.node.meter }

func (r *revising) obey(message codec.Message) {
	switch m := message.(type) {
	case *codec.Halt:
		r.Halt(m.Status, m.Reason)
	case *codec.Result:
		outcome, _ := ReadOutcome(m) // it has not crossed the bus
		outcome.Sequence = 1
		r.node.announced = append(r.node.announced, announcement{Verdict: outcome.Verdict, switching: outcome.Switching, lasting: true})
	default:
		if err := r.Handle(coordinatorAddress, m); err != nil {
			r.Halt(Failed, inconsistentTree(r.node.address.Variable, err))
		}
	}
}

// withSwitching returns a node's model with the cost of leaving its value, for a wide problem in some units.
func (f *follower) withSwitching(local *model.Local, units codec.Units) *model.Local {
	s := f.steadiness(local)
	if units.Steady {
		s.SwitchCost = s.SwitchCost.Add(dcop.Unscale(1, int(units.Decimals)))
	}
	if s.Current == model.NoValue || s.SwitchCost == (dcop.Cost{}) {
		return local
	}
	steady := *local
	steady.Constraints = append(slices.Clip(local.Constraints), local.Switch(s.Current, model.Penalty(local.Objective, s.SwitchCost)))
	return &steady
}

// switching returns a node's share of the switching, if it takes the value at an index.
func (f *follower) switching(local *model.Local, value int) *codec.Switching {
	if s := f.steadiness(local); s.Current != model.NoValue && s.Current != value {
		return Switching{Changes: 1, Cost: s.SwitchCost}.Wire()
	}
	return nil
}
