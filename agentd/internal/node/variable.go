package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// variable is a variable with the values that are in play. Tables know a value by its rank among those.
type variable struct {
	name   string
	size   int
	live   relation.Set
	values []int // from rank to index in the domain
}

func newVariable(name string, size int, live relation.Set) variable {
	return variable{name: name, size: size, live: live, values: live.Values()}
}

func (v *variable) wire() codec.Variable {
	return codec.Variable{Name: v.name, Size: int64(v.size), Live: v.live.Bytes(v.size)}
}

func parseVariable(wire codec.Variable) (variable, bool) {
	if wire.Size < 1 || wire.Size > dcop.MaxDomain {
		return variable{}, false
	}
	live, ok := relation.ParseSet(wire.Live, int(wire.Size))
	if !ok || live.Count() == 0 {
		return variable{}, false
	}
	return newVariable(wire.Name, int(wire.Size), live), true
}

// cluster holds the variables that a node's tables range over: its separator, then those that it eliminates.
// A variable's place in it is its number in the tables.
type cluster struct {
	variables []variable
	width     int            // of the separator
	places    map[string]int // only where a search would be slow
}

func newCluster(variables []variable, width int) cluster {
	const searchable = 16
	c := cluster{variables: variables, width: width}
	if len(variables) > searchable {
		c.places = make(map[string]int, len(variables))
		for place, v := range variables {
			c.places[v.name] = place
		}
	}
	return c
}

// find returns a variable's place, or -1.
func (c *cluster) find(name string) int {
	if c.places == nil {
		return slices.IndexFunc(c.variables, func(v variable) bool { return v.name == name })
	}
	if place, found := c.places[name]; found {
		return place
	}
	return -1
}

func (c *cluster) dimension(place int) table.Dimension {
	return table.Dimension{Variable: place, Size: len(c.variables[place].values)}
}

// cells returns the number of combinations of the first count variables.
func (c *cluster) cells(count int) float64 {
	const huge = 1e300 // JSON has no infinity
	cells := 1.0
	for _, v := range c.variables[:count] {
		cells = min(cells*float64(len(v.values)), huge)
	}
	return cells
}

// freePins returns pins that fix only the variables with a single value, which are in no table.
func (c *cluster) freePins() []int {
	pins := make([]int, len(c.variables))
	for place, v := range c.variables {
		if len(v.values) > 1 {
			pins[place] = table.Free
		}
	}
	return pins
}

// readPins returns freePins with the separator's values from a message, of which some may be free if allowed.
func (c *cluster) readPins(values []int64, lowest int64) ([]int, bool) {
	pins := c.freePins()
	if len(values) != c.width {
		return nil, false
	}
	for place, value := range values {
		if value < lowest || value >= int64(len(c.variables[place].values)) {
			return nil, false
		}
		pins[place] = max(pins[place], int(value))
	}
	return pins, true
}

// valuesAt returns the pins of a child's separator, for a message.
func valuesAt(places, pins []int) []int64 {
	values := make([]int64, len(places))
	for i, place := range places {
		values[i] = int64(pins[place])
	}
	return values
}
