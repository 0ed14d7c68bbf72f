package node

import (
	"math"

	"github.com/cecdpop/cecdpop/codec"
)

// Cluster removal gives out the cross edges: the node with the most unassigned ones gives each to its other end, and
// so on. A node acts once it has more than any of those ends. Counts only fall, so a stale one can only delay it,
// and the outcome is that of taking the nodes one by one.

func (n *Node) startClusterRemoval() {
	n.stage, n.awaited = clustering, 0
	for other := range n.eachNeighbour {
		if other.role == crossRole {
			other.crossEdges = math.MaxInt64
			n.awaited++
		}
	}
	n.tellCrossEdges(int64(n.awaited))
	n.removeClusterIfLargest()
}

func (n *Node) tellCrossEdges(count int64) {
	cluster := &codec.Cluster{Edges: count}
	for other := range n.eachNeighbour {
		if other.crossEdges > 0 {
			n.send(other.Address, cluster)
		}
	}
}

func (n *Node) onCluster(sender *neighbour, cluster *codec.Cluster) error {
	if cluster.Edges < 0 || cluster.Edges >= sender.crossEdges {
		return errUnexpected
	}
	if sender.crossEdges = cluster.Edges; cluster.Edges == 0 {
		sender.mine = true
		n.awaited--
		n.tellCrossEdges(int64(n.awaited))
	}
	n.removeClusterIfLargest()
	return nil
}

func (n *Node) removeClusterIfLargest() {
	own := rank{degree: int64(n.awaited), name: n.name()}
	for other := range n.eachNeighbour {
		if other.crossEdges > 0 && own.compare(rank{degree: other.crossEdges, name: other.Variable}) < 0 {
			return
		}
	}
	n.tellCrossEdges(0)
	n.prune()
}
