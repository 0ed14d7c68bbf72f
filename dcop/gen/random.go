package gen

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cecdpop/cecdpop/dcop"
)

// Random describes the CeC-DPOP paper's random graphs. A hard edge is <, > or =. A soft edge gives each
// pair of values a utility from 0 to 100. The total is maximised.
type Random struct {
	Variables, Domain int
	// Density is the share of all pairs of variables that have an edge, and Hard the share of edges that are hard.
	Density, Hard float64
	Seed          uint64
	Unplanted     bool
}

// Generate returns the problem, or says which setting is out of range.
func (r Random) Generate() (*dcop.Problem, error) {
	count, err := countEdges(r.Variables, "Domain", r.Domain, r.Density)
	if err = errors.Join(err, checkRange("Hard", "the hard share", r.Hard, 0, 1)); err != nil {
		return nil, err
	}
	problem := newProblem(fmt.Sprintf("random-%d", r.Seed), dcop.Maximize, "x", r.Variables, r.Domain)
	d := newDice(r.Seed)
	hidden := d.several(r.Variables, r.Domain)
	edges := drawEdges(d, r.Variables, count, anyEdge)
	hard := share(r.Hard, int64(count))

	names := []string{"less", "equal", "greater"} // in the order of cmp.Compare
	tables := make([]*dcop.Table, len(names))
	for kind := range tables {
		tables[kind] = relation(r.Domain, func(a, b int) bool { return cmp.Compare(a, b)+1 == kind })
	}
	for _, e := range edges[:hard] {
		kind := d.below(len(names))
		if !r.Unplanted {
			kind = cmp.Compare(hidden[e.a], hidden[e.b]) + 1
		}
		constrain(problem, names[kind], tables[kind], e.a, e.b)
	}
	for _, e := range edges[hard:] {
		constrain(problem, "utility", d.prices(maxPrice, r.Domain, r.Domain), e.a, e.b)
	}
	return problem, nil
}
