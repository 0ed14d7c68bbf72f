package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/codec"
)

// The depth-first pseudo-tree. A token walks the graph, trying the strongest neighbour first.
// It carries no list of visited nodes: an ancestor simply sends it straight back.

// walk is a node's progress through its neighbours.
type walk struct {
	untried []*neighbour
	trying  *neighbour
}

func (n *Node) onVisit(sender *neighbour, visit *codec.Visit) error {
	if !n.election.echoed || n.method.tree != depthFirst || sender.role != undecided {
		return errUnexpected
	}
	if !validDepth(visit.Depth) {
		return errInvalid
	}
	if sender.depth = int(visit.Depth); n.depth != unplaced {
		sender.role = descendantRole
		n.send(sender.Address, &codec.Return{Depth: int64(n.depth)})
		return nil
	}
	sender.role, n.depth = parentRole, sender.depth+1
	n.visitNext()
	return nil
}

func (n *Node) onReturn(sender *neighbour, back *codec.Return) error {
	if n.walk == nil || n.walk.trying != sender {
		return errUnexpected
	}
	if !validDepth(back.Depth) {
		return errInvalid
	}
	if sender.depth, sender.role = int(back.Depth), childRole; sender.depth < n.depth {
		sender.role = ancestorRole
	}
	n.visitNext()
	return nil
}

func (n *Node) visitNext() {
	if n.walk == nil {
		n.walk = &walk{untried: slices.SortedFunc(n.eachNeighbour, n.compareNeighbours)}
	}
	for _, next := range slices.Backward(n.walk.untried) {
		if n.walk.untried = n.walk.untried[:len(n.walk.untried)-1]; next.role == undecided {
			n.walk.trying = next
			n.send(next.Address, &codec.Visit{Depth: int64(n.depth)})
			return
		}
	}
	n.walk = nil
	if n.adoptNeighbours(); n.parent != nil {
		n.send(*n.parent, &codec.Return{Depth: int64(n.depth)})
	}
	n.prune()
}
