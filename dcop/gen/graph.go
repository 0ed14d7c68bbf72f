package gen

import (
	"fmt"
	"math"

	"github.com/cecdpop/cecdpop/dcop"
)

// edge joins two variables, the lower index first.
type edge struct{ a, b int }

func pairs(variables int) int64 { return int64(variables) * int64(variables-1) / 2 }

func share(fraction float64, of int64) int64 { return int64(math.Round(fraction * float64(of))) }

// drawEdges returns count distinct edges in random order. At least that many must be allowed.
func drawEdges(d dice, variables, count int, allowed func(edge) bool) []edge {
	edges, taken := make([]edge, 0, count), make(map[edge]bool, count)
	for len(edges) < count {
		a, b := d.below(variables), d.below(variables)
		if drawn := (edge{min(a, b), max(a, b)}); a != b && !taken[drawn] && allowed(drawn) {
			taken[drawn] = true
			edges = append(edges, drawn)
		}
	}
	return edges
}

func anyEdge(edge) bool { return true }

// drawEdgesApart returns a hidden assignment, and count edges whose ends differ by more than gap in it.
// Where random values leave too few such pairs, it moves values one by one to an even spread, which leaves the most.
func drawEdgesApart(d dice, variables, domain, gap, count int) (hidden []int, edges []edge, err error) {
	hidden = d.several(variables, domain)
	users := make([]int64, domain)
	near := func(value int) (total int64) {
		for _, count := range users[max(value-gap, 0):min(value+gap+1, domain)] {
			total += count
		}
		return total
	}
	available := pairs(variables)
	for _, value := range hidden {
		available -= near(value)
		users[value]++
	}
	spreadValues := (domain + gap) / (gap + 1)
	for i := 0; i < variables && available < int64(count); i++ {
		users[hidden[i]]--
		available += near(hidden[i])
		hidden[i] = i % spreadValues * (gap + 1)
		available -= near(hidden[i])
		users[hidden[i]]++
	}
	if available < int64(count) {
		return nil, nil, &dcop.OptionError{Option: "Density", Err: fmt.Errorf("with %d values no problem of density above %.2f has a solution; lower the density, widen the domain, or do not plant one",
			domain, math.Floor(100*float64(available)/float64(pairs(variables)))/100)}
	}
	return hidden, drawEdges(d, variables, count, func(e edge) bool { return distance(hidden[e.a], hidden[e.b]) > gap }), nil
}
