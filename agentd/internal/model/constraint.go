package model

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/dcop"
)

// Constraint is a constraint as its variables' nodes see it, with external variables fixed at their readings.
type Constraint struct {
	profile
	Name    string
	table   Costs
	members []member // one for each dimension of table
	Arity   int      // the members that agents decide
	first   string   // the one of those whose name sorts first
	digest  *int64
	sum     *Sum // behind the table, if there is one
}

// Costs gives a cost to each combination of a constraint's members, as a [dcop.Table] does.
type Costs interface {
	Sizes() []int
	At(indices ...int) dcop.Cost
	// Rows yields the allowed combinations. It may reuse the slice.
	Rows() iter.Seq2[[]int, dcop.Cost]
}

// fileTable is a table of the problem itself.
type fileTable struct{ *dcop.Table }

func (t fileTable) Rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		indices := make([]int, len(t.Sizes()))
		for cell, cost := range t.Allowed() {
			t.Indices(cell, indices)
			if !yield(indices, cost) {
				return
			}
		}
	}
}

type member struct {
	name    string
	reading int
}

// decided stands in place of a reading for a variable that is not external.
const decided = -1

// profile is what one pass over a table finds out.
type profile struct {
	Magnitude int64 // the largest absolute cost, rounded up
	Decimals  int
	Hard      bool // some cell is forbidden
	allowed   int64
	*supports // if it is hard, and the run prunes
}

// supports are what a table allows of each member, and of each ordered pair of members.
type supports struct {
	values []relation.Set
	pairs  []*relation.Matrix
}

func (b *builder) newConstraint(source dcop.Constraint, project bool) *Constraint {
	c := &Constraint{Name: source.Name, table: fileTable{source.Table}, members: make([]member, len(source.Scope))}
	for i, index := range source.Scope {
		v := b.Variables[index]
		c.members[i] = member{v.Name, v.Reading}
		if !v.External {
			c.members[i].reading = decided
			c.Arity++
			if c.first == "" || v.Name < c.first {
				c.first = v.Name
			}
		}
	}
	const quicklyMeasured = 64 // cells, which take less time than a look-up among a million tables
	small := source.Table.Cells() <= quicklyMeasured
	if small {
		c.profile = measure(source.Table)
		if !c.Hard {
			return c
		}
	}
	whole := c.Arity == len(c.members)
	if known, found := b.profiles[source.Table]; found && whole {
		c.profile = known
		return c
	}
	if !small {
		c.profile = measure(source.Table)
	}
	if c.Hard && project && b.Sensors == nil {
		c.project(c.rows(), relation.MaxPairs)
	} else if c.Hard && project {
		c.project(c.table.Rows(), relation.MaxPairs)
	}
	if whole {
		b.profiles[source.Table] = c.profile
	}
	return c
}

// rows yields the allowed combinations that agree with the readings, as an index for each member.
func (c *Constraint) rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
	cells:
		for indices, cost := range c.table.Rows() {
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

func measure(t *dcop.Table) profile {
	p := profile{Magnitude: t.Magnitude(), allowed: t.Cells()}
	for cost := range t.Costs() {
		p.Hard = p.Hard || cost.IsForbidden()
		p.Decimals = max(p.Decimals, cost.Decimals())
	}
	if p.Hard && t.Sum() == nil {
		p.allowed = 0
		for range t.Allowed() {
			p.allowed++
		}
	}
	return p
}

// project finds what some rows allow of single members and of pairs. Leaving pairs out only prunes less.
func (c *Constraint) project(rows iter.Seq2[[]int, dcop.Cost], mostPairs int) {
	const maxPairWork = 1 << 27
	sizes, count := c.table.Sizes(), len(c.members)
	c.supports = &supports{make([]relation.Set, count), make([]*relation.Matrix, count*count)}
	var pairs [][2]int
	for i, size := range sizes {
		c.values[i] = relation.NewSet(size)
		for j := i + 1; j < count && c.allowed*int64(count*count) <= maxPairWork; j++ {
			if c.members[i].reading == decided && c.members[j].reading == decided && int64(size)*int64(sizes[j]) <= int64(mostPairs) {
				c.pairs[i*count+j], pairs = relation.NewMatrix(size, sizes[j]), append(pairs, [2]int{i, j})
			}
		}
	}
	for indices := range rows {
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

func (c *Constraint) place(name string) int {
	return slices.IndexFunc(c.members, func(m member) bool { return m.name == name })
}

// HardNames lists the first few hard constraints for a sentence. It is empty if there are none.
func HardNames(constraints []*Constraint) string {
	const shown = 6
	var names []string
	for _, c := range constraints {
		if c.Hard {
			names = append(names, c.Name)
		}
	}
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
