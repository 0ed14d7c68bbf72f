package gen

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// ScaleFree describes a graph of Barabási and Albert (1999). It grows from a clique, and each new variable is linked to
// some earlier ones, with chances in proportion to their degrees. Each pair of values on an edge costs from 0 to 100.
// The total is minimised.
type ScaleFree struct {
	Variables, Domain int
	// Links is how many edges each new variable brings.
	Links int
	Seed  uint64
}

// Generate returns the problem, or says which setting is out of range.
func (s ScaleFree) Generate() (*dcop.Problem, error) {
	const mostLinks = 100
	err := errors.Join(
		checkRange("Variables", "the number of variables", s.Variables, 1, maxVariables),
		checkRange("Domain", "the domain size", s.Domain, 1, maxDomain),
		checkRange("Links", "the number of links", s.Links, 1, mostLinks),
	)
	if err == nil {
		err = checkSize(int64(s.Variables)*int64(s.Links), s.Domain*s.Domain)
	}
	if err != nil {
		return nil, err
	}
	problem, d := newProblem(fmt.Sprintf("scalefree-%d", s.Seed), dcop.Minimize, "x", s.Variables, s.Domain), newDice(s.Seed)
	var ends []int // each variable, once for each of its edges
	for newcomer := range s.Variables {
		var partners []int
		for len(partners) < min(s.Links, newcomer) {
			partner := len(partners)
			if newcomer > s.Links {
				partner = ends[d.below(len(ends))]
			}
			if !slices.Contains(partners, partner) {
				partners = append(partners, partner)
			}
		}
		for _, partner := range partners {
			ends = append(ends, partner, newcomer)
			constrain(problem, "cost", d.prices(maxPrice, s.Domain, s.Domain), partner, newcomer)
		}
	}
	return problem, nil
}
