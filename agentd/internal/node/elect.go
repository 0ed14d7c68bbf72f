package node

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// The leader is elected by waves with extinction. Each node that outranks all its neighbours starts a wave, a
// stronger wave wipes out a weaker one, and only the strongest is echoed by everybody. The echoes take a census.

type election struct {
	degree    int64 // the node's own
	strongest rank  // the best that the node has heard of
	candidate codec.Address
	source    *neighbour // where the candidate's wave came from; nil at the candidate
	awaited   int
	census    codec.Echo
	echoed    bool
}

// rank orders nodes: the requested root, then more neighbours. Hashing the names keeps a chain of
// ascending names from starting waves that overrun each other one by one.
type rank struct {
	requested bool
	degree    int64
	name      string
}

func (n *Node) rankOf(name string, degree int64) rank { return rank{name == n.Root, degree, name} }

func (r rank) compare(other rank) int {
	switch {
	case r.name == other.name:
		return 0
	case r.requested || other.name == "":
		return 1
	case other.requested:
		return -1
	case r.degree != other.degree:
		return cmp.Compare(r.degree, other.degree)
	default:
		return cmp.Or(cmp.Compare(hashText(r.name), hashText(other.name)), strings.Compare(r.name, other.name))
	}
}

func (n *Node) compareNeighbours(a, b *neighbour) int {
	return n.rankOf(a.Variable, a.degree).compare(n.rankOf(b.Variable, b.degree))
}

// standIfStrongest starts a wave once all neighbours have greeted, if none of them is stronger.
func (n *Node) standIfStrongest() {
	if n.awaited > 0 {
		return
	}
	e := &n.election
	for other := range n.eachNeighbour {
		if theirs := n.rankOf(other.Variable, other.degree); theirs.compare(e.strongest) > 0 {
			e.strongest = theirs
		}
	}
	if n.rankOf(n.name(), e.degree).compare(e.strongest) > 0 {
		n.joinWave(nil, &codec.Wave{Candidate: n.address, Degree: e.degree})
	}
}

func (n *Node) onWave(sender *neighbour, wave *codec.Wave) error {
	theirs := n.rankOf(wave.Candidate.Variable, wave.Degree)
	switch {
	case wave.Candidate.Variable == "" || wave.Candidate.Agent == "":
		return errInvalid
	case wave.Candidate == n.election.candidate:
		return n.countReply(sender)
	case theirs.compare(n.election.strongest) >= 0 && theirs.compare(n.rankOf(n.name(), n.election.degree)) > 0:
		n.joinWave(sender, wave)
	}
	return nil
}

func (n *Node) joinWave(source *neighbour, wave *codec.Wave) {
	e := &n.election
	e.strongest, e.candidate, e.source = n.rankOf(wave.Candidate.Variable, wave.Degree), wave.Candidate, source
	e.awaited, e.echoed, e.census = 0, false, n.ownCensus()
	for other := range n.eachNeighbour {
		if other.heard.wave, other.echoed = other == source, false; other != source {
			n.send(other.Address, wave)
			e.awaited++
		}
	}
	n.echoIfAnswered()
}

func (n *Node) onEcho(sender *neighbour, echo *codec.Echo) error {
	switch {
	case echo.Candidate != n.election.candidate.Variable:
		return nil // of a wave that has been wiped out
	case sender.heard.wave:
		return errUnexpected
	case !validCensus(echo):
		return errInvalid
	}
	sender.echoed = true
	census := &n.election.census
	census.Nodes, census.Constraints = addCapped(census.Nodes, echo.Nodes), addCapped(census.Constraints, echo.Constraints)
	census.Magnitude, census.Decimals = addCapped(census.Magnitude, echo.Magnitude), max(census.Decimals, echo.Decimals)
	census.Hard, census.Spread, census.Memory = census.Hard || echo.Hard, census.Spread || echo.Spread, min(census.Memory, echo.Memory)
	return n.countReply(sender)
}

func validCensus(e *codec.Echo) bool {
	return e.Nodes > 0 && e.Memory > 0 && min(e.Constraints, e.Magnitude, e.Decimals) >= 0 &&
		max(e.Constraints, e.Magnitude) <= 2*dcop.MaxTotal
}

func (n *Node) countReply(sender *neighbour) error {
	if sender.heard.wave {
		return errUnexpected
	}
	sender.heard.wave = true
	n.election.awaited--
	n.echoIfAnswered()
	return nil
}

func (n *Node) echoIfAnswered() {
	e := &n.election
	if e.awaited > 0 {
		return
	}
	e.echoed, e.census.Candidate = true, e.candidate.Variable
	switch {
	case e.source != nil:
		n.send(e.source.Address, new(e.census))
	case e.census.Magnitude > dcop.MaxTotal:
		n.halt(Failed, fmt.Sprintf("the costs could add up to more than %d and overflow", int64(dcop.MaxTotal)))
	case n.method.prunes && e.census.Hard:
		n.startArcConsistency()
	default:
		n.buildTree()
	}
}

// ownCensus counts each constraint at one of its nodes only.
func (n *Node) ownCensus() codec.Echo {
	census := codec.Echo{Nodes: 1, Memory: n.Memory.Limit()}
	for _, c := range n.constraints {
		if c.first == "" || c.first == n.name() {
			census.Constraints++
			census.Magnitude, census.Decimals = addCapped(census.Magnitude, c.magnitude), max(census.Decimals, int64(c.decimals))
			census.Hard = census.Hard || c.hard
		}
	}
	for other := range n.eachNeighbour {
		census.Spread = census.Spread || other.digests != nil
	}
	return census
}

// addCapped adds counts that are not negative, and stops a little above any that is in order.
func addCapped(a, b int64) int64 {
	const ceiling = 2 * dcop.MaxTotal
	return min(min(a, ceiling)+min(b, ceiling), ceiling)
}
