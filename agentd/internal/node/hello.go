package node

import (
	"fmt"
	"hash/fnv"
	"strconv"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// digests stand for what two nodes in different processes must agree on.
type digests struct{ own, theirs, constraints int64 }

func (n *Node) greet() {
	n.awaited = len(n.neighbours)
	for other := range n.eachNeighbour {
		if !other.tie {
			n.election.degree++
		}
	}
	for other := range n.eachNeighbour {
		n.send(other.Address, n.helloFor(other))
	}
	n.standIfStrongest()
}

func (n *Node) helloFor(other *neighbour) *codec.Hello {
	hello := &codec.Hello{Objective: string(n.objective), Algorithm: n.Algorithm, Root: n.Root, Degree: n.election.degree}
	if d := other.digests; d != nil {
		hello.Domain, hello.YourDomain, hello.Constraints = d.own, d.theirs, d.constraints
		if n.cutoff != nil {
			hello.Cutoff = n.cutoff.String()
		}
	}
	return hello
}

func (n *Node) onHello(from codec.Address, hello *codec.Hello) error {
	sender := n.neighbour(from.Variable)
	if sender == nil || sender.Address != from {
		reason := fmt.Sprintf("the parts disagree: agent %q links %q to %q, and the part of agent %q does not",
			from.Agent, from.Variable, n.name(), n.address.Agent)
		n.send(from, &codec.Halt{Status: Failed, Reason: reason})
		return nil
	}
	if sender.heard.hello {
		return errUnexpected
	}
	if difference := n.differenceFrom(sender, hello); difference != "" {
		n.halt(Failed, fmt.Sprintf("the parts of agents %q and %q disagree: %s", n.address.Agent, from.Agent, difference))
		return nil
	}
	sender.heard.hello, sender.degree = true, hello.Degree
	n.awaited--
	n.standIfStrongest()
	return nil
}

func (n *Node) differenceFrom(sender *neighbour, theirs *codec.Hello) string {
	switch ours := n.helloFor(sender); {
	case ours.Objective != theirs.Objective:
		return fmt.Sprintf("the objective is %q and %q", ours.Objective, theirs.Objective)
	case ours.Algorithm != theirs.Algorithm:
		return fmt.Sprintf("the algorithm is %q and %q", ours.Algorithm, theirs.Algorithm)
	case ours.Root != theirs.Root:
		return fmt.Sprintf("the root is %q and %q", ours.Root, theirs.Root)
	case ours.Cutoff != theirs.Cutoff:
		return fmt.Sprintf("the cutoff is %q and %q", ours.Cutoff, theirs.Cutoff)
	case ours.Domain != theirs.YourDomain:
		return fmt.Sprintf("the domain of %q differs in its values or their order", n.name())
	case ours.YourDomain != theirs.Domain:
		return fmt.Sprintf("the domain of %q differs in its values or their order", sender.Variable)
	case ours.Constraints != theirs.Constraints:
		return fmt.Sprintf("the constraints on %q and %q differ; a shared constraint must be the same in both parts", n.name(), sender.Variable)
	default:
		return ""
	}
}

// digestConstraints adds up, for each neighbour in another process, the digests of the constraints shared with it.
func (n *Node) digestConstraints() {
	for _, c := range n.constraints {
		for _, other := range n.partners(c) {
			if other.digests != nil {
				other.digests.constraints += c.sumOfRows()
			}
		}
	}
}

// sumOfRows depends neither on the constraint's name nor on the order of its scope.
func (c *constraint) sumOfRows() int64 {
	if c.digest == nil {
		names := make([]uint64, len(c.members))
		for i, m := range c.members {
			names[i] = hashText(m.name)
		}
		var sum uint64
		for indices, cost := range c.rows() {
			row := hashText(cost.String())
			for i, index := range indices {
				if c.members[i].reading == decided {
					row += scramble(names[i] + uint64(index))
				}
			}
			sum += scramble(row)
		}
		c.digest = new(int64(sum))
	}
	return *c.digest
}

func digestDomain(domain []dcop.Value) int64 {
	var digest uint64
	for _, value := range domain {
		digest = scramble(digest + hashText(strconv.Itoa(int(value.Kind()))+value.String()))
	}
	return int64(digest)
}

func hashText(text string) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return scramble(hash.Sum64())
}

// scramble is the finaliser of SplitMix64. FNV alone would leave similar names in a similar order.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
