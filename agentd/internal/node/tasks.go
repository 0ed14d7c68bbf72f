package node

import (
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

// How the anytime step checks the task of an order, hands it to its phase, and reports on it.

func (a *anytime) valid(order *codec.Order) bool {
	share := func(parts int64) bool { return parts >= 0 && parts <= 256 }
	units := order.Units
	switch {
	case (units != nil) != (order.Number == 1):
		return false
	case units != nil && (order.Repair == nil && order.Balance == nil || units.Decimals < 0 || units.Decimals > model.MaxDecimals || units.Bits < 0 || units.Bits > 16):
		return false
	case countTasks(order) > 1, len(a.outer.local.Terms) > 0 && order.Price == nil && order.Balance == nil:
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

func countTasks(order *codec.Order) (count int) {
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
	local := s.local
	if s.follower != nil {
		local = s.follower.withSwitching(local, units)
	}
	a.graph = s.factors.Graph(local)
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
	if f := a.outer.follower; f != nil {
		report.Switching = f.switching(a.outer.local, a.current.Own)
	}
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
