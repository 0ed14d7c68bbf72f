package gen

import (
	"fmt"

	"github.com/cecdpop/cecdpop/dcop"
)

// maxColorCost is the most that a node pays for a colour.
const maxColorCost = 9

// Coloring describes a weighted graph colouring. Neighbours must differ, and each node pays from 0 to 9
// for each colour. The total is minimised.
type Coloring struct {
	Variables, Colors int
	// Density is the share of all pairs of nodes that are neighbours.
	Density   float64
	Seed      uint64
	Unplanted bool
}

// Generate returns the problem. It fails if a setting is out of range, or too dense for a solution to be planted.
func (c Coloring) Generate() (*dcop.Problem, error) {
	count, err := countEdges(c.Variables, "Colors", c.Colors, c.Density)
	if err != nil {
		return nil, err
	}
	d := newDice(c.Seed)
	var edges []edge
	if c.Unplanted {
		edges = drawEdges(d, c.Variables, count, anyEdge)
	} else if _, edges, err = drawEdgesApart(d, c.Variables, c.Colors, 0, count); err != nil {
		return nil, err
	}
	problem := newProblem(fmt.Sprintf("coloring-%d", c.Seed), dcop.Minimize, "v", c.Variables, c.Colors)
	differ := apart(c.Colors, 0)
	for _, e := range edges {
		constrain(problem, "differ", differ, e.a, e.b)
	}
	for variable := range c.Variables {
		constrain(problem, "paint", d.prices(maxColorCost, c.Colors), variable)
	}
	return problem, nil
}
