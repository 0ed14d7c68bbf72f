package pseudotree

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree/ordering"
	"github.com/cecdpop/cecdpop/codec"
)

// separatorEntryBytes is what one variable of one separator takes in plans, frames and nodes.
const separatorEntryBytes = 256

// Planned is the phase in which the leader chooses the cheapest tree that it can find, and sends each node its place.
type Planned struct {
	ctx      context.Context
	out      phase.Outbox
	election *elect.Result
	graph    *Graph // at the leader
	root     string // the one that was asked for, if any

	place    *Place
	overview *codec.Overview
}

// NewPlanned returns the phase. Only the leader has a graph. Ending ctx makes it give up planning.
func NewPlanned(ctx context.Context, out phase.Outbox, election *elect.Result, graph *Graph, root string) *Planned {
	return &Planned{ctx: ctx, out: out, election: election, graph: graph, root: root}
}

// Start makes the leader plan.
func (p *Planned) Start() {
	if !p.election.Leads() {
		return
	}
	root, requested := p.graph.vertices[p.root]
	if !requested {
		root = ordering.None
	}
	maxEntries := min(max(p.election.Census.Memory/separatorEntryBytes, 1<<18), math.MaxInt32)
	tree, err := ordering.Cheapest(p.ctx, p.graph.Graph, root, int(maxEntries))
	if errors.Is(err, ordering.ErrTooWide) {
		p.out.Halt(phase.Unknown, "the problem is so wide that even the separators of its tree would pass the memory budget")
	}
	if err != nil {
		return
	}
	plans := p.graph.plans(tree, p.election.Census)
	for _, vertex := range slices.Backward(tree.Order) { // the root first, so that it can begin
		p.out.Send(p.graph.Addresses[vertex], &plans[vertex])
	}
}

// State is done once the node has its plan.
func (p *Planned) State() phase.State { return phase.DoneIf(p.place != nil) }

// Result returns the node's place, and at the root an overview of the tree.
func (p *Planned) Result() (*Place, *codec.Overview) { return p.place, p.overview }

// Handle takes plan.
func (p *Planned) Handle(from codec.Address, message codec.Message) error {
	plan, ok := message.(*codec.Plan)
	if !ok || from != p.election.Leader {
		return phase.ErrStranger
	}
	if (plan.Parent == nil) == (plan.Overview == nil) || plan.Overview != nil && !validOverview(plan.Overview) {
		return phase.ErrInvalid
	}
	p.place, p.overview = &Place{Parent: plan.Parent, Crowd: plan.Crowd, Children: make([]Child, len(plan.Children))}, plan.Overview
	for i, c := range plan.Children {
		p.place.Children[i] = Child{c.Address, c.Separator, c.Forecast}
	}
	slices.SortFunc(p.place.Children, func(a, b Child) int { return strings.Compare(a.Variable, b.Variable) })
	return nil
}

func validOverview(o *codec.Overview) bool {
	return elect.ValidCensus(&o.Census) && phase.ValidCount(o.Width) && phase.ValidCount(o.Height) && min(o.Largest, o.Work) >= 0
}

// plans returns each vertex's place in a tree.
func (g *Graph) plans(tree *ordering.Tree, census codec.Echo) []codec.Plan {
	plans := make([]codec.Plan, len(g.Addresses))
	overview := &codec.Overview{Census: census, Work: model.Capped(tree.Work)}
	for _, vertex := range tree.Order {
		plan, separator := &plans[vertex], tree.Separators[vertex]
		cells, bits := g.Cells(separator), g.Bits(separator)
		overview.Largest, overview.Width = max(overview.Largest, model.Capped(cells)), max(overview.Width, int64(len(separator)))
		names := make([]string, len(separator))
		for i, member := range separator {
			names[i], plans[member].Crowd = g.Addresses[member].Variable, max(plans[member].Crowd, int64(bits))
		}
		var below Forecaster
		for _, c := range plan.Children {
			below.Add(c.Forecast)
		}
		forecast := below.Finish(cells)
		if parent := tree.Parent[vertex]; parent == ordering.None {
			plan.Overview, overview.Height = overview, forecast.Height
		} else {
			plan.Parent = &g.Addresses[parent]
			plans[parent].Children = append(plans[parent].Children, codec.PlanChild{Address: g.Addresses[vertex], Separator: names, Forecast: forecast})
		}
	}
	return plans
}
