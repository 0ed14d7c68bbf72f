package coordinate

import (
	"cmp"
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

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
