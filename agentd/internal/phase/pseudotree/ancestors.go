package pseudotree

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// Ancestors names, by neighbour, the lowest common ancestor of the two ends of each cross or back edge.
type Ancestors map[int]string

// BackEdgeAncestors needs no phase: on a depth-first tree the common ancestor is simply the edge's upper end.
func BackEdgeAncestors(local *model.Local, place *Place) Ancestors {
	ancestors := Ancestors{}
	for i, edge := range place.Edges {
		if edge.Role == Ancestor {
			ancestors[i] = local.Neighbours[i].Variable
		}
	}
	return ancestors
}

// CommonAncestors lets each cross edge climb the tree from both its ends. The node at which the two meet is their
// lowest common ancestor, and its name goes back down both ways.
type CommonAncestors struct {
	out   phase.Outbox
	local *model.Local
	place *Place

	climbs Reports[codec.Climb]
	open   []codec.Edge // with only one end in the node's subtree, as sent to the parent
	result Ancestors
}

// NewCommonAncestors returns the phase for a place in a breadth-first tree.
func NewCommonAncestors(out phase.Outbox, local *model.Local, place *Place) *CommonAncestors {
	return &CommonAncestors{out: out, local: local, place: place, climbs: AwaitChildren[codec.Climb](place)}
}

// Start lets a leaf's edges climb.
func (c *CommonAncestors) Start() { c.climbIfReported() }

// State is done once the names have come down.
func (c *CommonAncestors) State() phase.State { return phase.DoneIf(c.result != nil) }

// Result returns the ancestors of the node's own cross edges.
func (c *CommonAncestors) Result() Ancestors { return c.result }

// Handle takes climb and ancestors.
func (c *CommonAncestors) Handle(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Climb:
		if err := c.climbs.Add(from, m); err != nil {
			return err
		}
		c.climbIfReported()
	case *codec.Ancestors:
		if !c.place.IsParent(from) {
			return phase.ErrStranger
		}
		if !c.climbs.Complete() || len(m.Variables) != len(c.open) {
			return phase.ErrUnexpected
		}
		c.handDown(m.Variables)
	default:
		return phase.ErrUnexpected
	}
	return nil
}

func (c *CommonAncestors) edgeTo(neighbour int) codec.Edge {
	own, other := c.local.Variable, c.local.Neighbours[neighbour].Variable
	return codec.Edge{First: min(own, other), Second: max(own, other)}
}

func (c *CommonAncestors) climbIfReported() {
	if !c.climbs.Complete() {
		return
	}
	var edges []codec.Edge
	for i, edge := range c.place.Edges {
		if edge.Role == Cross {
			edges = append(edges, c.edgeTo(i))
		}
	}
	for _, climb := range c.climbs.All {
		edges = append(edges, climb.Edges...)
	}
	ends := make(map[codec.Edge]int, len(edges))
	for _, edge := range edges {
		ends[edge]++
	}
	for _, edge := range edges {
		if ends[edge] == 1 {
			c.open = append(c.open, edge)
		}
	}
	if c.place.Parent != nil {
		c.out.Send(*c.place.Parent, &codec.Climb{Edges: c.open})
	} else {
		c.handDown(nil)
	}
}

// handDown is given the ancestors of the open edges. All other edges met here.
func (c *CommonAncestors) handDown(ancestors []string) {
	above := make(map[codec.Edge]string, len(ancestors))
	for i, ancestor := range ancestors {
		above[c.open[i]] = ancestor
	}
	ancestorOf := func(edge codec.Edge) string {
		if ancestor, open := above[edge]; open {
			return ancestor
		}
		return c.local.Variable
	}
	for child, climb := range c.climbs.All {
		answer := &codec.Ancestors{Variables: make([]string, len(climb.Edges))}
		for i, edge := range climb.Edges {
			answer.Variables[i] = ancestorOf(edge)
		}
		c.out.Send(c.place.Children[child].Address, answer)
	}
	c.result = Ancestors{}
	for i, edge := range c.place.Edges {
		if edge.Role == Cross {
			c.result[i] = ancestorOf(c.edgeTo(i))
		}
	}
}
