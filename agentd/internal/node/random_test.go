package node

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// randomProblem mixes arities, objectives, kinds of cost, hard shares, owners, components and domain sizes.
func randomProblem(t testing.TB, seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 0))
	pick := func(options ...float64) float64 { return options[random.IntN(len(options))] }
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	combinations, agents := 1, 1+random.IntN(12)
	for i := range 1 + random.IntN(11) {
		size := int(pick(1, 2, 2, 2, 2, 3, 3, 3, 4, 5))
		if seed%8 == 0 && i == 1 {
			size = 65 + random.IntN(70)
		}
		if combinations*size > 6000 {
			size = 1
		}
		combinations *= size
		v := dcop.Variable{Name: fmt.Sprint("v", i), Agent: fmt.Sprint("a", random.IntN(agents)), Domain: dcop.Range(0, size-1)}
		if random.IntN(20) == 0 {
			v.External, v.Reading = true, random.IntN(size)
		}
		problem.Variables = append(problem.Variables, v)
	}
	count, unit, spread := len(problem.Variables), pick(1, 1, 1, 0.25, 0.001, 1e6, 1e12), int(pick(2, 10, 100, 70000))
	if unit > 1e6 {
		spread = min(spread, 100)
	}
	hardShare := pick(0, 0.2, 0.5, 0.8)
	for i := range random.IntN(1 + 3*count) {
		scope := random.Perm(count)[:min(count, int(pick(0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 4)))]
		forbids := randomRule(random, len(scope), random.Float64() < hardShare)
		priced := random.IntN(4) > 0
		err := problem.AddConstraint(fmt.Sprint("c", i), scope, func(values []dcop.Value) float64 {
			switch {
			case forbids(values):
				return math.Inf(1)
			case priced:
				return unit * float64(random.IntN(spread)-spread/3)
			default:
				return 0
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if random.IntN(10) == 0 {
		problem.Cutoff = new(dcop.Whole(int64(unit * float64(random.IntN(2*spread)-spread/2))))
	}
	return problem
}

func randomRule(random *rand.Rand, arity int, hard bool) func([]dcop.Value) bool {
	share := []float64{0.1, 0.2, 0.4, 0.6}[random.IntN(4)]
	switch kind := random.IntN(8); {
	case !hard || arity == 0 && kind > 0:
		return func([]dcop.Value) bool { return false }
	case arity == 2 && kind == 0:
		return func(v []dcop.Value) bool { return v[0].Int() > v[1].Int() }
	case arity == 2 && kind == 1:
		return func(v []dcop.Value) bool { return v[0] != v[1] }
	case arity == 2 && kind == 2:
		return func(v []dcop.Value) bool { return v[0] == v[1] }
	case arity > 2 && kind == 3:
		share = 0.9
	}
	return func([]dcop.Value) bool { return random.Float64() < share }
}

// truth is what trying every assignment shows.
type truth struct {
	optimum   dcop.Cost
	solutions []map[string]int // every assignment that breaks no constraint, as indices
}

// bruteForce shares no code with the solver but the lookup of a cell.
func bruteForce(problem *dcop.Problem) truth {
	result, chosen := truth{optimum: dcop.Forbidden()}, make([]int, len(problem.Variables))
	var extend func(depth int, total dcop.Cost)
	extend = func(depth int, total dcop.Cost) {
		for _, c := range problem.Constraints {
			if slices.Max(append([]int{-1}, c.Scope...)) == depth-1 {
				indices := make([]int, len(c.Scope))
				for i, variable := range c.Scope {
					indices[i] = chosen[variable]
				}
				total = total.Add(c.Table.At(indices...))
			}
		}
		switch {
		case total.IsForbidden():
		case depth < len(chosen):
			for chosen[depth] = range problem.Variables[depth].Domain {
				if v := problem.Variables[depth]; !v.External || v.Reading == chosen[depth] {
					extend(depth+1, total)
				}
			}
		default:
			solution := make(map[string]int, len(chosen))
			for i, v := range problem.Variables {
				solution[v.Name] = chosen[i]
			}
			result.solutions = append(result.solutions, solution)
			if problem.Objective.Prefers(total, result.optimum) && (problem.Cutoff == nil || problem.Objective.Prefers(total, *problem.Cutoff)) {
				result.optimum = total
			}
		}
	}
	extend(0, dcop.Cost{})
	return result
}

// denseProblem is small, but too wide for the tables of a tiny budget.
func denseProblem(t testing.TB, seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 1))
	problem := &dcop.Problem{Objective: []dcop.Objective{dcop.Minimize, dcop.Maximize}[random.IntN(2)]}
	size := 2 + random.IntN(2)
	count, density, hardShare := 19-4*size-random.IntN(2), 0.35+0.6*random.Float64(), 0.15*float64(random.IntN(3))
	for b := range count {
		problem.AddVariable(fmt.Sprint("v", b), dcop.Range(1, size))
		for a := range b {
			if random.Float64() < density {
				addRandomEdge(t, problem, random, a, b, hardShare)
			}
		}
	}
	return problem
}

func addRandomEdge(t testing.TB, problem *dcop.Problem, random *rand.Rand, a, b int, hardShare float64) {
	forbids := randomRule(random, 2, random.Float64() < hardShare)
	err := problem.AddConstraint(fmt.Sprint("c", a, "_", b), []int{a, b}, func(values []dcop.Value) float64 {
		if forbids(values) {
			return math.Inf(1)
		}
		return float64(random.IntN(60) - 10)
	})
	if err != nil {
		t.Fatal(err)
	}
}

// orderedProblem is like the paper's: half of all pairs are linked, and many of those by an order that a planted
// solution keeps. Its tables are large and sparse.
func orderedProblem(t testing.TB, seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 3))
	const size = 7
	s := newSketch(t, size)
	var planted []int64
	for b := range 11 + random.IntN(3) {
		s.AddVariable(fmt.Sprint("v", b), dcop.Range(0, size-1))
		planted = append(planted, random.Int64N(size))
		for a := range b {
			switch first, second, kind := s.Variables[a].Name, s.Variables[b].Name, random.IntN(10); {
			case kind < 2:
				s.require(first, second, func(x, y int64) bool { return cmp.Compare(x, y) == cmp.Compare(planted[a], planted[b]) })
			case kind < 6:
				s.price(first, second, func(int64, int64) float64 { return float64(random.IntN(100)) })
			}
		}
	}
	return &s.Problem
}

// cliqueTree links each new variable to all but one of an earlier clique: the last one for a band, or any for a bush.
func cliqueTree(t testing.TB, seed uint64) *dcop.Problem {
	random := rand.New(rand.NewPCG(seed, 2))
	problem, cliques := &dcop.Problem{Objective: dcop.Minimize}, [][]int{nil}
	width, count, band := 4, 60, true
	if seed%4 >= 2 {
		width, count, band = 6, 14, false
	}
	for b := range count {
		problem.AddVariable(fmt.Sprint("v", b), dcop.Range(1, 3))
		clique := slices.Clone(cliques[len(cliques)-1])
		if !band && b > width {
			clique = slices.Clone(cliques[width+1+random.IntN(b-width)])
			random.Shuffle(len(clique), func(i, j int) { clique[i], clique[j] = clique[j], clique[i] })
		}
		clique = clique[max(0, len(clique)-width):]
		for _, a := range clique {
			addRandomEdge(t, problem, random, a, b, 0.02*float64(seed%3))
		}
		cliques = append(cliques, append(clique, b))
	}
	return problem
}
