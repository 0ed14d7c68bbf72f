package pseudotree

import (
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
)

// Planned is the phase in which the leader sends each node its place in a [Tree].
type Planned struct {
	out      phase.Outbox
	election *elect.Result
	tree     *Tree

	place    *Place
	overview *codec.Overview
}

// NewPlanned returns the phase. Only the leader may have a tree, which it then hands out.
func NewPlanned(out phase.Outbox, election *elect.Result, tree *Tree) *Planned {
	return &Planned{out: out, election: election, tree: tree}
}

// Start hands out the tree.
func (p *Planned) Start() {
	if p.tree != nil {
		p.tree.HandOut(p.out, 0)
		p.tree = nil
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
