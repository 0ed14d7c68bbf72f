package node

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"sync"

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
	// Turns, if set, has a lock for each lane. While one is held, no other lane may be in a step. Followers have one lane.
	Turns []sync.Locker
}

// Envelope is a message with its addresses.
type Envelope struct {
	From, To codec.Address
	Message  codec.Message
	codec.Stamp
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
	follower   *follower // nil unless the nodes follow sensors, as are the sensors
	sensors    *model.Sensors
	solve      int32 // counts the revisions
}

// Group holds the nodes of one part. It is not safe for concurrent use, but see [Lane].
type Group struct {
	surroundings
	nodes     []*Node
	lanes     []*Lane
	connected bool // has been checked
	partial   map[int]*partialOutcome
	latest    Outcome
	outcomes  []Outcome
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
		settings.Turns = nil
	}
	locals, err := model.Build(ctx, part, settings.Start, method)
	if err != nil {
		return nil, err
	}
	problem := part.Problem
	g := &Group{nodes: make([]*Node, 0, len(locals)), partial: map[int]*partialOutcome{}, latest: Outcome{Verdict: Verdict{Status: Unknown}}}
	chosen.tables.PlanOnly = settings.PlanOnly
	g.surroundings = surroundings{
		ctx:    ctx,
		rules:  elect.Rules{Objective: problem.Objective, Algorithm: settings.Algorithm, Root: settings.Root, Cutoff: problem.Cutoff, Memory: settings.Memory.Limit()},
		goal:   coordinate.Goal{Objective: problem.Objective, Cutoff: problem.Cutoff, Rival: settings.Rival},
		policy: strategy.Auto,
	}
	g.rules.Ranked = !chosen.tables.Adapts && !IsIncomplete(settings.Algorithm)
	engines := bucket.NewEngines(ctx, chosen.tables, settings.Memory, settings.Turns)
	for _, engine := range engines {
		lane := &Lane{surroundings: &g.surroundings, engine: engine, counts: &engine.Counts, byName: make(map[string]*Node, len(locals)/len(engines))}
		g.lanes = append(g.lanes, lane)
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
		g.follower, g.sensors, f.journal = f, method.Sensors, bucket.NewJournal(engines[0])
		g.goal.Steady, g.rules.SwitchCost = true, f.SwitchCost
	}
	for _, local := range locals {
		g.addNode(local, chosen.phases)
	}
	for _, lane := range g.lanes {
		lane.giveMeasures()
	}
	if !chosen.tables.Adapts {
		g.haltAtPricedSums()
	}
	if len(locals) == 0 {
		g.conclude(constantOutcome(problem))
	}
	return g, nil
}

// addNode puts a node into its agent's lane.
func (g *Group) addNode(local *model.Local, phases *itinerary) {
	lane := g.lanes[g.LaneOf(local.Agent)]
	n := &Node{Lane: lane, address: local.Address}
	n.phases = sequence{Lane: lane, itinerary: phases, node: n, out: n, findings: findings{local: local}}
	g.nodes, lane.members, lane.byName[local.Variable] = append(g.nodes, n), append(lane.members, n), n
	if rank := g.rules.RankOf(local); rank.Compare(g.rules.Candidate) > 0 {
		g.rules.Candidate = rank
	}
}

// Lanes returns one lane for each of [Settings.Turns], and at least one.
func (g *Group) Lanes() []*Lane { return g.lanes }

// LaneOf returns the index of the lane that an agent's messages go to.
func (g *Group) LaneOf(agent string) int {
	if len(g.lanes) == 1 {
		return 0
	}
	return int(maphash.String(laneSeed, agent) % uint64(len(g.lanes)))
}

var laneSeed = maphash.MakeSeed()

// Counts returns the work done so far.
func (g *Group) Counts() (counts Counts) {
	for _, lane := range g.lanes {
		counts.Add(*lane.counts)
	}
	return counts
}

// haltAtPricedSums ends a run whose algorithm cannot take them.
func (g *Group) haltAtPricedSums() {
	for _, n := range g.nodes {
		if terms := n.phases.local.Terms; len(terms) > 0 {
			n.Halt(Unknown, fmt.Sprintf("the sum %s has too many running totals, by itself or with the other constraints, for any algorithm but auto", terms[0].Name))
		}
	}
}
