// Package gen generates problems from a seed.
//
// The same settings give the same problem on every platform and in every version. Each generator of hard constraints plants a
// solution, unless Unplanted is set: it draws a hidden assignment first, and then only hard constraints that
// this assignment keeps. The hidden assignment is seldom the best one.
package gen

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Limits that keep a slip of the keyboard from filling the memory.
const (
	maxVariables   = 1_000_000
	maxDomain      = 1_000
	maxConstraints = 5_000_000
	maxCells       = 100_000_000
)

// maxPrice is the top of the range of random utilities, as in the paper.
const maxPrice = 100

func checkRange[N int | float64](option, name string, value, least, most N) error {
	if value >= least && value <= most {
		return nil
	}
	return &dcop.OptionError{Option: option, Err: fmt.Errorf("%s is %v; it must be from %v to %v", name, value, least, most)}
}

func checkSize(constraints int64, cellsEach int) error {
	if constraints > maxConstraints || constraints*int64(cellsEach) > maxCells {
		return errkind.Errorf(dcop.ErrLimit, "that makes %d constraints of %d cells; the limits are %d constraints and %d cells in all", constraints, cellsEach, maxConstraints, maxCells)
	}
	return nil
}

// countEdges checks the settings of a random graph, and returns how many edges it has.
func countEdges(variables int, domainOption string, domain int, density float64) (int, error) {
	err := errors.Join(
		checkRange("Variables", "the number of variables", variables, 1, maxVariables),
		checkRange(domainOption, "the domain size", domain, 1, maxDomain),
		checkRange("Density", "the density", density, 0, 1),
	)
	if err != nil {
		return 0, err
	}
	edges := share(density, pairs(variables))
	if err := checkSize(edges, domain*domain); err != nil {
		return 0, err
	}
	return int(edges), checkSize(int64(variables), domain)
}

// newProblem returns a problem whose variables are prefix1, prefix2, … with the values 0 to domain-1.
func newProblem(name string, objective dcop.Objective, prefix string, variables, domain int) *dcop.Problem {
	problem := &dcop.Problem{Name: name, Objective: objective}
	values := dcop.Range(0, domain-1)
	for i := range variables {
		problem.AddVariable(prefix+strconv.Itoa(i+1), values)
	}
	return problem
}

// constrain adds a constraint that is named after its kind and its variables.
func constrain(problem *dcop.Problem, kind string, table *dcop.Table, scope ...int) {
	for _, variable := range scope {
		kind += "_" + problem.Variables[variable].Name
	}
	problem.Constraints = append(problem.Constraints, dcop.Constraint{Name: kind, Scope: scope, Table: table})
}

// tabulate calls price for each combination of indices, in row-major order.
func tabulate(price func(indices []int) dcop.Cost, sizes ...int) *dcop.Table {
	builder, err := dcop.NewTable(sizes, dcop.Cost{})
	if err != nil {
		panic(err) // every generator checks its sizes first
	}
	cells := 1
	for _, size := range sizes {
		cells *= size
	}
	builder.Expect(cells)
	indices := make([]int, len(sizes))
	for cell := range cells {
		for i, rest := len(sizes)-1, cell; i >= 0; i-- {
			rest, indices[i] = rest/sizes[i], rest%sizes[i]
		}
		builder.SetCell(int64(cell), price(indices))
	}
	return builder.Table()
}

// relation returns the hard table of the pairs for which holds is true.
func relation(domain int, holds func(a, b int) bool) *dcop.Table {
	return tabulate(func(indices []int) dcop.Cost {
		if holds(indices[0], indices[1]) {
			return dcop.Cost{}
		}
		return dcop.Forbidden()
	}, domain, domain)
}

// apart returns the hard table of the pairs that differ by more than gap.
func apart(domain, gap int) *dcop.Table {
	return relation(domain, func(a, b int) bool { return distance(a, b) > gap })
}

func equal(a, b int) bool { return a == b }

func distance(a, b int) int { return max(a-b, b-a) }
