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
		if !census.Priced {
			s.tree = coordinate.CheapTree(s.ctx, s.graph, s.rules.Root, census, s.policy)
		}
		if s.tree == nil {
			a.coordinator = coordinate.NewAnytime(s.ctx, s.out, s.local.Address, s.goal, census, s.graph)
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
		err = errors.Join(err, a.onSweep(envelope.From, envelope.Message))
	}
	return err
}

func (a *anytime) valid(order *codec.Order) bool {
	share := func(parts int64) bool { return parts >= 0 && parts <= 256 }
	units := order.Units
	switch {
	case (units != nil) != (order.Number == 1):
		return false
	case units != nil && (order.Repair == nil && order.Balance == nil || units.Decimals < 0 || units.Decimals > model.MaxDecimals || units.Bits < 0 || units.Bits > 16):
		return false
	case tasks(order) > 1, len(a.outer.local.Terms) > 0 && order.Price == nil && order.Balance == nil:
		return false
	case order.Price != nil:
		task := order.Price
		return sweep.Valid(task.Shift.Passes) && task.Shift.Passes.Seed == 0 && share(task.Shift.Momentum) && phase.ValidCount(task.Blur)
	case order.Balance != nil:
		task := order.Balance
		return sweep.Valid(task.Passes) && task.Passes.Seed == 0 && share(task.Drift) && min(task.First, task.Last, task.Noise) >= 0 && max(task.First, task.Last, task.Noise) < 1<<32
	case order.Repair != nil:
		return sweep.Valid(order.Repair.Passes) && (order.Repair.From != codec.FromTree || a.pruned.solving() != nil)
	case order.MaxSum != nil:
		return sweep.Valid(order.MaxSum.Passes) && share(order.MaxSum.Reinforcement)
	case order.Shift != nil:
		return sweep.Valid(order.Shift.Passes) && share(order.Shift.Momentum)
	case order.Prune != nil:
		return order.Prune.Slack >= 0 && order.Prune.Slack < 1<<62 && order.Prune.Bits >= 0 && order.Prune.Bits <= int64(a.graph.Bits)
	default:
		return true
	}
}

func tasks(order *codec.Order) (count int) {
	for _, given := range []bool{order.Repair != nil, order.MaxSum != nil, order.Shift != nil, order.Prune != nil, order.Price != nil, order.Balance != nil} {
		if given {
			count++
		}
	}
	return count
}

func (a *anytime) begin(units codec.Units) {
	s := a.outer
	if s.factors == nil {
		s.factors = factor.NewSource(s.ctx, s.goal.Objective, units)
	}
	a.graph = s.factors.Graph(s.local)
	a.current, a.reported, a.best = a.graph.NewAssignment(), a.graph.NewAssignment(), a.graph.NewAssignment()
	a.shifter = shift.New(a.graph, a.current)
}

// With very many nodes, the state of all phases at once would take much memory. So each is made when it is first needed.

func (a *anytime) repairing() *improve.Repair {
	if a.repair == nil {
		a.repair = improve.NewRepair(a.graph, a.current)
	}
	return a.repair
}

func (a *anytime) piecing() *improve.Piece {
	if s := a.outer; a.piece == nil {
		a.piece = improve.NewPiece(s.ctx, s.out, a.graph, a.current, s.election.Leader)
	}
	return a.piece
}

func (a *anytime) pricing() *price.Market {
	if a.market == nil {
		a.market = price.NewMarket(a.graph, a.current)
	}
	return a.market
}

// carryOut returns the sweep that an order asks for, or does at once what needs none.
func (a *anytime) carryOut(order *codec.Order) *sweep.Sweep {
	out := a.outer.out
	if a.pruned != nil && (order.Shift != nil || order.Prune != nil) {
		a.shifter.RuleOut(a.pruned.local)
	}
	switch {
	case order.Repair != nil && order.Repair.From == codec.FromTree:
		return a.repairing().Sweep(out, *order.Repair, a.pruned.solving().elimination.Chosen())
	case order.Repair != nil && order.Repair.From == codec.FromHints:
		return a.repairing().Sweep(out, *order.Repair, a.graph.Hint)
	case order.Repair != nil:
		return a.repairing().Sweep(out, *order.Repair, model.NoValue)
	case order.MaxSum != nil:
		return improve.NewMaxSum(out, a.graph, a.current, *order.MaxSum)
	case order.Shift != nil:
		return a.shifter.Sweep(out, *order.Shift)
	case order.Price != nil:
		return a.pricing().Price(out, a.shifter, *order.Price)
	case order.Balance != nil:
		return a.pricing().Balance(out, *order.Balance)
	case order.Prune != nil:
		a.pruned.release()
		a.pruned = newNarrowed(a.outer, order.Number, a.shifter.Pruned(a.narrowest(), order.Prune))
	}
	return nil
}

// narrowest returns the node's model with all that has been pruned.
func (a *anytime) narrowest() *model.Local {
	if a.pruned == nil {
		return a.outer.local
	}
	return a.pruned.narrowest()
}

func (a *anytime) onSweep(from codec.Address, message codec.Message) error {
	if a.sweep == nil {
		if a.outer.local.Sender(from) == model.Nobody || len(a.early) >= len(a.outer.local.Neighbours) {
			return phase.ErrUnexpected
		}
		a.early = append(a.early, Envelope{From: from, Message: message})
		return nil
	}
	err := a.sweep.Handle(from, message)
	a.reportIfDone()
	return err
}

func (a *anytime) reportIfDone() {
	if a.sweep != nil && a.sweep.State() != phase.Done {
		return
	}
	share := a.graph.Price(a.current)
	if a.order.Balance != nil {
		a.market.AddTo(&share)
	} else if a.order.Price != nil {
		share.Broken++ // its totals are not those of any one assignment
	}
	report := coordinate.Report{Report: codec.Report{Broken: share.Broken, Total: share.Total}, Exact: share.Exact}
	if a.order.Units != nil {
		report.Profile = a.graph.Profile()
	}
	if a.order.Units != nil || a.order.Shift != nil || a.order.Price != nil {
		report.Bound, report.Reach = a.shifter.Bound()
		if a.market != nil {
			report.Bound = factor.Add(report.Bound, a.market.Bound())
		}
	}
	a.order, a.sweep = nil, nil
	a.reported.Set(a.current)
	if a.outer.ctx.Err() == nil { // or the factors may have been cut short
		a.relay.Add(report)
	}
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
