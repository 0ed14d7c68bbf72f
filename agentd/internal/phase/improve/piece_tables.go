package improve

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// inPlay returns the live values by their rank in a piece: the current one first.
func inPlay(live relation.Set, current int) []int {
	values := append(make([]int, 0, live.Count()), current)
	for value := range live.All() {
		if value != current {
			values = append(values, value)
		}
	}
	return values
}

// addChanges adds two changes of the total, either of which may be table.Infinite.
func addChanges(a, b int64) int64 {
	if a == table.Infinite || b == table.Infinite {
		return table.Infinite
	}
	return a + b
}

// change returns how much more a cell costs than the current one, without the bits that only shifting needs.
func (p *Piece) change(cost, current int64) int64 {
	if !factor.Allowed(cost) {
		return table.Infinite
	}
	return (cost - current) >> p.graph.Bits
}

// free is a variable of a factor that is in the piece.
type free struct {
	table.Dimension
	member int
	values []int
}

// ownTables returns the factors whose deepest variable in the piece is the node's. Those with no other variable in it
// are added to the node's own costs.
func (p *Piece) ownTables() (tables []*table.Table) {
	g := p.graph
	places := make([]int, len(g.Neighbours))
	for i, neighbour := range p.linked() {
		places[neighbour] = int(p.plan.Places[i])
	}
	values := inPlay(g.Live, p.current.Own)
	self := table.Dimension{Variable: int(p.plan.Place), Size: len(values)}
	unary, costs := make([]int64, len(values)), g.Room(1)
	addUnary := func(costs []int64) {
		for rank, value := range values {
			unary[rank] = addChanges(unary[rank], p.change(costs[value], costs[values[0]]))
		}
	}
	addUnary(g.Unary)
	for i := range g.Edges {
		e := &g.Edges[i]
		scope := []free{{self, e.Self, values}}
		for member, at := range e.Members {
			if member != e.Self && places[at] != 0 {
				theirs := inPlay(g.Neighbours[at].Live, p.current.Neighbours[at])
				scope = append(scope, free{table.Dimension{Variable: places[at], Size: len(theirs)}, member, theirs})
			}
		}
		slices.SortFunc(scope, func(a, b free) int { return a.Variable - b.Variable })
		switch {
		case len(scope) == 1:
			g.Given(e, p.current, costs)
			addUnary(costs)
		case scope[len(scope)-1].member == e.Self:
			tables = append(tables, p.tabulate(e, scope))
		}
	}
	return append(tables, table.FromCosts([]table.Dimension{self}, unary))
}

func (p *Piece) tabulate(e *factor.Edge, scope []free) *table.Table {
	dimensions, sizes := make([]table.Dimension, len(scope)), make([]int, len(scope))
	for i, v := range scope {
		dimensions[i], sizes[i] = v.Dimension, v.Size
	}
	values, _ := p.graph.Values(e, p.current)
	current := e.At(values)
	changes := make([]int64, 0, int(min(table.Combinations(dimensions), maxOptions)))
	for ranks := range factor.Combinations(sizes) {
		for i, v := range scope {
			values[v.member] = v.values[ranks[i]]
		}
		changes = append(changes, p.change(e.At(values), current))
	}
	return table.FromCosts(dimensions, changes)
}
