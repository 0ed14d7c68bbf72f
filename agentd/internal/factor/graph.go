package factor

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Graph is one node's corner of the factor graph.
type Graph struct {
	*model.Local
	// Bits is that of the units: see codec.Units.
	Bits int
	// Unary is the sum of the constraints on the node's variable alone, and table.Infinite for a value that is not live.
	Unary []int64
	// Edges lead to the factors on two or more variables, in the order of those variables' names.
	Edges []Edge
	// Shared lists, for each neighbour, the edges to the factors that have it.
	Shared [][]int

	source  *Source
	own     []*model.Projection // the constraints in Unary
	length  int                 // of all vectors
	scratch []int
}

// Edge is the node's view of one factor.
type Edge struct {
	*Factor
	// Self is the place of the node's variable among the factor's, and Members the neighbour at each other place.
	Self    int
	Members []int
	offset  int // of the factor's vectors within the node's
}

// Counted reports whether this is the one node that counts the factor when all are added up.
func (e *Edge) Counted() bool { return e.Self == 0 }

// Graph returns a node's factors.
func (s *Source) Graph(local *model.Local) *Graph {
	g := &Graph{Local: local, source: s, Bits: s.bits, Unary: make([]int64, len(local.Domain)), Shared: make([][]int, len(local.Neighbours))}
	type scoped struct {
		*model.Constraint
		variables []string
	}
	var joint []scoped
	for _, c := range local.Constraints {
		if c.Arity < 2 {
			g.own = append(g.own, c.Projection())
		} else {
			joint = append(joint, scoped{c, c.Decided()})
		}
	}
	for value := range g.Unary {
		for _, c := range g.own {
			g.Unary[value] = Add(g.Unary[value], s.units(c.At([]int{value})))
		}
		if !local.Live.Has(value) {
			g.Unary[value] = table.Infinite
		}
	}
	slices.SortStableFunc(joint, func(a, b scoped) int { return slices.Compare(a.variables, b.variables) })
	for len(joint) > 0 {
		var constraints []*model.Constraint
		variables := joint[0].variables
		for ; len(joint) > 0 && slices.Equal(joint[0].variables, variables); joint = joint[1:] {
			constraints = append(constraints, joint[0].Constraint)
		}
		g.addEdge(s, variables, constraints)
	}
	return g
}

func (g *Graph) addEdge(s *Source, variables []string, constraints []*model.Constraint) {
	e := Edge{Members: make([]int, len(variables)), offset: g.length}
	sizes := make([]int, len(variables))
	for place, name := range variables {
		at := g.Index(name)
		e.Members[place] = at
		if at == model.Nobody {
			e.Self, sizes[place] = place, len(g.Domain)
		} else {
			g.Shared[at], sizes[place] = append(g.Shared[at], len(g.Edges)), g.Neighbours[at].Size
		}
	}
	e.Factor = s.factor(variables, sizes, constraints)
	g.Edges, g.length = append(g.Edges, e), g.length+e.offsets[len(variables)]
	if len(variables) > len(g.scratch) {
		g.scratch = make([]int, len(variables))
	}
}

// Room returns space for some vectors over the node's domain. It is the caller's until any node here asks again.
func (g *Graph) Room(vectors int) []int64 {
	length := vectors * len(g.Domain)
	g.source.room = slices.Grow(g.source.room[:0], length)
	return g.source.room[:length]
}

// SharesHard reports whether the node shares a hard factor with a neighbour.
func (g *Graph) SharesHard(neighbour int) bool {
	return slices.ContainsFunc(g.Shared[neighbour], func(edge int) bool { return g.Edges[edge].Hard })
}

// Spread returns by how much the node's own costs and its factors can differ.
func (g *Graph) Spread() (spread int64) {
	lowest := slices.Min(g.Unary)
	for _, cost := range g.Unary {
		if Allowed(cost) {
			spread = max(spread, cost-lowest)
		}
	}
	for i := range g.Edges {
		if e := &g.Edges[i]; e.Rows > 0 {
			spread += e.Highest - e.Lowest
		}
	}
	return spread
}

// Profile returns the node's share of the problem's.
func (g *Graph) Profile() *codec.Profile {
	size := len(g.Domain)
	p := &codec.Profile{Vectors: int64(len(g.Edges) + len(g.Terms)), Interchangeable: size > 1 && slices.Min(g.Unary) == slices.Max(g.Unary)}
	for i, shared := range g.Shared {
		if len(shared) > 0 {
			p.Links++
		}
		if g.SharesHard(i) {
			p.HardLinks++
		}
		p.Interchangeable = p.Interchangeable && g.Neighbours[i].Size == size
	}
	for i := range g.Edges {
		e := &g.Edges[i]
		p.Cells = model.AddCapped(p.Cells, e.Work())
		p.Interchangeable = p.Interchangeable && (!e.Counted() || e.interchangeable(size))
	}
	return p
}

// Assignment is a node's view of an assignment: indices into the domains, or model.NoValue.
type Assignment struct {
	Own        int
	Neighbours []int
}

// NewAssignment returns one in which no variable has a value.
func (g *Graph) NewAssignment() *Assignment {
	return &Assignment{Own: model.NoValue, Neighbours: slices.Repeat([]int{model.NoValue}, len(g.Neighbours))}
}

// Set makes a the same as other.
func (a *Assignment) Set(other *Assignment) {
	a.Own = other.Own
	copy(a.Neighbours, other.Neighbours)
}

// Values returns the combination that an assignment gives a factor, and whether all other variables have a value.
// The slice is the caller's until the next call.
func (g *Graph) Values(e *Edge, a *Assignment) (values []int, complete bool) {
	values, complete = g.scratch[:len(e.Members)], true
	for place, member := range e.Members {
		if place != e.Self {
			values[place] = a.Neighbours[member]
			complete = complete && values[place] != model.NoValue
		}
	}
	values[e.Self] = a.Own
	return values, complete
}

// Given writes a factor's cost for each of the node's values, with the others' as in an assignment.
// It reports false, and writes nothing, if one of those has no value.
func (g *Graph) Given(e *Edge, a *Assignment, costs []int64) bool {
	values, complete := g.Values(e, a)
	if !complete {
		return false
	}
	if e.cells == nil || len(values) > 2 {
		for value := range costs {
			values[e.Self] = value
			costs[value] = e.At(values)
		}
		return true
	}
	if e.Self == 1 {
		copy(costs, e.cells[values[0]*len(costs):])
		return true
	}
	for value := range costs {
		costs[value] = e.cells[value*e.Sizes[1]+values[1]]
	}
	return true
}

// Price is the node's share of the total of an assignment, without the constraints that it breaks.
type Price struct {
	Broken int64
	Exact  dcop.Cost
	Total  int64 // in the graph's units
}

// Price returns the node's share of an assignment's total.
func (g *Graph) Price(a *Assignment) (p Price) {
	if a.Own == model.NoValue || !Allowed(g.Unary[a.Own]) {
		return Price{Broken: 1}
	}
	p.Total = g.Unary[a.Own]
	for _, c := range g.own {
		p.Exact = p.Exact.Add(c.At([]int{a.Own}))
	}
	for i := range g.Edges {
		e := &g.Edges[i]
		if !e.Counted() {
			continue
		}
		if values, complete := g.Values(e, a); !complete || !Allowed(e.At(values)) {
			p.Broken++
		} else {
			p.Total, p.Exact = p.Total+e.At(values), p.Exact.Add(e.Exact(values))
		}
	}
	return p
}
