// Package search finds the values of the nodes whose UTIL messages were only lower bounds, and raises those bounds.
//
// It is AND/OR branch and bound with the mini-bucket heuristic (Marinescu and Dechter, "AND/OR branch-and-bound search
// for combinatorial optimization in graphical models", 2009), in batches so that a message carries many rows. It assumes
// that the round's UTIL phase is over, and that each inexact node has kept its mini-buckets.
//
// A row's regret is the subtree's true cost less the bound that it sent. The parent sends rows of the separator, each
// with a slack. The node extends each with its own values, drops those whose regret has used up the slack, and asks its
// inexact children about the rest, one child after another. Exact subtrees have no regret, so the search never enters them.
//
// Say that for some row, one mini-bucket of x costs [0 3] and the other [4 1], as x is 0 or 1. The bound was 0 + 1, and
// the true sums are [4 4], so both values have a regret of 3. With a slack of 3 or less, the node answers that there is
// no solution and that 3 is the floor. With more, it asks its children about both, with 3 less slack.
package search

import (
	"context"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Bounds is what an inexact node has left from a round's UTIL phase.
type Bounds struct {
	// Cluster is the separator, and then the node's own variable.
	Cluster *model.Cluster
	Buckets table.Buckets
	// Inexact counts the inexact nodes of the subtree, this one included.
	Inexact  int
	Parent   codec.Address
	Children []Child // the inexact ones, by name
}

// Child is an inexact child.
type Child struct {
	codec.Address
	Places  []int // of its separator within the cluster
	Inexact int
}

func (b *Bounds) size() int { return len(b.Cluster.Variables[b.Cluster.Width].Values) }

// rowChecks returns the constraint checks of extending one row: each value against each table.
func (b *Bounds) rowChecks() (checks float64) {
	for _, bucket := range b.Buckets {
		checks += float64(b.size() * len(bucket))
	}
	return checks
}

// inRange reports whether rows over the separator hold only values that are in play.
func (b *Bounds) inRange(rows []uint16) bool {
	width := b.Cluster.Width
	for place, v := range b.Cluster.Variables[:width] {
		for i := place; i < len(rows); i += width {
			if int(rows[i]) >= len(v.Values) {
				return false
			}
		}
	}
	return true
}

// Search answers the queries of one round.
type Search struct {
	ctx    context.Context
	out    phase.Outbox
	bounds *Bounds
	counts *phase.Counts
	query  *query // nil between two
}

// New returns a node's search. Ending ctx makes it give up.
func New(ctx context.Context, out phase.Outbox, bounds *Bounds, counts *phase.Counts) *Search {
	return &Search{ctx: ctx, out: out, bounds: bounds, counts: counts}
}

// Busy reports whether the node still owes its parent an answer.
func (s *Search) Busy() bool { return s.query != nil }

// Handle takes query from the parent, and answer from the child that was asked.
func (s *Search) Handle(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Query:
		return s.onQuery(from, m)
	case *codec.Answer:
		return s.onAnswer(from, m)
	default:
		return phase.ErrUnexpected
	}
}

func (s *Search) onQuery(from codec.Address, wire *codec.Query) error {
	switch {
	case from != s.bounds.Parent:
		return phase.ErrStranger
	case s.Busy():
		return phase.ErrUnexpected
	case wire.Rows < 1 || wire.Rows > codec.MaxRows || wire.Batch < 1 || wire.Batch > codec.MaxRows || wire.Budget < 0:
		return phase.ErrInvalid
	}
	count := int(wire.Rows)
	rows, ok := unpackValues(wire.Values, count*s.bounds.Cluster.Width)
	slack, fits := unpackCosts(wire.Slack, count)
	if !ok || !fits || !s.bounds.inRange(rows) {
		return phase.ErrInvalid
	}
	s.query = &query{
		rows: rows, slack: slack, batch: int(wire.Batch), beam: wire.Beam, work: wire.Rows, budget: wire.Budget,
		floors: slices.Repeat([]int64{table.Infinite}, count), solutions: slices.Repeat([]int32{noSolution}, count),
	}
	s.counts.SearchRows += wire.Rows
	s.advance()
	return nil
}

func (s *Search) onAnswer(from codec.Address, wire *codec.Answer) error {
	q := s.query
	if q == nil || q.trial.rows == 0 {
		return phase.ErrUnexpected
	}
	asked := s.bounds.Children[q.trial.child]
	if from != asked.Address {
		return phase.ErrStranger
	}
	a, ok := readAnswer(wire, q.trial.rows, asked.Inexact)
	if !ok {
		return phase.ErrInvalid
	}
	q.takeAnswer(a, asked.Inexact)
	q.work = model.AddCapped(q.work, wire.Work)
	s.advance()
	return nil
}

// advance goes on until it needs a child's answer, or has its own.
func (s *Search) advance() {
	q := s.query
	for len(q.trial.candidates) == 0 || q.trial.child == len(s.bounds.Children) {
		q.accept()
		if q.budget > 0 && q.work >= q.budget {
			q.dropTheRest()
		}
		expanded := q.expanded
		q.expand(s.ctx, s.bounds)
		s.out.Meter().Count(float64(q.expanded-expanded) * s.bounds.rowChecks())
		if s.ctx.Err() != nil {
			return // the expansion was cut short, so the floors prove nothing
		}
		if len(q.waiting) == 0 {
			s.query = nil
			s.out.Send(s.bounds.Parent, q.answer(s.bounds.Inexact))
			return
		}
		q.startTrial()
	}
	next := s.bounds.Children[q.trial.child]
	rows, slack := q.projectOnto(next.Places, s.bounds.Cluster.Width)
	q.trial.rows = len(slack)
	query := &codec.Query{Rows: int64(len(slack)), Values: packValues(rows), Slack: packCosts(slack), Batch: int64(q.batch), Beam: q.beam}
	if q.budget > 0 {
		query.Budget = max(1, q.budget-q.work)
	}
	s.out.Send(next.Address, query)
}

// RootQuery asks the root, whose separator has just the empty row, for a solution with a regret below slack.
func RootQuery(slack, batch, budget int64, beam bool) *codec.Query {
	return &codec.Query{Rows: 1, Values: packValues(nil), Slack: packCosts([]int64{min(slack, table.Infinite-1)}), Batch: batch, Budget: budget, Beam: beam}
}

// Finding is the root's answer.
type Finding struct {
	// Floor is a lower bound on the regret.
	Floor int64
	// Witness is nil if there is no solution within the slack, and otherwise one of this Regret.
	Witness []int64
	Regret  int64
}

// ReadFinding reads the answer to a [RootQuery], from a tree with so many inexact nodes.
func ReadFinding(wire *codec.Answer, inexact int) (Finding, error) {
	a, ok := readAnswer(wire, 1, inexact)
	if !ok || len(a.regrets) > 1 {
		return Finding{}, phase.ErrInvalid
	}
	finding := Finding{Floor: a.floors[0]}
	if a.solutions[0] != noSolution {
		finding.Regret = a.regrets[0]
		for _, rank := range a.witnesses {
			finding.Witness = append(finding.Witness, int64(rank))
		}
	}
	return finding, nil
}
