package gen

import (
	"errors"
	"fmt"
	"math"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Grid describes a lattice in which each pair of values of two neighbours costs from 0 to 100. The total is minimised.
type Grid struct {
	Rows, Columns, Domain int
	// Torus joins the opposite sides.
	Torus bool
	Seed  uint64
}

// Generate returns the problem, or says which setting is out of range.
func (g Grid) Generate() (*dcop.Problem, error) {
	edges, err := lattice(g.Rows, g.Columns, g.Domain, g.Torus)
	if err != nil {
		return nil, err
	}
	problem, d := newProblem(fmt.Sprintf("grid-%d", g.Seed), dcop.Minimize, "x", g.Rows*g.Columns, g.Domain), newDice(g.Seed)
	for _, e := range edges {
		constrain(problem, "cost", d.prices(maxPrice, g.Domain, g.Domain), e.a, e.b)
	}
	return problem, nil
}

// Ising describes a spin glass on a torus. Two neighbours pay k if their spins agree, and -k if not. A spin pays
// h for 0 and -h for 1. Each k and h is drawn evenly from either side of zero, in thousandths. The total is minimised.
type Ising struct {
	Rows, Columns int
	// Coupling is the largest size of a k, and Field that of an h.
	Coupling, Field float64
	Seed            uint64
}

// Generate returns the problem, or says which setting is out of range.
func (i Ising) Generate() (*dcop.Problem, error) {
	const places, strongest = 3, 1000
	edges, err := lattice(i.Rows, i.Columns, 2, true)
	err = errors.Join(err, checkRange("Coupling", "the coupling", i.Coupling, 0, strongest), checkRange("Field", "the field", i.Field, 0, strongest))
	if err != nil {
		return nil, err
	}
	problem, d := newProblem(fmt.Sprintf("ising-%d", i.Seed), dcop.Minimize, "s", i.Rows*i.Columns, 2), newDice(i.Seed)
	signed := func(largest float64, sizes ...int) *dcop.Table {
		most := int(math.Round(largest * math.Pow10(places)))
		strength := dcop.Unscale(int64(d.below(2*most+1)-most), places)
		return tabulate(func(spins []int) dcop.Cost {
			if len(spins) == 1 && spins[0] == 1 || spins[0] != spins[len(spins)-1] {
				return strength.Neg()
			}
			return strength
		}, sizes...)
	}
	for _, e := range edges {
		constrain(problem, "coupling", signed(i.Coupling, 2, 2), e.a, e.b)
	}
	for spin := range problem.Variables {
		constrain(problem, "field", signed(i.Field, 2), spin)
	}
	return problem, nil
}

// lattice checks the size of a grid, and returns its edges. A side of one or two is not joined to itself again.
func lattice(rows, columns, domain int, torus bool) (edges []edge, err error) {
	err = errors.Join(
		checkRange("Rows", "the number of rows", rows, 1, maxVariables),
		checkRange("Columns", "the number of columns", columns, 1, maxVariables),
		checkRange("Domain", "the domain size", domain, 1, maxDomain),
	)
	count := int64(rows) * int64(columns)
	if err == nil && count > maxVariables {
		err = errkind.Errorf(dcop.ErrLimit, "that makes %d variables; the limit is %d", count, maxVariables)
	}
	if err == nil {
		err = checkSize(2*count, domain*domain)
	}
	if err != nil {
		return nil, err
	}
	for here := range rows * columns {
		if column := here % columns; column+1 < columns {
			edges = append(edges, edge{here, here + 1})
		} else if torus && columns > 2 {
			edges = append(edges, edge{here - column, here})
		}
		if here/columns+1 < rows {
			edges = append(edges, edge{here, here + columns})
		} else if torus && rows > 2 {
			edges = append(edges, edge{here % columns, here})
		}
	}
	return edges, nil
}
