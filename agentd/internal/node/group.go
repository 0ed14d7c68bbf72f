package node

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Settings are the rules of a run. Algorithm and Root must be the same for all its groups.
type Settings struct {
	Algorithm, Root string
	Memory          *memory.Account
	// PlanOnly stops the nodes once each knows its place and its separator. They then reach no verdict.
	PlanOnly bool
}

// Envelope is a message with its addresses.
type Envelope struct {
	From, To codec.Address
	Message  codec.Message
}

// Outcome is a verdict with the values that it gives to a group's variables.
type Outcome struct {
	Verdict
	// Assignment is nil while Cost is.
	Assignment dcop.Assignment
}

// Counts are the work that a group's nodes have done.
type Counts struct {
	Width, Height                     int
	UtilRows, MaxUtilRows, SearchRows int64
	ValuesPruned, PairsPruned         int64
}

// surroundings is all that the nodes of a group have in common. It holds nothing of the problem's structure.
type surroundings struct {
	Settings
	ctx       context.Context
	method    method
	objective dcop.Objective
	cutoff    *dcop.Cost
	store     *store
	counts    Counts
	// The newest round that any node here has begun, and the nodes that have.
	roundNumber int64
	inRound     []*Node
	outbox      []Envelope
	announced   []announcement
}

// announcement is a verdict as one node heard it.
type announcement struct {
	Verdict
	node   *Node
	value  int
	halted bool
}

// Group holds the nodes of one part. It is not safe for concurrent use.
type Group struct {
	surroundings
	nodes    []*Node
	byName   map[string]*Node
	leader   string
	partial  map[int]*Outcome // verdicts that only some nodes have heard
	latest   Outcome
	outcomes []Outcome
}

// NewGroup builds a node for each variable of the part's agents. Ending ctx makes long computations give up.
func NewGroup(ctx context.Context, part *dcop.Part, settings Settings) (*Group, error) {
	chosen, known := methods[settings.Algorithm]
	if !known {
		return nil, fmt.Errorf("there is no algorithm %q; choose auto, cec, dpop, bfs or brc", settings.Algorithm)
	}
	g := &Group{partial: map[int]*Outcome{}, latest: Outcome{Verdict: Verdict{Status: Unknown}}}
	g.surroundings = surroundings{
		Settings: settings, ctx: ctx, method: chosen, store: newStore(settings.Memory),
		objective: part.Problem.Objective, cutoff: part.Problem.Cutoff,
	}
	if err := g.build(part); err != nil {
		return nil, err
	}
	return g, nil
}

// Start makes each node greet its neighbours.
func (g *Group) Start() {
	for _, n := range g.nodes {
		n.greet()
	}
	g.collect()
}

// Deliver hands a message to its node. An error means that the message was dropped and changed nothing.
func (g *Group) Deliver(envelope Envelope) error {
	n := g.byName[envelope.To.Variable]
	if n == nil || n.address != envelope.To {
		if _, greets := envelope.Message.(*codec.Hello); !greets {
			return fmt.Errorf("agent %q has no variable %q", envelope.To.Agent, envelope.To.Variable)
		}
		reason := fmt.Sprintf("the parts disagree: agent %q has no variable %q, which agent %q takes for its neighbour",
			envelope.To.Agent, envelope.To.Variable, envelope.From.Agent)
		g.outbox = append(g.outbox, Envelope{From: envelope.To, To: envelope.From, Message: &codec.Halt{Status: Failed, Reason: reason}})
		return nil
	}
	err := n.receive(envelope)
	g.collect()
	if err != nil {
		return fmt.Errorf("%T from %q to %q: %w", envelope.Message, envelope.From.Variable, envelope.To.Variable, err)
	}
	return nil
}

// Drain appends the messages that wait to be sent to buffer, and forgets them.
func (g *Group) Drain(buffer []Envelope) []Envelope {
	buffer = append(buffer, g.outbox...)
	clear(g.outbox)
	g.outbox = g.outbox[:0]
	return buffer
}

// Outcomes returns the verdicts that all nodes have heard since the last call.
func (g *Group) Outcomes() []Outcome {
	outcomes := g.outcomes
	g.outcomes = nil
	return outcomes
}

// Latest returns the last verdict that all nodes have heard. Once it is final, the group has nothing more to do.
func (g *Group) Latest() Outcome { return g.latest }

// Counts returns the work done so far.
func (g *Group) Counts() Counts { return g.counts }

// IsLeaf reports whether a variable's node is here and has no children.
func (g *Group) IsLeaf(variable string) bool {
	n := g.byName[variable]
	return n != nil && len(n.children) == 0
}

// collect turns the nodes' announcements into outcomes.
func (g *Group) collect() {
	for i := 0; i < len(g.announced) && !g.latest.Final; i++ {
		a := g.announced[i]
		leader := a.node.election.candidate.Variable
		switch g.leader = cmp.Or(g.leader, leader); {
		case a.halted:
			g.halt(a.Status, a.Reason)
		case leader != g.leader:
			g.halt(Failed, fmt.Sprintf("no constraint or tie connects %q to %q; write the parts with split, or add a tie", leader, g.leader))
		default:
			g.record(a)
		}
	}
	g.announced = g.announced[:0]
}

func (g *Group) record(a announcement) {
	outcome := g.partial[a.Sequence]
	if outcome == nil {
		outcome = &Outcome{Verdict: a.Verdict, Assignment: make(dcop.Assignment, len(g.nodes))}
		g.partial[a.Sequence] = outcome
	}
	if outcome.Assignment[a.node.name()] = a.node.domain[a.value]; len(outcome.Assignment) == len(g.nodes) {
		delete(g.partial, a.Sequence)
		g.conclude(*outcome)
	}
}

// halt stops all nodes at once, so that none spends time on a run that is over. The best assignment so far stands.
func (g *Group) halt(status, reason string) {
	for _, n := range g.nodes {
		n.halt(status, reason)
	}
	outcome := g.latest
	outcome.Final, outcome.Reason = true, reason
	if status != Unknown {
		outcome = Outcome{Verdict: Verdict{Sequence: outcome.Sequence, Final: true, Status: status, Reason: reason}}
	}
	g.conclude(outcome)
}

func (g *Group) conclude(outcome Outcome) {
	if outcome.Cost == nil {
		outcome.Assignment = nil
	}
	g.latest, g.outcomes = outcome, append(g.outcomes, outcome)
}
