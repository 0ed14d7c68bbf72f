// Package coordinate leads a run to its verdict. It keeps the best cost and the best bound, asks package strategy for
// each next step, sets the nodes to it, and tells them what has improved.
//
// It assumes the census of the election. It sees totals and bounds, never a constraint. Each assignment is priced
// again from the constraints themselves, and a total that differs from the tables' claim fails the run.
//
// Say that a round with mini-buckets gives the estimate 17. The coordinator asks for a search, which answers with a
// solution of regret 4 and a floor of 1. It has the values handed down, checks that they cost 21, and announces the
// cost 21 with the bound 18. A later search for a total below 21 finds none, and the result is final.
package coordinate

import (
	"context"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// CheapTree returns a tree on which whole tables are cheap, or nil. It gives up each order as soon as that is hopeless,
// so it is quick however wide the graph is.
func CheapTree(ctx context.Context, graph *pseudotree.Graph, root string, census codec.Echo, policy strategy.Policy) *pseudotree.Tree {
	tree, err := graph.Cheapest(ctx, root, census, cheapLimits(census))
	if err != nil || !policy.Narrow(tree.Overview) {
		return nil
	}
	return tree
}

func cheapLimits(census codec.Echo) ordering.Limits {
	const hopeful = 16 // random orders may gain this much on the first ones
	limits := pseudotree.Effort(strategy.MostEntries(census))
	limits.Work = hopeful * strategy.CheapWork
	return limits
}

// Coordinator leads the rounds on one pseudo-tree, from its root. A named algorithm, and auto wherever whole tables are
// cheap, has one round and no search.
type Coordinator struct {
	out      phase.Outbox
	root     codec.Address
	standing *standing
	rounds   rounds
	ladder   strategy.Ladder
	first    strategy.Step
}

// New returns the coordinator of a tree. Unless it adapts, the one round has no i-bound.
func New(out phase.Outbox, root codec.Address, goal Goal, tree codec.Overview, adapts bool) *Coordinator {
	c := &Coordinator{out: out, root: root, standing: newStanding(goal, tree.Census)}
	c.rounds = rounds{out: out, root: root, census: tree.Census, rules: codec.Round{Decimals: int64(c.standing.scale.Decimals)}}
	if adapts {
		c.ladder, c.first = strategy.NewLadder(tree)
	}
	return c
}

// Start opens the first round.
func (c *Coordinator) Start() { c.rounds.take(c.first, c.standing.best) }

// Handle takes what the root would send to a parent.
func (c *Coordinator) Handle(message codec.Message) error {
	over, err := c.rounds.handle(message)
	if err != nil || !over {
		return err
	}
	s, report := c.standing, c.rounds.report
	s.bound = max(s.bound, report.bound)
	outcome := strategy.Outcome{Overflow: report.overflow != "", Tables: report.tables, Work: report.work}
	if report.cost != nil {
		outcome.Improved, err = s.offer(*report.cost, report.claimed)
		if err != nil {
			c.out.Halt(phase.Failed, err.Error())
			return nil
		}
	}
	outcome.Best, outcome.Bound, outcome.Solved = s.best, s.bound, s.cost != nil
	if !outcome.NeedsSearch() && !outcome.Overflow {
		if result := s.news(outcome.Improved, c.root.Variable); result != nil {
			c.out.Send(c.root, result)
			if result.Final {
				return nil
			}
		}
	}
	var step strategy.Step
	c.ladder, step = c.ladder.Next(outcome)
	if step.Action == strategy.GiveUp {
		c.out.Halt(phase.Unknown, report.overflow)
	} else {
		c.rounds.take(step, s.best)
	}
	return nil
}
