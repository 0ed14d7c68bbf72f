package coordinate

import (
	"cmp"
	"context"
	"errors"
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
	a.out.Send(a.leader, result)
}

func (a *Anytime) order(order codec.Order, then func(Report)) {
	a.orders++
	order.Number, a.then = a.orders, then
	if a.orders == 1 {
		order.Units = &codec.Units{Decimals: int64(a.standing.scale.Decimals), Bits: int64(a.units.bits)}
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

// tree is the state of the steps on a tree of the pruned problem.
type tree struct {
	rounds   rounds
	pruning  bool // arc consistency and the survey are under way
	busy     bool
	bound    int64  // in the units of its tables
	obstacle string // why the last tree or table did not fit
}

// prune has all that is too costly forbidden. The leader's node then starts arc consistency and a survey.
func (a *Anytime) prune() {
	if a.gained {
		a.units.treeBits = a.units.fineEnough()
	}
	task := &codec.PruneTask{Slack: table.Infinite - 1, Bits: int64(a.units.treeBits)}
	if a.standing.best < table.Infinite {
		task.Slack = below(a.standing.best, a.units.bits) - 1 - a.shifted
	}
	if a.profile.Interchangeable {
		task.Precedence = a.pieces.graph.Core()
	}
	a.tree.rounds.root = codec.Address{}
	a.order(codec.Order{Prune: task}, func(Report) { a.tree.pruning = true })
}

// Pruning reports whether the nodes have pruned by cost, and the coordinator waits for [Anytime.Plan].
func (a *Anytime) Pruning() bool { return a.tree.pruning }

// onExhausted ends the run: no assignment is left that could be better than the best.
func (a *Anytime) onExhausted(from codec.Address) error {
	if !a.pieces.graph.Has(from) {
		return phase.ErrStranger
	}
	if a.standing.bound == table.Infinite {
		return nil
	}
	if !a.tree.pruning {
		return phase.ErrUnexpected
	}
	a.standing.bound = table.Infinite
	a.finish()
	return nil
}

// Plan takes the graph of the pruned problem, and hands out a tree for it if one fits.
func (a *Anytime) Plan(graph *pseudotree.Graph, root string) {
	a.tree.pruning = false
	chosen, err := graph.ForBounds(a.ctx, root, a.census, a.step.Entries, strategy.OftenHard(a.profile))
	switch {
	case errors.Is(err, pseudotree.ErrTooWide):
		a.tree.obstacle = err.Error()
	case err != nil:
		return
	default:
		chosen.HandOut(a.out, a.orders)
		a.tree.rounds.root, a.tree.bound = chosen.Root, -table.Infinite
		a.outcome.Tree = &strategy.Tree{Overview: chosen.Overview, Entries: chosen.Entries}
	}
	a.finish()
}

func (a *Anytime) onTree(message codec.Message) error {
	t, s, treeBits := &a.tree, a.standing, a.units.treeBits
	if !t.busy {
		return phase.ErrUnexpected
	}
	over, err := t.rounds.handle(message)
	if err != nil || !over {
		return err
	}
	report := t.rounds.report
	t.busy, t.obstacle, t.bound = false, cmp.Or(report.overflow, t.obstacle), max(t.bound, report.bound)
	if t.bound > -table.Infinite {
		s.bound = max(s.bound, roundUp(t.bound, treeBits))
	}
	onTree := &strategy.Outcome{
		Best: below(s.best, treeBits), Bound: t.bound, Solved: s.cost != nil, Overflow: report.overflow != "", Tables: report.tables,
		Work: report.work, Floor: report.bound,
	}
	a.outcome.OnTree = onTree
	if report.cost == nil {
		a.finish()
		return nil
	}
	claimed := report.claimed >> treeBits
	onTree.Best, onTree.Solved = below(claimed, treeBits), true
	a.order(codec.Order{Repair: &codec.RepairTask{Passes: codec.Passes{Count: 1}, From: codec.FromTree}}, a.check(claimed))
	return nil
}
