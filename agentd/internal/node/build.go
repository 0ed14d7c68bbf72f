package node

import (
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// builder hands each node its own share of a part.
type builder struct {
	*dcop.Problem
	nodes     []*Node   // by variable index; nil for the variables of others, and for external ones
	adjacency [][]int32 // of the nodes' variables, with repeats
	fullSets  map[int]relation.Set
}

func (g *Group) build(part *dcop.Part) error {
	count := len(part.Problem.Variables)
	b := builder{Problem: part.Problem, nodes: make([]*Node, count), adjacency: make([][]int32, count), fullSets: map[int]relation.Set{}}
	hosted := make(map[string]bool, len(part.Agents))
	for _, agent := range part.Agents {
		hosted[agent] = true
	}
	g.byName = make(map[string]*Node, len(part.Agents))
	for index, v := range b.Variables {
		if !v.External && hosted[v.Owner()] {
			n := &Node{surroundings: &g.surroundings, address: addressOf(v), domain: v.Domain, live: relation.FullSet(len(v.Domain)), depth: unplaced}
			b.nodes[index], g.byName[v.Name], g.nodes = n, n, append(g.nodes, n)
		}
	}
	var constants []*constraint
	profiles := map[*dcop.Table]*profile{}
	for _, source := range b.Constraints {
		if err := g.ctx.Err(); err != nil {
			return err
		}
		if c := newConstraint(b.Problem, source, profiles, g.method.prunes); c.arity == 0 {
			constants = append(constants, c)
		} else {
			b.handOut(c, source.Scope)
		}
	}
	b.introduce(part.Ties)
	if len(g.nodes) > 0 {
		g.nodes[0].constraints = append(g.nodes[0].constraints, constants...)
	} else {
		g.conclude(constantOutcome(b.Problem))
	}
	return nil
}

func addressOf(v dcop.Variable) codec.Address {
	return codec.Address{Agent: v.Owner(), Variable: v.Name}
}

func (b *builder) handOut(c *constraint, scope []int) {
	for _, index := range scope {
		if b.nodes[index] == nil {
			continue
		}
		b.nodes[index].constraints = append(b.nodes[index].constraints, c)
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
	for index, n := range b.nodes {
		if n == nil {
			continue
		}
		linked := b.adjacency[index]
		slices.Sort(linked)
		all := slices.Concat(linked, tied[index])
		slices.SortFunc(all, func(x, y int32) int { return strings.Compare(b.Variables[x].Name, b.Variables[y].Name) })
		all = slices.Compact(all)
		n.neighbours = make([]neighbour, len(all))
		for i, other := range all {
			_, shares := slices.BinarySearch(linked, other)
			n.neighbours[i] = b.newNeighbour(n, int(other), !shares)
		}
		n.digestConstraints()
		if n.method.prunes {
			n.relate()
		}
	}
}

func (b *builder) newNeighbour(n *Node, index int, tie bool) neighbour {
	v := b.Variables[index]
	size := len(v.Domain)
	if b.fullSets[size] == nil {
		b.fullSets[size] = relation.FullSet(size) // shared: a neighbour's set is replaced, never changed
	}
	other := neighbour{Address: addressOf(v), size: size, tie: tie, live: b.fullSets[size], depth: unplaced}
	if b.nodes[index] == nil {
		other.digests = &digests{own: digestDomain(n.domain), theirs: digestDomain(v.Domain)}
	}
	return other
}

// constantOutcome settles a problem in which there is nothing to decide.
func constantOutcome(problem *dcop.Problem) Outcome {
	cost, err := problem.Evaluate(nil)
	switch {
	case err != nil:
		return Outcome{Verdict: Verdict{Sequence: 1, Final: true, Status: Failed, Reason: "the part's agents own no variable"}}
	case cost.IsForbidden():
		return Outcome{Verdict: Verdict{Sequence: 1, Final: true, Status: Infeasible, Reason: "there is nothing to decide, and the constraints forbid what is given"}}
	default:
		return Outcome{Verdict{Sequence: 1, Final: true, Status: Optimal, Cost: &cost, Bound: &cost}, dcop.Assignment{}}
	}
}
