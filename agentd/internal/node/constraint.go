package node

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/dcop"
)

// constraint is a constraint as its variables' nodes see it, with external variables fixed at their readings.
type constraint struct {
	*profile
	name    string
	table   *dcop.Table
	members []member // one for each dimension of table
	arity   int      // the members that agents decide
	first   string   // the one of those whose name sorts first
	digest  *int64
}

type member struct {
	name    string
	reading int
}

// decided stands in place of a reading for a variable that is not external.
const decided = -1

// profile is what one pass over a table finds out. Constraints that share a table share it.
type profile struct {
	magnitude int64
	decimals  int
	hard      bool
	allowed   int64
	// What a hard table allows of each member, and of each ordered pair of members.
	values []relation.Set
	pairs  []*relation.Matrix
}

func newConstraint(problem *dcop.Problem, source dcop.Constraint, profiles map[*dcop.Table]*profile, project bool) *constraint {
	c := &constraint{name: source.Name, table: source.Table, members: make([]member, len(source.Scope))}
	for i, index := range source.Scope {
		v := problem.Variables[index]
		if c.members[i] = (member{v.Name, v.Reading}); !v.External {
			c.members[i].reading = decided
			if c.arity++; c.first == "" || v.Name < c.first {
				c.first = v.Name
			}
		}
	}
	whole := c.arity == len(c.members)
	if c.profile = profiles[c.table]; c.profile == nil || !whole {
		c.measure()
		if c.hard && project {
			c.project()
		}
	}
	if whole {
		profiles[c.table] = c.profile
	}
	return c
}

// rows yields the allowed combinations that agree with the readings, as an index for each member.
func (c *constraint) rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		indices := make([]int, len(c.members))
	cells:
		for cell, cost := range c.table.Allowed() {
			c.table.Indices(cell, indices)
			for i, m := range c.members {
				if m.reading != decided && m.reading != indices[i] {
					continue cells
				}
			}
			if !yield(indices, cost) {
				return
			}
		}
	}
}

func (c *constraint) measure() {
	c.profile = &profile{magnitude: c.table.Magnitude()}
	for cost := range c.table.Costs() {
		c.hard = c.hard || cost.IsForbidden()
		c.decimals = max(c.decimals, cost.Decimals())
	}
	if c.allowed = c.table.Cells(); c.hard {
		c.allowed = 0
		for range c.table.Allowed() {
			c.allowed++
		}
	}
}

// project finds what the table allows of single members and of pairs. Leaving pairs out only prunes less.
func (c *constraint) project() {
	const maxPairWork = 1 << 27
	sizes, count := c.table.Sizes(), len(c.members)
	c.values, c.pairs = make([]relation.Set, count), make([]*relation.Matrix, count*count)
	var pairs [][2]int
	for i, size := range sizes {
		c.values[i] = relation.NewSet(size)
		for j := i + 1; j < count && c.allowed*int64(count*count) <= maxPairWork; j++ {
			if c.members[i].reading == decided && c.members[j].reading == decided && relation.Fits(size, sizes[j]) {
				c.pairs[i*count+j], pairs = relation.NewMatrix(size, sizes[j]), append(pairs, [2]int{i, j})
			}
		}
	}
	for indices := range c.rows() {
		for i, index := range indices {
			c.values[i].Add(index)
		}
		for _, p := range pairs {
			c.pairs[p[0]*count+p[1]].Row(indices[p[0]]).Add(indices[p[1]])
		}
	}
	for _, p := range pairs {
		matrix := c.pairs[p[0]*count+p[1]]
		if matrix.Count() == matrix.Rows*matrix.Columns {
			matrix = nil
		}
		c.pairs[p[0]*count+p[1]], c.pairs[p[1]*count+p[0]] = matrix, matrix.Transpose()
	}
}

func (c *constraint) place(name string) int {
	return slices.IndexFunc(c.members, func(m member) bool { return m.name == name })
}

// partners yields the neighbours that a constraint links the node to, each with its place among the members.
func (n *Node) partners(c *constraint) iter.Seq2[int, *neighbour] {
	return func(yield func(int, *neighbour) bool) {
		for i, m := range c.members {
			if m.reading == decided && m.name != n.name() && !yield(i, n.neighbour(m.name)) {
				return
			}
		}
	}
}

// relate works out the consistency matrix of each edge: what all hard constraints on it allow.
func (n *Node) relate() {
	for _, c := range n.constraints {
		if !c.hard {
			continue
		}
		own := c.place(n.name())
		for i, other := range n.partners(c) {
			other.allowed = other.allowed.And(c.pairs[own*len(c.members)+i])
		}
	}
}

func hardNames(constraints []*constraint) (names []string) {
	for _, c := range constraints {
		if c.hard {
			names = append(names, c.name)
		}
	}
	return names
}
