package pseudotree

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
)

// DepthFirst builds the tree with a token that walks the graph, trying the strongest neighbour first.
// The token carries no list of visited nodes: an ancestor simply sends it straight back.
type DepthFirst struct {
	out      phase.Outbox
	local    *model.Local
	election *elect.Result
	place    *Place

	untried []int // neighbours, the strongest last
	trying  int   // the one that has the token
	done    bool
}

// NewDepthFirst returns the phase.
func NewDepthFirst(out phase.Outbox, local *model.Local, election *elect.Result) *DepthFirst {
	d := &DepthFirst{out: out, local: local, election: election, place: newPlace(local), trying: model.Nobody}
	for i := range local.Neighbours {
		d.untried = append(d.untried, i)
	}
	slices.SortFunc(d.untried, election.Compare)
	return d
}

// Start gives the leader the token.
func (d *DepthFirst) Start() {
	if d.election.Leads() {
		d.place.Depth = 0
		d.passToken()
	}
}

// State is done once the token has gone back to the parent.
func (d *DepthFirst) State() phase.State { return phase.DoneIf(d.done) }

// Result returns the node's place.
func (d *DepthFirst) Result() *Place { return d.place }

// Handle takes visit and return.
func (d *DepthFirst) Handle(from codec.Address, message codec.Message) error {
	sender := d.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	switch m := message.(type) {
	case *codec.Visit:
		return d.onVisit(sender, m)
	case *codec.Return:
		return d.onReturn(sender, m)
	default:
		return phase.ErrUnexpected
	}
}

func (d *DepthFirst) onVisit(sender int, visit *codec.Visit) error {
	edge := &d.place.Edges[sender]
	if edge.Role != Undecided {
		return phase.ErrUnexpected
	}
	if !phase.ValidCount(visit.Depth) {
		return phase.ErrInvalid
	}
	edge.Depth = int(visit.Depth)
	if d.place.Depth != unplaced {
		edge.Role = Descendant
		d.out.Send(d.local.Neighbours[sender].Address, &codec.Return{Depth: int64(d.place.Depth)})
		return nil
	}
	edge.Role, d.place.Depth = Parent, edge.Depth+1
	d.passToken()
	return nil
}

func (d *DepthFirst) onReturn(sender int, back *codec.Return) error {
	if sender != d.trying {
		return phase.ErrUnexpected
	}
	if !phase.ValidCount(back.Depth) {
		return phase.ErrInvalid
	}
	edge := &d.place.Edges[sender]
	edge.Depth, edge.Role = int(back.Depth), TreeChild
	if edge.Depth < d.place.Depth {
		edge.Role = Ancestor
	}
	d.passToken()
	return nil
}

func (d *DepthFirst) passToken() {
	depth := int64(d.place.Depth)
	for len(d.untried) > 0 {
		last := len(d.untried) - 1
		d.trying, d.untried = d.untried[last], d.untried[:last]
		if d.place.Edges[d.trying].Role == Undecided {
			d.out.Send(d.local.Neighbours[d.trying].Address, &codec.Visit{Depth: depth})
			return
		}
	}
	d.done = true
	d.place.link(d.local)
	if d.place.Parent != nil {
		d.out.Send(*d.place.Parent, &codec.Return{Depth: depth})
	}
}
