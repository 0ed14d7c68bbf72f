package pseudotree

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
)

// ClusterRemoval gives out the cross edges: the node with the most unassigned ones gives each to its other end, and so
// on. A node acts once it has more than any of those ends. Counts only fall, so a stale one can only delay it, and the
// outcome is that of taking the nodes one by one.
type ClusterRemoval struct {
	out   phase.Outbox
	local *model.Local
	place Place

	own    int64   // unassigned cross edges
	theirs []int64 // the same for each neighbour, and 0 if the edge to it is not one of them
	done   bool
}

// NewClusterRemoval returns the phase for a place in a breadth-first tree.
func NewClusterRemoval(out phase.Outbox, local *model.Local, place *Place) *ClusterRemoval {
	c := &ClusterRemoval{out: out, local: local, place: *place, theirs: make([]int64, len(place.Edges))}
	c.place.Edges = slices.Clone(place.Edges)
	for i, edge := range place.Edges {
		if edge.Role == Cross {
			c.theirs[i] = math.MaxInt64
			c.own++
		}
	}
	return c
}

// Start tells the other ends how many cross edges the node has.
func (c *ClusterRemoval) Start() {
	c.tell(c.own)
	c.giveAwayIfLargest()
}

// State is done once each of the node's cross edges has a holder.
func (c *ClusterRemoval) State() phase.State { return phase.DoneIf(c.done) }

// Result returns the node's place, with the cross edges that it holds.
func (c *ClusterRemoval) Result() *Place { return new(c.place) }

// Handle takes cluster.
func (c *ClusterRemoval) Handle(from codec.Address, message codec.Message) error {
	sender := c.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	cluster, ok := message.(*codec.Cluster)
	if !ok || cluster.Edges < 0 || cluster.Edges >= c.theirs[sender] {
		return phase.ErrUnexpected
	}
	c.theirs[sender] = cluster.Edges
	if cluster.Edges == 0 {
		c.place.Edges[sender].Held = true
		c.own--
		c.tell(c.own)
	}
	c.giveAwayIfLargest()
	return nil
}

func (c *ClusterRemoval) tell(count int64) {
	cluster := &codec.Cluster{Edges: count}
	for i, theirs := range c.theirs {
		if theirs > 0 {
			c.out.Send(c.local.Neighbours[i].Address, cluster)
		}
	}
}

func (c *ClusterRemoval) giveAwayIfLargest() {
	own := elect.Rank{Degree: c.own, Name: c.local.Variable}
	for i, theirs := range c.theirs {
		if theirs > 0 && own.Compare(elect.Rank{Degree: theirs, Name: c.local.Neighbours[i].Variable}) < 0 {
			return
		}
	}
	c.tell(0)
	c.done = true
}
