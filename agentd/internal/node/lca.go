package node

import (
	"github.com/cecdpop/cecdpop/codec"
)

// Lowest common ancestors. Each cross edge climbs the tree from both its ends. The node at which the two meet is the
// lowest common ancestor, and its name goes back down both ways.

// climb is a node's view of the cross edges that end in its subtree.
type climb struct {
	reported [][]codec.Edge // by each child
	open     []codec.Edge   // those with one end only, as sent to the parent
	sent     bool
}

func (n *Node) startClimb() {
	n.paths = newPaths(len(n.children))
	n.paths.climb.reported = make([][]codec.Edge, len(n.children))
	n.awaitChildren(climbing, owesClimb)
	n.climbIfReported()
}

func (n *Node) onClimb(child int, message *codec.Climb) error {
	n.paths.climb.reported[child] = message.Edges
	n.awaited--
	n.climbIfReported()
	return nil
}

func (n *Node) edgeTo(other *neighbour) codec.Edge {
	return codec.Edge{First: min(n.name(), other.Variable), Second: max(n.name(), other.Variable)}
}

func (n *Node) climbIfReported() {
	if n.awaited > 0 {
		return
	}
	c := &n.paths.climb
	var edges []codec.Edge
	for other := range n.eachNeighbour {
		if other.role == crossRole {
			edges = append(edges, n.edgeTo(other))
		}
	}
	for _, reported := range c.reported {
		edges = append(edges, reported...)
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
	if c.sent = true; n.parent != nil {
		n.send(*n.parent, &codec.Climb{Edges: c.open})
	} else {
		n.handDownAncestors(nil)
	}
}

func (n *Node) onAncestors(message *codec.Ancestors) error {
	if !n.paths.climb.sent || len(message.Variables) != len(n.paths.climb.open) {
		return errUnexpected
	}
	n.handDownAncestors(message.Variables)
	return nil
}

// handDownAncestors is given the ancestors of the open edges. All other edges met here.
func (n *Node) handDownAncestors(ancestors []string) {
	c := &n.paths.climb
	above := make(map[codec.Edge]string, len(ancestors))
	for i, ancestor := range ancestors {
		above[c.open[i]] = ancestor
	}
	ancestorOf := func(edge codec.Edge) string {
		if ancestor, open := above[edge]; open {
			return ancestor
		}
		return n.name()
	}
	for i, reported := range c.reported {
		answer := &codec.Ancestors{Variables: make([]string, len(reported))}
		for j, edge := range reported {
			answer.Variables[j] = ancestorOf(edge)
		}
		n.send(n.children[i].Address, answer)
	}
	for other := range n.eachNeighbour {
		if other.role == crossRole {
			n.paths.ancestorOf[other] = ancestorOf(n.edgeTo(other))
		}
	}
	n.startPaths()
}
