package model

import (
	"context"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Method says what a run makes of its constraints.
type Method struct {
	// Relations asks for what the hard constraints allow of each value and pair, which the pruning passes need.
	Relations bool
	// Adapts lets the part say how to take its sums. Otherwise each is a table if it can be.
	Adapts bool
	// Sensors, if set, asks for a model whose readings it can change. It needs Adapts.
	Sensors *Sensors
	// Joined ties together the nodes that only other parts would connect.
	Joined bool
}

// builder hands each node its own share of a part.
type builder struct {
	Method
	part      *dcop.Part
	Variables []dcop.Variable // the part's, and then hidden ones
	start     dcop.Assignment
	hosted    map[string]bool

	locals    []*Local  // by variable index; nil for the variables of others, and for external ones
	adjacency [][]int32 // of the nodes' variables, with repeats
	constants []*Constraint
	profiles  map[*dcop.Table]profile
	fullSets  map[int]relation.Set
	chains    map[uint64]int // how many sums with each digest have become running totals
	terms     map[*Local][]linkedTerm
}

// Build returns a Local for each variable that the part's agents decide, and then for their hidden ones.
// It fails only if ctx ends.
func Build(ctx context.Context, part *dcop.Part, start dcop.Assignment, method Method) (locals []*Local, err error) {
	count := len(part.Problem.Variables)
	b := builder{
		Method: method, part: part, Variables: slices.Clip(part.Problem.Variables), start: start, hosted: make(map[string]bool, len(part.Agents)),
		locals: make([]*Local, count), adjacency: make([][]int32, count), profiles: map[*dcop.Table]profile{}, fullSets: map[int]relation.Set{},
		chains: map[uint64]int{}, terms: map[*Local][]linkedTerm{},
	}
	for _, agent := range part.Agents {
		b.hosted[agent] = true
	}
	for index, v := range b.Variables {
		b.locals[index] = b.newLocal(v)
	}
	for _, source := range part.Problem.Constraints {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if source.Table.Sum() == nil {
			b.addTable(source)
		} else if !b.addSumOfSensors(ctx, source) {
			b.addSum(ctx, source)
		}
	}
	if method.Joined {
		b.introduce(b.withOwnTies(part.Ties))
	} else {
		b.introduce(part.Ties)
	}
	locals = slices.DeleteFunc(b.locals, func(l *Local) bool { return l == nil })
	for _, l := range locals {
		l.digestConstraints()
		l.linkTerms(b.terms[l])
		if method.Relations {
			l.relate()
		}
	}
	if len(locals) > 0 {
		locals[0].Constraints = append(locals[0].Constraints, b.constants...)
	}
	return locals, ctx.Err()
}

// newLocal returns nil for a variable that is not decided here.
func (b *builder) newLocal(v dcop.Variable) *Local {
	if v.External || !b.hosted[v.Owner()] {
		return nil
	}
	return &Local{Address: addressOf(v), Objective: b.part.Problem.Objective, Domain: v.Domain, Hint: b.hint(v), Live: b.fullSet(len(v.Domain))}
}

func (b *builder) hint(v dcop.Variable) int {
	if value, given := b.start[v.Name]; given {
		return slices.Index(v.Domain, value)
	}
	return NoValue
}

func (b *builder) addTable(source dcop.Constraint) {
	c := b.newConstraint(source, b.Relations)
	for place, index := range source.Scope {
		if v := b.Variables[index]; v.External && b.Sensors != nil {
			b.Sensors.add(v, c, func(_, to int) { c.members[place].reading = to })
		}
	}
	b.take(c, source.Scope)
}

func (b *builder) take(c *Constraint, scope []int) {
	if c.Arity == 0 {
		b.constants = append(b.constants, c)
	} else {
		b.handOut(c, scope)
	}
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
