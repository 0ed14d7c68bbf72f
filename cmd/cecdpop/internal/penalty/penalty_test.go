package penalty

import (
	"fmt"
	"math"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

func TestFind(t *testing.T) {
	const none = "<nil>"
	for name, c := range map[string]struct {
		objective dcop.Objective
		tables    [][]float64 // two cells are unary, and four binary
		want      string
	}{
		"a plain penalty":         {dcop.Minimize, [][]float64{{1000, 0, 0, 1000}, {3, 7}}, "&{1000 1 true}"},
		"prices added to it":      {dcop.Minimize, [][]float64{{1004, 0, 2, 1009}, {1, 1002, 5, 5}}, "&{1002 2 true}"},
		"maximising":              {dcop.Maximize, [][]float64{{-1e8, 5, 9, math.Inf(-1)}}, "&{-100000000 1 true}"},
		"prices that outweigh it": {dcop.Minimize, [][]float64{{100, 0, 0, 0}, {-10, 10}, {-10, 10}, {-10, 10}, {-10, 10}, {-10, 10}}, "&{100 1 false}"},
		"no gap":                  {dcop.Minimize, [][]float64{{1000, 400, 30, 0}}, none},
		"too small":               {dcop.Minimize, [][]float64{{1, 0, 0, 1}}, none},
		"a large reward":          {dcop.Maximize, [][]float64{{1000, 0, 0, 1000}}, none},
		"only unary":              {dcop.Minimize, [][]float64{{1000, 0}, {1, 2, 3, 4}}, none},
		"no way out":              {dcop.Minimize, [][]float64{{1000, 0, 0, 1000}, {1000, 1000}}, none},
		"no constraints":          {dcop.Minimize, nil, none},
	} {
		problem := &dcop.Problem{Objective: c.objective}
		scope := []int{problem.AddVariable("a", dcop.Range(0, 1)), problem.AddVariable("b", dcop.Range(0, 1))}
		for _, cells := range c.tables {
			next := -1
			if err := problem.AddConstraint("c", scope[:len(cells)/2], func([]dcop.Value) float64 { next++; return cells[next] }); err != nil {
				t.Fatal(err)
			}
		}
		if got := fmt.Sprint(Find(problem)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
