package prune

import (
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
)

// Routes are the paths that run through a node, each from an ancestor down to the end of a cross or back edge.
type Routes struct {
	own    pseudotree.Ancestors
	next   []*codec.Next // the paper's NEXT list: for each child, the ancestors that its subtree needs
	needed []string      // the ancestors above the node that it or its subtree needs
}

// Paths is path construction, the paper's Algorithm 1. Going up the tree, each node learns through which of its
// children the paths run.
type Paths struct {
	out      phase.Outbox
	variable string
	place    *pseudotree.Place
	own      pseudotree.Ancestors

	reports pseudotree.Reports[codec.Next]
	routes  *Routes
}

// NewPaths returns the phase for a node whose own edges have these common ancestors.
func NewPaths(out phase.Outbox, variable string, place *pseudotree.Place, own pseudotree.Ancestors) *Paths {
	return &Paths{out: out, variable: variable, place: place, own: own, reports: pseudotree.AwaitChildren[codec.Next](place)}
}

// Start lets a leaf report.
func (p *Paths) Start() { p.reportIfComplete() }

// State is done once the node has reported to its parent.
func (p *Paths) State() phase.State { return phase.DoneIf(p.routes != nil) }

// Result returns the paths through the node.
func (p *Paths) Result() *Routes { return p.routes }

// Handle takes next.
func (p *Paths) Handle(from codec.Address, message codec.Message) error {
	next, ok := message.(*codec.Next)
	if !ok {
		return phase.ErrUnexpected
	}
	if err := p.reports.Add(from, next); err != nil {
		return err
	}
	p.reportIfComplete()
	return nil
}

func (p *Paths) reportIfComplete() {
	if !p.reports.Complete() {
		return
	}
	needed := slices.Collect(maps.Values(p.own))
	for _, next := range p.reports.All {
		needed = append(needed, next.Ancestors...)
	}
	slices.Sort(needed)
	needed = slices.DeleteFunc(slices.Compact(needed), func(ancestor string) bool { return ancestor == p.variable })
	p.routes = &Routes{own: p.own, next: p.reports.All, needed: needed}
	if p.place.Parent != nil {
		p.out.Send(*p.place.Parent, &codec.Next{Ancestors: needed})
	}
}
