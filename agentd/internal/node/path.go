package node

import (
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
)

// Path construction, the paper's Algorithm 1. Each node learns through which of its children a path runs from an
// ancestor down to the end of a cross edge. Branch consistency needs the same for back edges, whose lowest common
// ancestor is simply their upper end.

// paths is the state of the passes from the lowest common ancestors to cross-edge consistency.
type paths struct {
	climb      climb
	ancestorOf map[*neighbour]string // for each of the node's cross or back edges
	next       [][]string            // the paper's NEXT list: for each child, the ancestors that its subtree needs
	needed     []string              // the ancestors above the node that it or its subtree needs
	// matrices holds the paper's M_il for each of those. It is nil until the parent's have come.
	matrices map[string]*relation.Matrix
	across   map[*neighbour]*relation.Matrix // M_jl from the other end of each cross edge that the node holds
}

func newPaths(children int) *paths {
	return &paths{ancestorOf: map[*neighbour]string{}, next: make([][]string, children), across: map[*neighbour]*relation.Matrix{}}
}

func (n *Node) startBranches() {
	n.paths = newPaths(len(n.children))
	for other := range n.eachNeighbour {
		if other.role == ancestorRole {
			n.paths.ancestorOf[other] = other.Variable
		}
	}
	n.startPaths()
}

func (n *Node) startPaths() {
	n.awaitChildren(pathing, owesNext)
	n.updateNextIfComplete()
}

func (n *Node) onNext(child int, message *codec.Next) error {
	n.paths.next[child] = message.Ancestors
	n.awaited--
	n.updateNextIfComplete()
	return nil
}

func (n *Node) updateNextIfComplete() {
	if n.awaited > 0 {
		return
	}
	p := n.paths
	p.needed = slices.AppendSeq(slices.Concat(p.next...), maps.Values(p.ancestorOf))
	slices.Sort(p.needed)
	p.needed = slices.DeleteFunc(slices.Compact(p.needed), func(ancestor string) bool { return ancestor == n.name() })
	if n.stage = reaching; n.parent != nil {
		n.send(*n.parent, &codec.Next{Ancestors: p.needed})
	} else {
		n.handDownMatrices(map[string]*relation.Matrix{})
	}
}
