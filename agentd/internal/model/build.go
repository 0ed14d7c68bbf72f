package model

import (
	"context"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// builder hands each node its own share of a part.
type builder struct {
	*dcop.Problem
	locals    []*Local  // by variable index; nil for the variables of others, and for external ones
	adjacency [][]int32 // of the nodes' variables, with repeats
	fullSets  map[int]relation.Set
}

// Build returns a Local for each variable that the part's agents decide. With relations, it also works out what the
// hard constraints allow of each value and pair, which the pruning passes need. It fails only if ctx ends.
func Build(ctx context.Context, part *dcop.Part, start dcop.Assignment, relations bool) (locals []*Local, err error) {
	count := len(part.Problem.Variables)
	b := builder{Problem: part.Problem, locals: make([]*Local, count), adjacency: make([][]int32, count), fullSets: map[int]relation.Set{}}
	hosted := make(map[string]bool, len(part.Agents))
	for _, agent := range part.Agents {
		hosted[agent] = true
	}
	for index, v := range b.Variables {
		if !v.External && hosted[v.Owner()] {
			b.locals[index] = &Local{Address: addressOf(v), Objective: b.Objective, Domain: v.Domain, Hint: NoValue, Live: b.fullSet(len(v.Domain))}
			if value, given := start[v.Name]; given {
				b.locals[index].Hint = slices.Index(v.Domain, value)
			}
			locals = append(locals, b.locals[index])
		}
	}
	var constants []*Constraint
	profiles := map[*dcop.Table]*profile{}
	for _, source := range b.Constraints {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if c := newConstraint(b.Problem, source, profiles, relations); c.Arity == 0 {
			constants = append(constants, c)
		} else {
			b.handOut(c, source.Scope)
		}
	}
	b.introduce(part.Ties)
	for _, l := range locals {
		l.digestConstraints()
		if relations {
			l.relate()
		}
	}
	if len(locals) > 0 {
		locals[0].Constraints = append(locals[0].Constraints, constants...)
	}
	return locals, nil
}

func addressOf(v dcop.Variable) codec.Address {
	return codec.Address{Agent: v.Owner(), Variable: v.Name}
}

// fullSet is shared by all domains of one size: a live set is replaced or copied, never changed.
func (b *builder) fullSet(size int) relation.Set {
	if b.fullSets[size] == nil {
		b.fullSets[size] = relation.FullSet(size)
	}
	return b.fullSets[size]
}

func (b *builder) handOut(c *Constraint, scope []int) {
	for _, index := range scope {
		if b.locals[index] == nil {
			continue
		}
		b.locals[index].Constraints = append(b.locals[index].Constraints, c)
		for _, other := range scope {
			if other != index && !b.Variables[other].External {
				b.adjacency[index] = append(b.adjacency[index], int32(other))
			}
		}
	}
}

// introduce gives each node its neighbours.
func (b *builder) introduce(ties [][2]int) {
	tied := map[int][]int32{}
	for _, tie := range ties {
		if tie[0] != tie[1] && !b.Variables[tie[0]].External && !b.Variables[tie[1]].External {
			tied[tie[0]], tied[tie[1]] = append(tied[tie[0]], int32(tie[1])), append(tied[tie[1]], int32(tie[0]))
		}
	}
	for index, l := range b.locals {
		if l == nil {
			continue
		}
		linked := b.adjacency[index]
		slices.Sort(linked)
		all := slices.Concat(linked, tied[index])
		slices.SortFunc(all, func(x, y int32) int { return strings.Compare(b.Variables[x].Name, b.Variables[y].Name) })
		all = slices.Compact(all)
		l.Neighbours = make([]Neighbour, len(all))
		for i, other := range all {
			_, shares := slices.BinarySearch(linked, other)
			l.Neighbours[i] = b.newNeighbour(l, int(other), !shares)
		}
	}
}

func (b *builder) newNeighbour(l *Local, index int, tie bool) Neighbour {
	v := b.Variables[index]
	other := Neighbour{Address: addressOf(v), Size: len(v.Domain), Tie: tie, Live: b.fullSet(len(v.Domain))}
	if b.locals[index] == nil {
		other.Digests = &Digests{Own: digestDomain(l.Domain), Theirs: digestDomain(v.Domain)}
	}
	return other
}
