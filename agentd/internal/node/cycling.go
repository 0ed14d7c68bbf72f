package node

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/cycle"
	"github.com/cecdpop/cecdpop/codec"
)

// Parameters are those of DSA, MGM and Max-Sum.
type Parameters = cycle.Parameters

// IsIncomplete reports whether an algorithm is one of those three.
func IsIncomplete(algorithm string) bool { return algorithms[algorithm].phases == incomplete }

// cycling is the one step of those algorithms after the election.
type cycling struct {
	outer *sequence
	relay *coordinate.Relay
	judge *coordinate.Judge // at the leader

	exchange *cycle.Exchange // once it has begun, as are the scores
	scores   *cycle.Scores
	early    []Envelope // the first steps of neighbours that have begun sooner
}

func newCycling(s *sequence) *cycling {
	return &cycling{outer: s, relay: coordinate.NewRelay(s.out, s.local, s.election)}
}

func (c *cycling) Start() {
	if s := c.outer; s.election.Leads() {
		var begin *codec.Begin
		c.judge, begin = coordinate.NewJudge(s.goal, s.election.Census, s.parameters.Cycles)
		_ = c.begin(begin) // nothing can have come early
	}
}

func (c *cycling) State() phase.State { return phase.Running }

func (c *cycling) Handle(from codec.Address, message codec.Message) error {
	local := c.outer.local
	switch m := message.(type) {
	case *codec.Begin:
		return c.onBegin(from, m)
	case *codec.Step:
		if c.exchange != nil {
			return c.exchange.Handle(from, m)
		}
		if local.Sender(from) != model.Nobody && len(c.early) < len(local.Neighbours) {
			c.early = append(c.early, Envelope{From: from, Message: m})
			return nil
		}
	case *codec.Score:
		if c.scores != nil {
			return c.scores.Hear(local.Sender(from), m)
		}
	case *codec.Judged:
		if c.scores != nil && c.relay.Admit(from) == nil && c.scores.Judgeable(m.Cycle) {
			return c.onJudged(m)
		}
	}
	return phase.ErrUnexpected
}

func (c *cycling) onBegin(from codec.Address, begin *codec.Begin) error {
	if err := c.relay.Admit(from); err != nil {
		return err
	}
	switch units := begin.Units; {
	case c.exchange != nil:
		return phase.ErrUnexpected
	case min(units.Decimals, units.Bits, begin.Ceiling, begin.Noise) < 0, units.Decimals > model.MaxDecimals,
		units.Bits > coordinate.MaxNoiseBits, begin.Ceiling > 1<<58, begin.Noise >= 1<<units.Bits:
		return phase.ErrInvalid
	}
	return c.begin(begin)
}

func (c *cycling) begin(begin *codec.Begin) (err error) {
	s := c.outer
	c.relay.HandDown(begin)
	if s.factors == nil {
		s.factors = factor.NewSource(s.ctx, s.goal.Objective, begin.Units)
	}
	graph := s.factors.Graph(s.local)
	var followers []int
	for i := range graph.Neighbours {
		if s.election.Follows(i) {
			followers = append(followers, i)
		}
	}
	current := graph.NewAssignment()
	rule := cycle.NewRule(s.algorithm, s.parameters, graph, current, begin)
	c.scores = cycle.NewScores(followers, c.onTotal)
	c.exchange = cycle.NewExchange(s.ctx, s.out, graph, current, rule, s.parameters.Cycles, func() { c.scores.Own(current.Own, graph.Price(current)) })
	c.exchange.Start()
	for _, envelope := range c.early {
		err = errors.Join(err, c.Handle(envelope.From, envelope.Message))
	}
	c.early = nil
	return err
}

// onTotal takes a cycle's total for the node and all behind it.
func (c *cycling) onTotal(number int64, total factor.Price) {
	s := c.outer
	if c.judge == nil {
		s.out.Send(s.local.Neighbours[s.election.Source].Address, &codec.Score{Cycle: number, Broken: total.Broken, Cost: total.Exact.String(), Total: total.Total})
		return
	}
	judged, err := c.judge.Take(number, total)
	if judged != nil && !s.node.ended {
		err = c.onJudged(judged)
	}
	if err != nil {
		s.out.Halt(Failed, err.Error())
	}
}

func (c *cycling) onJudged(judged *codec.Judged) error {
	if judged.Result != nil {
		if status := judged.Result.Status; status != Feasible && status != Unknown {
			return phase.ErrInvalid
		}
		if err := c.outer.node.hear(judged.Result, func() int { return c.scores.Judged(judged.Cycle) }); err != nil {
			return err
		}
	}
	if c.scores.Judgeable(judged.Cycle) {
		c.scores.Judged(judged.Cycle)
	}
	c.relay.HandDown(judged)
	return nil
}
