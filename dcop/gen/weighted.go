package gen

import (
	"fmt"

	"github.com/cecdpop/cecdpop/dcop"
)

// WeightedColoring describes a random graph in which two neighbours of one colour pay their edge's weight, from 1 to 100.
// Nothing is forbidden. The total is minimised.
type WeightedColoring struct {
	Variables, Colors int
	// Density is the share of all pairs of nodes that are neighbours.
	Density float64
	Seed    uint64
}

// Generate returns the problem, or says which setting is out of range.
func (w WeightedColoring) Generate() (*dcop.Problem, error) {
	count, err := countEdges(w.Variables, "Colors", w.Colors, w.Density)
	if err != nil {
		return nil, err
	}
	problem, d := newProblem(fmt.Sprintf("weighted-coloring-%d", w.Seed), dcop.Minimize, "v", w.Variables, w.Colors), newDice(w.Seed)
	var tables [maxPrice]*dcop.Table
	for _, e := range drawEdges(d, w.Variables, count, anyEdge) {
		drawn := d.below(maxPrice)
		if tables[drawn] == nil {
			tables[drawn] = tabulate(func(colors []int) dcop.Cost {
				if colors[0] == colors[1] {
					return dcop.Whole(int64(drawn + 1))
				}
				return dcop.Cost{}
			}, w.Colors, w.Colors)
		}
		constrain(problem, "conflict", tables[drawn], e.a, e.b)
	}
	return problem, nil
}
