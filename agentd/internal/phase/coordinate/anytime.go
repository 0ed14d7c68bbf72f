package coordinate

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Anytime leads a problem that is too wide for whole tables, from the leader of the election. It carries out the steps of
// a [strategy.Strategy], so that there is an assignment and a bound long before there is a tree.
type Anytime struct {
	ctx    context.Context
	out    phase.Outbox
	leader codec.Address
	census codec.Echo

	standing *standing
	units    units
	strategy strategy.Strategy
	step     strategy.Step
	outcome  strategy.Outcome // of that step, so far

	orders  int64
	then    func(Report) // takes the report on the last order
	profile codec.Profile
	atBest  bool  // the nodes' current values are the best
	shifted int64 // the bound of the last shift, in the units of sweeps
	gained  bool  // shifting has raised the bound

	pieces *pieces
	tree   tree
}

// NewAnytime returns the coordinator of a problem with some graph. Ending ctx makes it give up planning.
func NewAnytime(ctx context.Context, out phase.Outbox, leader codec.Address, goal Goal, census codec.Echo, graph *pseudotree.Graph) *Anytime {
	a := &Anytime{ctx: ctx, out: out, leader: leader, census: census, standing: newStanding(goal, census), pieces: newPieces(out, graph, census.Memory)}
	if goal.Steady && census.Hinted {
		census.Magnitude++ // for the changes
		a.standing.countChanges(census)
	}
	a.units = newUnits(census, a.standing.scale.Decimals)
	a.tree.rounds = rounds{out: out, census: census}
	return a
}

// Start gives the first order.
func (a *Anytime) Start(policy strategy.Policy) {
	a.strategy, a.step = policy.Begin(a.census)
	a.take()
}

// Takes reports whether a message that has reached the leader is for the coordinator, and not for the leader's own node.
func (a *Anytime) Takes(from codec.Address, message codec.Message) bool {
	switch message.(type) {
	case *codec.Report:
		return from == a.leader
	case *codec.Improved:
		return a.pieces.tops[from]
	case *codec.Util, *codec.Answer, *codec.Total:
		return from == a.tree.rounds.root
	case *codec.Exhausted:
		return true
	default:
		return false
	}
}

// Handle deals with a message that the coordinator takes.
func (a *Anytime) Handle(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Report:
		report, err := readReport(m)
		if err != nil || a.then == nil {
			return cmp.Or(err, phase.ErrUnexpected)
		}
		then := a.then
		a.then = nil
		then(report)
		return nil
	case *codec.Improved:
		if err := a.pieces.hear(from, m); err != nil {
			return err
		}
		a.nextPiece()
		return nil
	case *codec.Exhausted:
		return a.onExhausted(from)
	default:
		return a.onTree(message)
	}
}

func (a *Anytime) take() {
	a.outcome = strategy.Outcome{}
	step := a.step
	passes := codec.Passes{Count: step.Passes, Seed: step.Seed, Ceiling: a.units.ceiling(a.profile.Vectors)}
	switch step.Action {
	case strategy.Repair:
		passes.Ceiling = 0
		a.order(codec.Order{Repair: &codec.RepairTask{Passes: passes, From: step.From}}, a.afterSweep)
	case strategy.MaxSum:
		a.order(codec.Order{MaxSum: &codec.MaxSumTask{Passes: passes, Reinforcement: step.Share}}, a.afterSweep)
	case strategy.Shift:
		a.order(codec.Order{Shift: &codec.ShiftTask{Passes: passes, Momentum: step.Share}}, a.afterSweep)
	case strategy.Price:
		passes.Seed, passes.Ceiling = 0, a.units.priceCeiling(a.profile.Vectors)
		a.order(codec.Order{Price: &codec.PriceTask{Shift: codec.ShiftTask{Passes: passes, Momentum: step.Share}, Blur: step.Try.Noise}}, a.afterSweep)
	case strategy.Balance:
		passes.Seed, passes.Ceiling = 0, a.units.priceCeiling(a.profile.Vectors)
		a.order(codec.Order{Resume: step.Resume, Balance: &codec.BalanceTask{
			Passes: passes, From: step.From, Seed: step.Seed, First: step.Try.First, Last: step.Try.Last, Noise: step.Try.Noise, Drift: step.Try.Drift,
		}}, a.afterSweep)
	case strategy.Pieces:
		a.startPieces()
	case strategy.Replan:
		a.prune()
	case strategy.GiveUp:
		a.giveUp()
	default:
		a.tree.busy = true
		a.tree.rounds.take(step, below(a.standing.best, a.units.treeBits))
	}
}

func (a *Anytime) giveUp() {
	result := a.standing.stop(cmp.Or(a.tree.obstacle, pseudotree.ErrTooWide.Error()))
	if a.census.Priced {
		result.Cause, result.Reason = codec.CauseStalled, "the sums are too wide for a proof, and the search has stopped improving"
	}
	if result.Status == phase.Optimal {
		result.Cause, result.Reason = "", ""
	}
	a.out.Send(a.leader, result)
}

func (a *Anytime) order(order codec.Order, then func(Report)) {
	a.orders++
	order.Number, a.then = a.orders, then
	if a.orders == 1 {
		order.Units = &codec.Units{Decimals: int64(a.standing.scale.Decimals), Bits: int64(a.units.bits), Steady: a.standing.unit > 0}
	}
	a.out.Send(a.leader, &order)
}

func (a *Anytime) afterSweep(report Report) {
	if report.Profile != nil {
		a.profile, a.outcome.Profile = *report.Profile, report.Profile
	}
	if report.Profile != nil || a.step.Action == strategy.Shift || a.step.Action == strategy.Price {
		bound := roundUp(report.Bound, a.units.bits)
		if bound > a.units.magnitude+a.standing.roundingError {
			bound = table.Infinite // no assignment costs that much
		}
		a.gained = a.gained || report.Profile == nil && bound > a.standing.bound
		a.shifted, a.standing.bound = report.Bound, max(a.standing.bound, bound)
		a.outcome.Shifted = &strategy.Shifted{Bound: bound, Reach: report.Reach >> a.units.bits}
	}
	a.finishWith(report, report.Total>>a.units.bits)
}

// finishWith ends a step in which the nodes have taken values for which some total is claimed.
func (a *Anytime) finishWith(report Report, claimed int64) {
	a.outcome.Broken, a.atBest = report.Broken > 0, false
	if report.Broken == 0 && claimed < a.standing.best {
		adopted, err := a.standing.offer(report.Exact, claimed)
		if err != nil {
			a.out.Halt(phase.Failed, err.Error())
			return
		}
		if adopted {
			a.standing.switching = report.switching()
		}
		a.outcome.Improved, a.atBest = adopted, adopted
	}
	a.finish()
}

// check is finishWith for values that tables have promised to be better than the best.
func (a *Anytime) check(claimed int64) func(Report) {
	return func(report Report) {
		if report.Broken > 0 || report.Total != claimed<<a.units.bits {
			a.out.Halt(phase.Failed, fmt.Sprintf("the assignment breaks %d constraints and costs %s, but the agents' tables gave %s",
				report.Broken, report.Exact, a.standing.scale.Cost(claimed)))
			return
		}
		a.finishWith(report, claimed)
	}
}

// finish tells everyone what has improved, and takes the next step unless that is the end.
func (a *Anytime) finish() {
	s, o := a.standing, &a.outcome
	if !o.Improved { // or its values would never be told
		s.heedRival(a.census.Magnitude)
	}
	o.Best, o.Bound, o.Solved = s.best, s.bound, s.cost != nil
	if result := s.news(o.Improved, a.leader.Variable); result != nil {
		a.out.Send(a.leader, result)
		if result.Final {
			return
		}
	}
	a.strategy, a.step = a.strategy.Next(*o)
	a.take()
}

func (a *Anytime) startPieces() {
	a.pieces.gain, a.pieces.work = 0, 0
	if a.atBest {
		a.nextPiece()
		return
	}
	a.order(codec.Order{Resume: true}, func(Report) {
		a.atBest = true
		a.nextPiece()
	})
}

// nextPiece goes on once the last piece is over, and after all of them has the values priced if they have changed.
func (a *Anytime) nextPiece() {
	for len(a.pieces.tops) == 0 && a.step.Passes > 0 && a.ctx.Err() == nil {
		a.step.Passes--
		a.pieces.handOut(a.ctx, a.step.IBound, a.step.Seed+a.step.Passes)
	}
	a.outcome.Work = a.pieces.work
	switch {
	case len(a.pieces.tops) > 0 || a.ctx.Err() != nil:
	case a.pieces.gain == 0:
		a.finish()
	default:
		a.order(codec.Order{}, a.check(a.standing.adopted-a.pieces.gain))
	}
}
