package node

import "github.com/cecdpop/cecdpop/codec"

// The breadth-first pseudo-tree. Distances from the leader spread until none improves. Then each node takes its
// strongest neighbour one layer up as its parent, so the tree does not depend on the order of delivery.

func (n *Node) startLayers() {
	n.diffusion.started = true
	n.joinLayer(0)
	n.rest(&codec.Layered{}, n.takePlace)
}

func (n *Node) joinLayer(depth int) {
	n.depth = depth
	layer := &codec.Layer{Depth: int64(depth)}
	for other := range n.eachNeighbour {
		n.diffuse(other, layer)
	}
}

func (n *Node) onLayer(sender *neighbour, layer *codec.Layer) error {
	if !n.election.echoed || n.method.tree != breadthFirst || n.awaited > 0 {
		return errUnexpected
	}
	if !validDepth(layer.Depth) {
		return errInvalid
	}
	if sender.depth = int(layer.Depth); n.depth == unplaced || sender.depth+1 < n.depth {
		n.joinLayer(sender.depth + 1)
	}
	n.acknowledge(sender, &codec.Layered{})
	return nil
}

func validDepth(depth int64) bool { return depth >= 0 && depth < 1<<30 }

// takePlace chooses the parent, and tells all neighbours.
func (n *Node) takePlace() {
	var parent *neighbour
	for other := range n.eachNeighbour {
		if other.role = crossRole; other.depth == n.depth-1 && (parent == nil || n.compareNeighbours(other, parent) > 0) {
			parent = other
		}
	}
	if parent != nil {
		parent.role = parentRole
	}
	for other := range n.eachNeighbour {
		n.send(other.Address, &codec.Place{Parent: other == parent})
	}
	n.awaited = len(n.neighbours)
	n.clusterIfPlaced()
}

func (n *Node) onPlace(sender *neighbour, place *codec.Place) error {
	if n.method.tree != breadthFirst || sender.depth == unplaced || sender.heard.place {
		return errUnexpected
	}
	if sender.role == undecided {
		n.takePlace()
	}
	if sender.heard.place = true; place.Parent {
		sender.role = childRole
	}
	n.awaited--
	n.clusterIfPlaced()
	return nil
}

func (n *Node) clusterIfPlaced() {
	if n.awaited == 0 {
		n.adoptNeighbours()
		n.startClusterRemoval()
	}
}
