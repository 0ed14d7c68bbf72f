package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/cecdpop/cecdpop/tests/internal/expected"
)

const (
	shapeDomain = 4
	shapeWidth  = 3
	// A partial k-tree keeps keptShare of its edges. In every shape, hardShare of the edges say "differ".
	keptShare = 0.7
	hardShare = 0.23
	forbidden = 1_000_000_000
)

// shape gives, for each variable, the earlier ones that it may share a constraint with, and says which it does.
// They are a clique of at most width, so one more value than that always leaves a solution, and eliminating from the
// last variable is cheap.
type shape func(random *rand.Rand, variables, width int) (earlier [][]int, linked linkTest)

type linkTest func(earlier, later int) bool

func always(_, _ int) bool { return true }

func chain(_ *rand.Rand, variables, _ int) ([][]int, linkTest) {
	earlier := make([][]int, variables)
	for i := 1; i < variables; i++ {
		earlier[i] = []int{i - 1}
	}
	return earlier, always
}

func star(_ *rand.Rand, variables, _ int) ([][]int, linkTest) {
	return append([][]int{nil}, slices.Repeat([][]int{{0}}, variables-1)...), always
}

// grid has rows of width variables.
func grid(_ *rand.Rand, variables, width int) ([][]int, linkTest) {
	earlier := make([][]int, variables)
	for i := range earlier {
		for other := max(i-width, 0); other < i; other++ {
			earlier[i] = append(earlier[i], other)
		}
	}
	return earlier, func(a, b int) bool { return b-a == width || b-a == 1 && b%width != 0 }
}

// partialKTree hangs each new variable on a random clique of the graph so far.
func partialKTree(random *rand.Rand, variables, width int) ([][]int, linkTest) {
	earlier := make([][]int, variables)
	for i := 1; i < variables; i++ {
		if i <= width {
			earlier[i] = append(slices.Clone(earlier[i-1]), i-1)
			continue
		}
		host, dropped := width+random.IntN(i-width), random.IntN(width)
		earlier[i] = append(slices.Delete(slices.Clone(earlier[host]), dropped, dropped+1), host)
	}
	return earlier, func(_, _ int) bool { return random.Float64() < keptShare }
}

// edge prices a pair of variables. Costs has a row for each value of the earlier one.
type edge struct {
	earlier, later int
	costs          []int32
}

func drawEdges(random *rand.Rand, earlier [][]int, linked linkTest, domain int, hardShare float64) (edges []edge) {
	for later, clique := range earlier {
		for _, other := range clique {
			if !linked(other, later) {
				continue
			}
			e, hard := edge{earlier: other, later: later, costs: make([]int32, domain*domain)}, random.Float64() < hardShare
			for cell := range e.costs {
				if !hard {
					e.costs[cell] = random.Int32N(101)
				} else if cell/domain == cell%domain {
					e.costs[cell] = forbidden
				}
			}
			edges = append(edges, e)
		}
	}
	return edges
}

// optimum is plain bucket elimination, so that the largest runs are checked too. Edges are in the order of their later ends.
func optimum(earlier [][]int, edges []edge) int64 {
	const cells = 1 << (2 * shapeWidth) // two bits for each value
	best, children := make([][]int64, len(earlier)), make([][]int, len(earlier))
	values := make([]int, len(earlier))
	for variable, clique := range slices.Backward(earlier) {
		first := len(edges)
		for first > 0 && edges[first-1].later == variable {
			first--
		}
		best[variable] = slices.Repeat([]int64{math.MaxInt64}, cells>>(2*(shapeWidth-len(clique))))
		for cell := range best[variable] {
			for i, other := range clique {
				values[other] = cell >> (2 * i) % shapeDomain
			}
			for values[variable] = range shapeDomain {
				var total int64
				for _, e := range edges[first:] {
					total += int64(e.costs[values[e.earlier]*shapeDomain+values[variable]])
				}
				for _, child := range children[variable] {
					childCell := 0
					for i, other := range earlier[child] {
						childCell += values[other] << (2 * i)
					}
					total += best[child][childCell]
				}
				best[variable][cell] = min(best[variable][cell], total)
			}
		}
		for _, child := range children[variable] {
			best[child] = nil
		}
		edges = edges[:first]
		if len(clique) > 0 {
			parent := clique[len(clique)-1]
			children[parent] = append(children[parent], variable)
		}
	}
	return best[0][0]
}

func isFree(cost int32) bool { return cost == 0 }

func writeWCSP(path string, variables, domain int, edges []edge) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file) // it keeps the first error for Flush
	_, _ = fmt.Fprintln(w, "shape", variables, domain, len(edges), forbidden)
	for range variables {
		_, _ = fmt.Fprint(w, domain, " ")
	}
	for _, e := range edges {
		_, _ = fmt.Fprintf(w, "\n2 %d %d 0 %d", e.earlier, e.later, len(slices.DeleteFunc(slices.Clone(e.costs), isFree)))
		for cell, cost := range e.costs {
			if !isFree(cost) {
				_, _ = fmt.Fprintf(w, "\n%d %d %d", cell/domain, cell%domain, cost)
			}
		}
	}
	return errors.Join(w.WriteByte('\n'), w.Flush(), file.Close())
}

func seeded(variables int) *rand.Rand { return rand.New(rand.NewPCG(1, uint64(variables))) }

// writeShape writes a seeded problem of a shape as a wcsp file.
func writeShape(path string, shape shape, variables int) (expected.File, error) {
	random := seeded(variables)
	earlier, linked := shape(random, variables, shapeWidth)
	edges := drawEdges(random, earlier, linked, shapeDomain, hardShare)
	return expected.File{Name: filepath.Base(path), Path: path, Optimum: float64(optimum(earlier, edges))}, writeWCSP(path, variables, shapeDomain, edges)
}

func shapeProblem(shape shape, variables int) problemSource {
	return func(b *bench) (expected.File, error) {
		return writeShape(filepath.Join(b.scratch, fmt.Sprintf("shape-%d.wcsp", variables)), shape, variables)
	}
}
