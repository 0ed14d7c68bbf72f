package node

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
)

// Arc consistency: a node drops each value that goes with no live value of some neighbour, and tells all its
// neighbours whenever it has. The election's tree wakes every node once.

func (n *Node) startArcConsistency() {
	n.diffusion.started = true
	n.reviseDomain(nil)
	n.rest(&codec.Settled{}, n.buildTree)
}

func (n *Node) onDomain(sender *neighbour, domain *codec.Domain) error {
	if !n.election.echoed || !n.method.prunes || n.depth != unplaced {
		return errUnexpected
	}
	live, ok := relation.ParseSet(domain.Live, sender.size)
	if !ok || live.Count() == 0 {
		return errInvalid
	}
	sender.live = live
	n.reviseDomain(sender)
	n.acknowledge(sender, &codec.Settled{})
	return nil
}

// reviseDomain checks the node's values against one neighbour, or on waking against everything.
func (n *Node) reviseDomain(changed *neighbour) {
	before, waking := n.live.Count(), !n.awake
	if n.awake = true; waking {
		for _, c := range n.constraints {
			if c.hard && c.arity > 0 {
				n.live.Keep(c.values[c.place(n.name())])
			}
		}
		for other := range n.eachNeighbour {
			other.allowed.Revise(n.live, other.live)
		}
	} else {
		changed.allowed.Revise(n.live, changed.live)
	}
	pruned := before - n.live.Count()
	n.counts.ValuesPruned += int64(pruned)
	if pruned == before {
		n.halt(Infeasible, fmt.Sprintf("no value of %s satisfies its constraints (%s)", n.name(), listNames(hardNames(n.constraints))))
		return
	}
	if pruned == 0 && !waking {
		return
	}
	domain := &codec.Domain{Live: n.live.Bytes(len(n.domain))}
	for other := range n.eachNeighbour {
		if pruned > 0 || other.echoed {
			n.diffuse(other, domain)
		}
	}
}
