package model

import (
	"hash/fnv"
	"strconv"

	"github.com/cecdpop/cecdpop/dcop"
)

// Digests stand for what two nodes in different processes must agree on: both domains, and the shared constraints.
type Digests struct{ Own, Theirs, Constraints int64 }

// digestConstraints adds up, for each neighbour in another process, the digests of the constraints shared with it.
func (l *Local) digestConstraints() {
	for _, c := range l.Constraints {
		for _, at := range l.Partners(c) {
			if digests := l.Neighbours[at].Digests; digests != nil {
				digests.Constraints += c.sumOfRows()
			}
		}
	}
}

// sumOfRows depends neither on the constraint's name nor on the order of its scope.
func (c *Constraint) sumOfRows() int64 {
	if c.digest == nil {
		names := make([]uint64, len(c.members))
		for i, m := range c.members {
			names[i] = Hash(m.name)
		}
		var sum uint64
		for indices, cost := range c.rows() {
			row := Hash(cost.String())
			for i, index := range indices {
				if c.members[i].reading == decided {
					row += Mix(names[i] + uint64(index))
				}
			}
			sum += Mix(row)
		}
		c.digest = new(int64(sum))
	}
	return *c.digest
}

func digestDomain(domain []dcop.Value) int64 {
	var digest uint64
	for _, value := range domain {
		digest = Mix(digest + Hash(strconv.Itoa(int(value.Kind()))+value.String()))
	}
	return int64(digest)
}

// Hash is the protocol's hash of a text.
func Hash(text string) uint64 {
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return Mix(hash.Sum64())
}

// Mix is the finaliser of SplitMix64. FNV alone would leave similar names in a similar order.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
