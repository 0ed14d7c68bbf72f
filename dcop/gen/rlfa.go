package gen

import (
	"fmt"

	"github.com/cecdpop/cecdpop/dcop"
)

// The paper's two frequency separations.
const (
	narrowSeparation = 3
	wideSeparation   = 4
)

// RLFA describes the CeC-DPOP paper's radio link frequency assignment. The frequencies of two transmitters
// that interfere must differ by more than 3, or by more than 4. The sum of the frequencies is minimised.
type RLFA struct {
	// Variables is the number of transmitters, and Domain the number of frequencies.
	Variables, Domain int
	// Density is the share of all pairs of transmitters that interfere.
	Density   float64
	Seed      uint64
	Unplanted bool
}

// Generate returns the problem. It fails if a setting is out of range, or too dense for a solution to be planted.
func (r RLFA) Generate() (*dcop.Problem, error) {
	count, err := countEdges(r.Variables, "Domain", r.Domain, r.Density)
	if err != nil {
		return nil, err
	}
	d := newDice(r.Seed)
	var hidden []int
	var edges []edge
	if r.Unplanted {
		edges = drawEdges(d, r.Variables, count, anyEdge)
	} else if hidden, edges, err = drawEdgesApart(d, r.Variables, r.Domain, narrowSeparation, count); err != nil {
		return nil, err
	}
	problem := newProblem(fmt.Sprintf("rlfa-%d", r.Seed), dcop.Minimize, "f", r.Variables, r.Domain)
	narrow, wide := apart(r.Domain, narrowSeparation), apart(r.Domain, wideSeparation)
	for _, e := range edges {
		table := narrow
		if d.below(2) == 0 && (r.Unplanted || distance(hidden[e.a], hidden[e.b]) > wideSeparation) {
			table = wide
		}
		constrain(problem, "apart", table, e.a, e.b)
	}
	frequency := tabulate(func(indices []int) dcop.Cost { return dcop.Whole(int64(indices[0])) }, r.Domain)
	for variable := range r.Variables {
		constrain(problem, "low", frequency, variable)
	}
	return problem, nil
}
