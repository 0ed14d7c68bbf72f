package pseudotree

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
)

// BreadthFirst spreads distances from the leader until none improves. Then each node takes its strongest neighbour
// one layer up as its parent, and tells all its neighbours whether they are that one.
type BreadthFirst struct {
	out      phase.Outbox
	local    *model.Local
	election *elect.Result
	place    *Place

	layers   phase.Diffusion
	placed   bool
	heard    []bool // the place of each neighbour
	unplaced int    // neighbours
}

// NewBreadthFirst returns the phase.
func NewBreadthFirst(out phase.Outbox, local *model.Local, election *elect.Result) *BreadthFirst {
	return &BreadthFirst{
		out: out, local: local, election: election, place: newPlace(local),
		layers: phase.NewDiffusion(out, &codec.Layered{}, election.Leads()),
		heard:  make([]bool, len(local.Neighbours)), unplaced: len(local.Neighbours),
	}
}

// Start makes the leader the first layer.
func (b *BreadthFirst) Start() {
	if b.election.Leads() {
		b.joinLayer(0)
		b.placeIfLayered()
	}
}

// State is done once the node and all its neighbours have their places.
func (b *BreadthFirst) State() phase.State { return phase.DoneIf(b.placed && b.unplaced == 0) }

// Result returns the node's place, in which no cross edge is held yet.
func (b *BreadthFirst) Result() *Place {
	b.place.link(b.local)
	return b.place
}

// Handle takes layer, layered and place.
func (b *BreadthFirst) Handle(from codec.Address, message codec.Message) error {
	sender := b.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	switch m := message.(type) {
	case *codec.Layer:
		return b.onLayer(sender, m)
	case *codec.Layered:
		err := b.layers.Acknowledged()
		b.placeIfLayered()
		return err
	case *codec.Place:
		return b.onPlace(sender, m)
	default:
		return phase.ErrUnexpected
	}
}

func (b *BreadthFirst) onLayer(sender int, layer *codec.Layer) error {
	if b.placed {
		return phase.ErrUnexpected
	}
	if !phase.ValidCount(layer.Depth) {
		return phase.ErrInvalid
	}
	depth := int(layer.Depth)
	b.place.Edges[sender].Depth = depth
	if b.place.Depth == unplaced || depth+1 < b.place.Depth {
		b.joinLayer(depth + 1)
	}
	b.layers.Handled(b.local.Neighbours[sender].Address)
	return nil
}

func (b *BreadthFirst) joinLayer(depth int) {
	b.place.Depth = depth
	layer := &codec.Layer{Depth: int64(depth)}
	for i := range b.local.Neighbours {
		b.layers.Send(b.local.Neighbours[i].Address, layer)
	}
}

func (b *BreadthFirst) placeIfLayered() {
	if !b.placed && b.layers.State() == phase.Done {
		b.chooseParent()
	}
}

func (b *BreadthFirst) chooseParent() {
	b.placed = true
	parent := model.Nobody
	for i := range b.place.Edges {
		edge := &b.place.Edges[i]
		edge.Role = Cross
		if edge.Depth == b.place.Depth-1 && (parent == model.Nobody || b.election.Compare(i, parent) > 0) {
			parent = i
		}
	}
	if parent != model.Nobody {
		b.place.Edges[parent].Role = Parent
	}
	for i := range b.local.Neighbours {
		b.out.Send(b.local.Neighbours[i].Address, &codec.Place{Parent: i == parent})
	}
}

func (b *BreadthFirst) onPlace(sender int, place *codec.Place) error {
	if b.place.Edges[sender].Depth == unplaced || b.heard[sender] {
		return phase.ErrUnexpected
	}
	if !b.placed {
		b.chooseParent()
	}
	b.heard[sender] = true
	b.unplaced--
	if place.Parent {
		b.place.Edges[sender].Role = TreeChild
	}
	return nil
}
