package model

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// What the phases need that work on another form of the constraints than tables.

// Decided returns the names of the constraint's variables that agents decide, sorted.
func (c *Constraint) Decided() []string {
	names := make([]string, 0, c.Arity)
	for _, m := range c.members {
		if m.reading == decided {
			names = append(names, m.name)
		}
	}
	slices.Sort(names)
	return names
}

// Projection is a constraint as a function of its decided variables, in the order of their names.
// It is not safe for concurrent use.
type Projection struct {
	c       *Constraint
	places  []int // of those variables among the members
	indices []int
}

// Projection returns the constraint as a function of the variables of [Constraint.Decided].
func (c *Constraint) Projection() *Projection {
	p := &Projection{c: c, indices: make([]int, len(c.members))}
	for i, m := range c.members {
		p.indices[i] = m.reading
	}
	for _, name := range c.Decided() {
		p.places = append(p.places, c.place(name))
	}
	return p
}

// Allowed returns the most combinations that [Projection.Rows] yields.
func (p *Projection) Allowed() int64 { return p.c.allowed }

// At returns the cost of a combination.
func (p *Projection) At(values []int) dcop.Cost {
	for i, place := range p.places {
		p.indices[place] = values[i]
	}
	return p.c.table.At(p.indices...)
}

// Rows yields the allowed combinations. It reuses the slice.
func (p *Projection) Rows() iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		values := make([]int, len(p.places))
		for indices := range p.c.rows() {
			for i, place := range p.places {
				values[i] = indices[place]
			}
			if !yield(values) {
				return
			}
		}
	}
}

// Derive returns a constraint on some decided variables that is not one of the problem's own.
func Derive(name string, variables []string, costs Costs) *Constraint {
	const mostPairs = 1 << 12 // running totals have so many values that their matrices would outweigh their tables
	c := &Constraint{Name: name, table: costs, Arity: len(variables), first: slices.Min(variables)}
	combinations := 1.0
	for i, variable := range variables {
		c.members = append(c.members, member{variable, decided})
		combinations *= float64(costs.Sizes()[i])
	}
	for range costs.Rows() {
		c.allowed++
	}
	c.Hard = float64(c.allowed) < combinations
	if c.Hard {
		c.project(costs.Rows(), mostPairs)
	}
	return c
}

// With returns a model of the same variable, live values and neighbours, with other constraints to minimise.
func (l *Local) With(constraints []*Constraint) *Local {
	derived := l.Copy()
	derived.Objective, derived.Constraints = dcop.Minimize, constraints
	for i := range derived.Neighbours {
		derived.Neighbours[i].Allowed = nil
	}
	derived.relate()
	return derived
}
