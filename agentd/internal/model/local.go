// Package model is what a node knows of the problem: its variable, the constraints on it and its neighbours'
// addresses. It also turns those constraints into tables of whole costs to minimise.
package model

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Local is one node's share of the problem. Phases only read it; one that prunes ends with a narrower copy.
type Local struct {
	codec.Address
	Objective   dcop.Objective
	Domain      []dcop.Value
	Hint        int          // the index of a value to start from, or NoValue
	Live        relation.Set // the values that are not ruled out
	Constraints []*Constraint
	Terms       []Term      // of the sums that are priced
	Hidden      bool        // it is a running total of a sum
	Neighbours  []Neighbour // by name. Phases keep their own notes on them under the same indices.
}

// Neighbour is a variable that shares a constraint or a tie with the node's.
type Neighbour struct {
	codec.Address
	Size    int
	Live    relation.Set
	Tie     bool             // only a tie joins the two
	Digests *Digests         // nil if both nodes were built from one part
	Allowed *relation.Matrix // the consistency matrix, with a row for each of the node's own values
}

// Nobody stands for no neighbour.
const Nobody = -1

// NoValue stands in place of an index into a domain.
const NoValue = -1

// Index returns the index of the neighbour with a variable's name, or [Nobody].
func (l *Local) Index(variable string) int {
	low, high := 0, len(l.Neighbours)
	for low < high { // by hand, since the library's search would copy each neighbour that it compares
		if middle := (low + high) / 2; l.Neighbours[middle].Variable < variable {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low == len(l.Neighbours) || l.Neighbours[low].Variable != variable {
		return Nobody
	}
	return low
}

// Sender is [Local.Index] for the sender of a message, whose agent must match too.
func (l *Local) Sender(from codec.Address) int {
	at := l.Index(from.Variable)
	if at == Nobody || l.Neighbours[at].Agent != from.Agent {
		return Nobody
	}
	return at
}

// Neighbour returns the neighbour with a variable's name, or nil.
func (l *Local) Neighbour(variable string) *Neighbour {
	if at := l.Index(variable); at != Nobody {
		return &l.Neighbours[at]
	}
	return nil
}

// Partners yields each other decided variable of a constraint: its place among the members, and its neighbour's index.
func (l *Local) Partners(c *Constraint) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for place, m := range c.members {
			if m.reading == decided && m.name != l.Variable && !yield(place, l.Index(m.name)) {
				return
			}
		}
	}
}

// Counts reports whether this is the one node that counts a constraint when all are added up.
func (l *Local) Counts(c *Constraint) bool { return c.first == "" || c.first == l.Variable }

// Copy returns a Local whose own live set and whose list of neighbours may be changed.
func (l *Local) Copy() *Local {
	narrower := *l
	narrower.Live, narrower.Neighbours = slices.Clone(l.Live), slices.Clone(l.Neighbours)
	return &narrower
}

// KeepSupported drops from some of the node's values those that a hard constraint rules out, or that go with no live
// value of some neighbour. It returns the constraint checks.
func (l *Local) KeepSupported(live relation.Set) (checks float64) {
	for _, c := range l.Constraints {
		if c.Hard && c.Arity > 0 {
			live.Keep(c.values[c.place(l.Variable)])
		}
	}
	for i := range l.Neighbours {
		other := &l.Neighbours[i]
		other.Allowed.Revise(live, other.Live)
		checks += other.Allowed.Pairs()
	}
	return checks
}

// relate works out the consistency matrix of each edge: what all hard constraints on it allow.
func (l *Local) relate() {
	for _, c := range l.Constraints {
		if !c.Hard {
			continue
		}
		own := c.place(l.Variable)
		for place, at := range l.Partners(c) {
			other := &l.Neighbours[at]
			other.Allowed = other.Allowed.And(c.pairs[own*len(c.members)+place])
		}
	}
}
