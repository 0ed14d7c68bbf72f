package node

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/improve"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/price"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/shift"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/sweep"
	"github.com/cecdpop/cecdpop/codec"
)

// anytime is the step of auto for a problem that is too wide for whole tables. Its phases come in no fixed order:
// the leader's orders choose them. A node passes straight through it if the leader sends a plan instead.
type anytime struct {
	outer       *sequence
	relay       *coordinate.Relay
	coordinator *coordinate.Anytime // at the leader
	skipped     bool

	graph *factor.Graph // from the first order on
	// The values that the phases work on, those of the last report, and those that a result has adopted.
	current, reported, best *factor.Assignment

	repair  *improve.Repair
	shifter *shift.Shifter
	piece   *improve.Piece
	market  *price.Market
	pruned  *narrowed // the phases on the problem that the last order to prune has left

	order *codec.Order // while its sweep is under way
	sweep *sweep.Sweep
	early []Envelope // of a sweep whose order has yet to come
}

func newAnytime(s *sequence) *anytime { return &anytime{outer: s} }

// Start lets the leader decide. It plans just long enough to see whether whole tables are cheap.
func (a *anytime) Start() {
	s := a.outer
	if !s.election.Leads() {
		return
	}
	census := s.election.Census
	if census.Priced && census.Version < codec.AnytimeVersion {
		s.out.Halt(Failed, "the problem has sums that need version 2 of the protocol, and some agent has only version 1")
		return
	}
	if census.Version >= codec.AnytimeVersion && !s.engine.PlanOnly {
		if f := s.follower; f != nil && !census.Priced {
			s.tree, f.branches = coordinate.LastingTree(s.ctx, s.graph, s.rules.Root, census, s.policy, f.MostWork)
			if s.tree != nil {
				f.leader = s.node
			}
		} else if !census.Priced {
			s.tree = coordinate.CheapTree(s.ctx, s.graph, s.rules.Root, census, s.policy)
		}
		if s.tree == nil {
			a.coordinator = coordinate.NewAnytime(s.ctx, commanding{s.out}, s.local.Address, s.goal, census, s.graph)
			a.coordinator.Start(s.policy)
			return
		}
	}
	a.skipped = true
}

func (a *anytime) State() phase.State {
	switch {
	case a.skipped:
		return phase.Done
	case a.graph != nil || a.coordinator != nil:
		return phase.Last
	default:
		return phase.Idle
	}
}

func (a *anytime) Handle(from codec.Address, message codec.Message) error {
	if a.relay == nil {
		a.relay = coordinate.NewRelay(a.outer.out, a.outer.local, a.outer.election)
	}
	err := a.route(from, message)
	if a.pruned != nil && a.coordinator != nil && a.coordinator.Pruning() {
		a.pruned.lead(a.coordinator)
	}
	return err
}

func (a *anytime) route(from codec.Address, message codec.Message) error {
	if a.coordinator != nil && a.coordinator.Takes(from, message) {
		return a.coordinator.Handle(from, message)
	}
	switch m := message.(type) {
	case *codec.Order:
		return a.onOrder(from, m)
	case *codec.Report:
		return a.relay.Hear(from, m)
	case *codec.Move, *codec.Belief, *codec.Shift:
		return a.onSweep(from, m)
	}
	if a.graph == nil {
		return phase.ErrUnexpected
	}
	switch m := message.(type) {
	case *codec.Result:
		return a.onResult(from, m)
	case *codec.Piece, *codec.Options, *codec.Choice, *codec.Moved, *codec.Noted, *codec.Improved:
		return a.piecing().Handle(from, m)
	}
	if a.pruned == nil {
		return phase.ErrUnexpected
	}
	return a.pruned.receive(Envelope{From: from, Message: message})
}

func (a *anytime) onOrder(from codec.Address, order *codec.Order) error {
	if err := a.relay.Admit(from); err != nil {
		return err
	}
	if order.Number != a.relay.Next() || a.outer.rules.Version < codec.AnytimeVersion {
		return phase.ErrUnexpected
	}
	if !a.valid(order) {
		return phase.ErrInvalid
	}
	a.relay.Open(order)
	if order.Units != nil {
		a.begin(*order.Units)
	}
	a.piece = nil
	if order.Resume {
		a.current.Set(a.best)
	}
	a.order, a.sweep = order, a.carryOut(order)
	if a.sweep != nil {
		a.sweep.Start()
	}
	a.reportIfDone()
	early := a.early
	a.early = nil
	var err error
	for _, envelope := range early {
		a.outer.node.meter.Heard = envelope.Checks
		err = errors.Join(err, a.onSweep(envelope.From, envelope.Message))
	}
	return err
}

func (a *anytime) onSweep(from codec.Address, message codec.Message) error {
	if a.sweep == nil {
		if a.outer.local.Sender(from) == model.Nobody || len(a.early) >= len(a.outer.local.Neighbours) {
			return phase.ErrUnexpected
		}
		a.early = append(a.early, Envelope{From: from, Message: message, Stamp: codec.Stamp{Checks: a.outer.node.meter.Heard}})
		return nil
	}
	err := a.sweep.Handle(from, message)
	a.reportIfDone()
	return err
}

func (a *anytime) onResult(from codec.Address, result *codec.Result) error {
	if err := a.relay.Admit(from); err != nil {
		return err
	}
	if result.Adopt && a.reported.Own == model.NoValue {
		return phase.ErrInvalid
	}
	err := a.outer.node.hear(result, func() int {
		a.best.Set(a.reported)
		return a.best.Own
	})
	if err != nil {
		return err
	}
	a.relay.HandDown(result)
	if result.Final {
		a.pruned.release()
	}
	return nil
}
