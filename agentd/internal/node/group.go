package node

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Settings are the rules of a run. Algorithm and Root must be the same for all its groups.
type Settings struct {
	Algorithm, Root string
	Memory          *memory.Account
	// PlanOnly stops the nodes once each knows its place and its separator. They then reach no verdict.
	PlanOnly bool
	// Gap, if set, ends a run of auto once the bound is within so many percent of the cost.
	Gap float64
	// Start gives some variables a value for local search to begin with.
	Start dcop.Assignment
	// Parameters must be the same for all groups, if the algorithm is incomplete.
	Parameters Parameters
	// Rival is as in [coordinate.Goal]. Where it knows a cost from the start, auto puts the proof before finding more.
	Rival func() *dcop.Cost
	// Version, if set, is an older version of the protocol for the nodes to keep to.
	Version int64
	// Following, if set, is for a run of auto that follows sensors. The other algorithms ignore it.
	Following *Following
	// Joined is as in [model.Method]. Followers always are, since each of their roots would speak for the whole run.
	Joined bool
}

// Envelope is a message with its addresses.
type Envelope struct {
	From, To codec.Address
	Message  codec.Message
	codec.Stamp
}

// Outcome is a verdict with the values that it gives to a group's variables.
type Outcome struct {
	Verdict
	// Assignment is nil while Cost is.
	Assignment dcop.Assignment
	Switching  Switching `json:",omitzero"`
	// Lasting marks the outcome of followers who keep their tables. Only the root's group has it, and it has no values:
	// see [Group.Chosen].
	Lasting bool `json:",omitempty"`
}

// Counts are the work that a group's nodes have done.
type Counts = phase.Counts

// surroundings is all that the nodes of a group have in common. It holds nothing of the problem's structure.
type surroundings struct {
	ctx        context.Context
	rules      elect.Rules
	goal       coordinate.Goal
	policy     strategy.Policy
	algorithm  string // of an incomplete one, as are the parameters
	parameters Parameters
	engine     *bucket.Engine
	factors    *factor.Source // from the first order on
	follower   *follower      // nil unless the nodes follow sensors, as are the sensors
	sensors    *model.Sensors
	counts     Counts
	outbox     []Envelope
	announced  []announcement
}

// announcement is a verdict as one node heard it.
type announcement struct {
	Verdict
	switching       Switching
	node            *Node
	value           int
	halted, lasting bool
}

// partialOutcome is one that only some nodes have heard.
type partialOutcome struct {
	Outcome
	heard int
}

// Group holds the nodes of one part. It is not safe for concurrent use.
type Group struct {
	surroundings
	nodes    []*Node
	byName   map[string]*Node
	leader   string
	partial  map[int]*partialOutcome
	latest   Outcome
	outcomes []Outcome

	agents   int
	solve    int32      // counts the revisions
	stepping *agentWork // until the step's time is spent
}

// NewGroup builds a node for each variable of the part's agents. Ending ctx makes long computations give up.
func NewGroup(ctx context.Context, part *dcop.Part, settings Settings) (*Group, error) {
	chosen, known := algorithms[settings.Algorithm]
	if !known {
		return nil, fmt.Errorf("there is no algorithm %q; choose auto, cec, dpop, bfs, brc, dsa, mgm or maxsum", settings.Algorithm)
	}
	if IsIncomplete(settings.Algorithm) && settings.Parameters.Cycles < 1 {
		return nil, fmt.Errorf("%s has no tree, and was given no cycles", settings.Algorithm)
	}
	method := model.Method{Relations: chosen.tables.Prunes, Adapts: chosen.tables.Adapts, Joined: settings.Joined}
	var f *follower
	if settings.Following != nil && method.Adapts {
		f, chosen.phases = &follower{Following: *settings.Following}, following
		method.Sensors, method.Joined, settings.Start = model.NewSensors(), true, f.hints(settings.Start)
	}
	locals, err := model.Build(ctx, part, settings.Start, method)
	if err != nil {
		return nil, err
	}
	problem := part.Problem
	g := &Group{byName: make(map[string]*Node, len(locals)), partial: map[int]*partialOutcome{}, latest: Outcome{Verdict: Verdict{Status: Unknown}}}
	chosen.tables.PlanOnly = settings.PlanOnly
	g.surroundings = surroundings{
		ctx:    ctx,
		rules:  elect.Rules{Objective: problem.Objective, Algorithm: settings.Algorithm, Root: settings.Root, Cutoff: problem.Cutoff, Memory: settings.Memory.Limit()},
		goal:   coordinate.Goal{Objective: problem.Objective, Cutoff: problem.Cutoff, Rival: settings.Rival},
		policy: strategy.Auto,
		engine: bucket.NewEngine(ctx, chosen.tables, settings.Memory, &g.counts),
	}
	if IsIncomplete(settings.Algorithm) {
		g.algorithm, g.parameters, g.rules.Algorithm = settings.Algorithm, settings.Parameters, settings.Parameters.Describe(settings.Algorithm)
	}
	if settings.Rival != nil && settings.Rival() != nil {
		g.policy = strategy.Rivalled
	}
	if chosen.tables.Adapts {
		g.goal.Gap = coordinate.Billionths(settings.Gap)
		g.rules.Version, g.rules.Gap = cmp.Or(settings.Version, codec.AnytimeVersion), g.goal.Gap
	}
	if f != nil {
		g.follower, g.sensors, f.journal = f, method.Sensors, bucket.NewJournal(g.engine)
		g.goal.Steady, g.rules.SwitchCost = true, f.SwitchCost
	}
	for _, local := range locals {
		n := &Node{surroundings: &g.surroundings, address: local.Address}
		n.phases = sequence{surroundings: &g.surroundings, itinerary: chosen.phases, node: n, out: n, findings: findings{local: local}}
		g.nodes, g.byName[local.Variable] = append(g.nodes, n), n
	}
	g.giveMeasures(len(part.Agents))
	if len(locals) == 0 {
		g.conclude(constantOutcome(problem))
	}
	return g, nil
}

// Start makes each node greet its neighbours.
func (g *Group) Start() {
	for _, n := range g.nodes {
		n.phases.start()
		g.noteChecks(n)
	}
	for _, n := range g.nodes {
		if terms := n.phases.local.Terms; len(terms) > 0 && !g.engine.Adapts {
			n.Halt(Unknown, fmt.Sprintf("the sum %s has too many running totals, by itself or with the other constraints, for any algorithm but auto", terms[0].Name))
		}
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
	g.beginStep(n, envelope.Time)
	err := n.receive(envelope)
	g.noteChecks(n)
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
	if n == nil {
		return false
	}
	place := n.phases.innermost().place
	return place != nil && len(place.Children) == 0
}

// collect turns the nodes' announcements into outcomes.
func (g *Group) collect() {
	for i := 0; i < len(g.announced) && !g.latest.Final; i++ {
		a := g.announced[i]
		if a.halted {
			g.halt(a.Status, a.Reason)
			continue
		}
		if a.lasting {
			g.conclude(Outcome{Verdict: a.Verdict, Switching: a.switching, Lasting: true})
			continue
		}
		leader := a.node.phases.election.Leader.Variable
		g.leader = cmp.Or(g.leader, leader)
		if leader != g.leader {
			g.halt(Failed, fmt.Sprintf("no constraint or tie connects %q to %q; write the parts with split, or add a tie", leader, g.leader))
		} else {
			g.record(a)
		}
	}
	g.announced = g.announced[:0]
}

func (g *Group) record(a announcement) {
	outcome := g.partial[a.Sequence]
	if outcome == nil {
		outcome = &partialOutcome{Outcome: Outcome{Verdict: a.Verdict, Switching: a.switching, Assignment: make(dcop.Assignment, len(g.nodes))}}
		g.partial[a.Sequence] = outcome
	}
	if local := a.node.phases.local; !local.Hidden {
		outcome.Assignment[local.Variable] = local.Domain[a.value]
	}
	outcome.heard++
	if outcome.heard == len(g.nodes) {
		delete(g.partial, a.Sequence)
		g.conclude(outcome.Outcome)
	}
}

// halt stops all nodes at once, so that none spends time on a run that is over. The best assignment so far stands.
func (g *Group) halt(status, reason string) {
	for _, n := range g.nodes {
		n.Halt(status, reason)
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
	outcome.Reason = model.WithoutHiddenNames(outcome.Reason)
	g.latest, g.outcomes = outcome, append(g.outcomes, outcome)
}
