package dcop

import (
	"fmt"
	"strconv"

	"github.com/cecdpop/cecdpop/dcop/internal/partition"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// GroupAgents gives the decided variables to count agents, in place of the owners that they had. The agents' shares differ by
// at most one variable, and variables that share a constraint stay together where they can. If there are fewer variables
// than count, each gets an agent of its own.
//
// The agents are named agent1, agent2, … in the order of their first variables. The same problem gives the same agents on
// every machine, and no cost changes.
func (p *Problem) GroupAgents(count int) error {
	if count < 1 {
		return &OptionError{Option: "count", Err: fmt.Errorf("there must be at least 1 agent, not %d", count)}
	}
	for _, constraint := range p.Constraints {
		for _, variable := range constraint.Scope {
			if variable < 0 || variable >= len(p.Variables) {
				return errkind.Errorf(ErrInvalidProblem, "constraint %q: there is no variable with index %d", constraint.Name, variable)
			}
		}
	}
	vertexOf, decided := make([]int32, len(p.Variables)), 0
	for i := range p.Variables {
		vertexOf[i] = -1
		if !p.Variables[i].External {
			vertexOf[i] = int32(decided)
			decided++
		}
	}
	if decided == 0 {
		return nil
	}
	count = min(count, decided)
	groups := partition.Groups(decided, func(yield func(a, b int32) bool) { p.links(vertexOf, yield) }, count)
	names, named := make([]string, count), 0
	for i, vertex := range vertexOf {
		if vertex < 0 {
			continue
		}
		if names[groups[vertex]] == "" {
			named++
			names[groups[vertex]] = "agent" + strconv.Itoa(named)
		}
		p.Variables[i].Agent = names[groups[vertex]]
	}
	return nil
}

// links yields the pairs of decided variables that share a constraint. In a long scope each is paired only with the few
// before it, which holds them together without a pair for every two terms of a sum.
func (p *Problem) links(vertexOf []int32, yield func(a, b int32) bool) {
	const reach = 4
	var before []int32
	for _, constraint := range p.Constraints {
		before = before[:0]
		for _, variable := range constraint.Scope {
			vertex := vertexOf[variable]
			if vertex < 0 {
				continue
			}
			for _, other := range before[max(0, len(before)-reach):] {
				if !yield(other, vertex) {
					return
				}
			}
			before = append(before, vertex)
		}
	}
}
