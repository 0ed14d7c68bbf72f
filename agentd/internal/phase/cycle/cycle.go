// Package cycle runs the incomplete algorithms that the field compares with: DSA, MGM and Max-Sum. Each is a rule for one
// synchronous exchange with all neighbours.
//
// There is no clock. A node takes its next step once it has heard this one from every neighbour, so the outcome is that
// of a plain loop over the cycles, whatever the order of delivery. Meanwhile each cycle's total is added up along the
// election's tree, and the best is kept (Zivan, Okamoto and Peled, "Explorative anytime local search for distributed
// constraint optimization", 2014). No node waits for that.
//
// Say that the chain a - b - c costs 9, 4, 6 and 4 after 0, 1, 2 and 3 cycles. The leader adopts cycles 0 and 1. A node
// may be at cycle 3 when it hears of the second, and then looks up the value that it had.
package cycle

import (
	"context"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// Rule is what an algorithm does at one node.
type Rule interface {
	// Exchanges returns how many steps make a cycle.
	Exchanges() int64
	// Checks returns the constraint checks of a cycle, which are made in its first step.
	Checks() float64
	// Tell returns what a neighbour hears in a step, and Fits whether what one has told is safe to hear.
	Tell(step int64, neighbour int) codec.Step
	Fits(told *codec.Step, neighbour int) bool
	// Hear takes all that the neighbours have told in a step. After the last step of a cycle, the node has its next value.
	Hear(step int64, told []*codec.Step)
}

// Exchange takes a node through the cycles.
type Exchange struct {
	ctx     context.Context
	out     phase.Outbox
	graph   *factor.Graph
	current *factor.Assignment
	rule    Rule
	// seen is called once the current assignment has all first values, and again for those of each cycle.
	seen func()

	step, last int64
	// A neighbour is at most one step ahead, so there are two inboxes that take turns.
	inboxes [2][]*codec.Step
	heard   [2]int
	awaited [2]int64 // the most checks that came with each
	checks  float64
}

// NewExchange returns the phase for a node that has its first value.
func NewExchange(ctx context.Context, out phase.Outbox, graph *factor.Graph, current *factor.Assignment, rule Rule, cycles int64, seen func()) *Exchange {
	count := len(graph.Neighbours)
	return &Exchange{
		ctx: ctx, out: out, graph: graph, current: current, rule: rule, seen: seen, last: cycles * rule.Exchanges(), checks: rule.Checks(),
		inboxes: [2][]*codec.Step{make([]*codec.Step, count), make([]*codec.Step, count)},
	}
}

// Start tells the first value.
func (e *Exchange) Start() {
	e.tell()
	e.advance()
}

// Handle takes a neighbour's step.
func (e *Exchange) Handle(from codec.Address, told *codec.Step) error {
	sender := e.graph.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	expected := e.step
	if e.inboxes[expected%2][sender] != nil {
		expected++
	}
	if told.Number != expected || expected > e.last || e.inboxes[expected%2][sender] != nil {
		return phase.ErrUnexpected
	}
	other := &e.graph.Neighbours[sender]
	if !other.Tie && (told.Value < 0 || told.Value >= int64(other.Size) || !e.rule.Fits(told, sender)) {
		return phase.ErrInvalid
	}
	e.inboxes[expected%2][sender] = told
	e.heard[expected%2]++
	e.awaited[expected%2] = max(e.awaited[expected%2], e.out.Meter().Heard)
	e.advance()
	return nil
}

func (e *Exchange) advance() {
	for e.step <= e.last && e.heard[e.step%2] == len(e.graph.Neighbours) && e.ctx.Err() == nil {
		told := e.inboxes[e.step%2]
		for i, step := range told {
			if e.graph.Neighbours[i].Tie {
				told[i] = nil
			} else {
				e.current.Neighbours[i] = int(step.Value)
			}
		}
		meter, first := e.out.Meter(), e.step%e.rule.Exchanges() == 0
		meter.Merge(e.awaited[e.step%2])
		if first {
			e.seen()
		}
		if first && e.step < e.last {
			meter.Count(e.checks)
		}
		if e.step < e.last {
			e.rule.Hear(e.step, told)
		}
		clear(told)
		e.heard[e.step%2] = 0
		e.step++
		if e.step <= e.last {
			e.tell()
		}
	}
}

// tell also paces the components that only ties join, or one could heap up scores without end.
func (e *Exchange) tell() {
	for i := range e.graph.Neighbours {
		var told codec.Step
		if !e.graph.Neighbours[i].Tie {
			told = e.rule.Tell(e.step, i)
			told.Value = int64(e.current.Own)
		}
		told.Number = e.step
		e.out.Send(e.graph.Neighbours[i].Address, &told)
	}
}
