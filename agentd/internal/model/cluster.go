package model

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Variable is a variable with the values that are in play. Tables know a value by its rank among those.
type Variable struct {
	Name   string
	Size   int
	Live   relation.Set
	Values []int // from rank to index in the domain
}

// NewVariable returns a variable with the live values of a domain of some size in play.
func NewVariable(name string, size int, live relation.Set) Variable {
	if size <= len(firstValues) && live.Count() == size {
		return Variable{Name: name, Size: size, Live: live, Values: firstValues[:size:size]}
	}
	return Variable{Name: name, Size: size, Live: live, Values: live.Values()}
}

// firstValues is shared by the variables that have all their values.
var firstValues = relation.FullSet(256).Values()

// Wire returns the variable as it travels.
func (v *Variable) Wire() codec.Variable {
	return codec.Variable{Name: v.Name, Size: int64(v.Size), Live: v.Live.Bytes(v.Size)}
}

// ParseVariable reports false if a variable has no value, or values beyond its size.
func ParseVariable(wire codec.Variable) (Variable, bool) {
	if wire.Size < 1 || wire.Size > dcop.MaxDomain {
		return Variable{}, false
	}
	live, ok := relation.ParseSet(wire.Live, int(wire.Size))
	if !ok || live.Count() == 0 {
		return Variable{}, false
	}
	return NewVariable(wire.Name, int(wire.Size), live), true
}

// Cluster holds the variables that a node's tables range over: its separator, then those that it eliminates.
// A variable's place in it is its number in the tables.
type Cluster struct {
	Variables []Variable
	Width     int            // of the separator
	places    map[string]int // only where a search would be slow
}

// NewCluster returns a cluster whose first width variables are the separator.
func NewCluster(variables []Variable, width int) *Cluster {
	const searchable = 16
	c := &Cluster{Variables: variables, Width: width}
	if len(variables) > searchable {
		c.places = make(map[string]int, len(variables))
		for place, v := range variables {
			c.places[v.Name] = place
		}
	}
	return c
}

// Find returns a variable's place, or -1.
func (c *Cluster) Find(name string) int {
	if c.places == nil {
		return slices.IndexFunc(c.Variables, func(v Variable) bool { return v.Name == name })
	}
	if place, found := c.places[name]; found {
		return place
	}
	return -1
}

// Dimension returns the variable at a place as tables know it.
func (c *Cluster) Dimension(place int) table.Dimension {
	return table.Dimension{Variable: place, Size: len(c.Variables[place].Values)}
}

// Cells returns the number of combinations of the first count variables.
func (c *Cluster) Cells(count int) float64 {
	const huge = 1e300 // JSON has no infinity
	cells := 1.0
	for _, v := range c.Variables[:count] {
		cells = min(cells*float64(len(v.Values)), huge)
	}
	return cells
}

// Context gives a rank to some variables of a cluster, by place, and [table.Free] to the others.
type Context []int

// FreeContext fixes only the variables with a single value, which are in no table.
func (c *Cluster) FreeContext() Context {
	context := make(Context, len(c.Variables))
	for place, v := range c.Variables {
		if len(v.Values) > 1 {
			context[place] = table.Free
		}
	}
	return context
}

// ReadContext returns the free context with the separator's ranks from a message, none of which may be below lowest.
func (c *Cluster) ReadContext(ranks []int64, lowest int64) (Context, bool) {
	context := c.FreeContext()
	if len(ranks) != c.Width {
		return nil, false
	}
	for place, rank := range ranks {
		if rank < lowest || rank >= int64(len(c.Variables[place].Values)) {
			return nil, false
		}
		context[place] = max(context[place], int(rank))
	}
	return context, true
}

// All returns all ranks, for a message.
func (c Context) All() []int64 {
	ranks := make([]int64, len(c))
	for place, rank := range c {
		ranks[place] = int64(rank)
	}
	return ranks
}

// At returns the ranks at some places, for a message to the child whose separator they are.
func (c Context) At(places []int) []int64 {
	ranks := make([]int64, len(places))
	for i, place := range places {
		ranks[i] = int64(c[place])
	}
	return ranks
}
