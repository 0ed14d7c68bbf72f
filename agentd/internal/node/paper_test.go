package node

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// sketch builds small problems by variable name.
type sketch struct {
	t testing.TB
	dcop.Problem
}

func newSketch(t testing.TB, size int, names ...string) *sketch {
	s := &sketch{t: t, Problem: dcop.Problem{Objective: dcop.Minimize}}
	for _, name := range names {
		s.AddVariable(name, dcop.Range(0, size-1))
	}
	return s
}

func (s *sketch) price(a, b string, cost func(a, b int64) float64) {
	index := func(name string) int {
		return slices.IndexFunc(s.Variables, func(v dcop.Variable) bool { return v.Name == name })
	}
	err := s.AddConstraint(a+"_"+b, []int{index(a), index(b)}, func(v []dcop.Value) float64 { return cost(v[0].Int(), v[1].Int()) })
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *sketch) require(a, b string, holds func(a, b int64) bool) {
	s.price(a, b, func(a, b int64) float64 {
		if holds(a, b) {
			return 0
		}
		return math.Inf(1)
	})
}

func less(a, b int64) bool        { return a < b }
func equal(a, b int64) bool       { return a == b }
func differ(a, b int64) bool      { return a != b }
func distance(a, b int64) float64 { return math.Abs(float64(a - b)) }

// papersExample is a cycle of five with one soft edge, which is the cross edge when x1 is the root.
func papersExample(t testing.TB) *dcop.Problem {
	s := newSketch(t, 5, "x1", "x2", "x3", "x5", "x6")
	s.require("x1", "x2", less)
	s.require("x2", "x5", equal)
	s.require("x1", "x3", equal)
	s.require("x6", "x3", less)
	s.price("x5", "x6", distance)
	return &s.Problem
}

func traceRun(t testing.TB, problem *dcop.Problem, s setup) map[string]Trace {
	w := newNetwork(t, problem, s)
	w.run()
	traces := map[string]Trace{}
	for _, trace := range w.groups[0].Traces() {
		traces[trace.Variable] = trace
	}
	return traces
}

func TestCrossEdgeHas25Then9Then6Pairs(t *testing.T) {
	for seed := range uint64(20) {
		traces := traceRun(t, papersExample(t), setup{algorithm: "cec", root: "x1", seed: seed})
		edges := slices.Concat(traces["x5"].Edges, traces["x6"].Edges)
		if len(edges) != 1 || !edges[0].Cross || edges[0].Pairs != 25 || edges[0].AfterArc != 9 || edges[0].AfterPath != 6 {
			t.Fatalf("seed %d: got %+v, want one cross edge with 25, 9 and 6 pairs", seed, edges)
		}
		if traces["x5"].Parent != "x2" || traces["x6"].Parent != "x3" || traces["x2"].Parent != "x1" || traces["x3"].Parent != "x1" {
			t.Fatalf("seed %d: not the breadth-first tree: %+v", seed, traces)
		}
	}
}

func TestBranchConsistencyTightensABackEdge(t *testing.T) {
	s := newSketch(t, 5, "a", "b", "c", "d")
	s.require("a", "b", equal)
	s.require("b", "c", equal)
	s.require("a", "d", differ) // makes no difference to the triangle
	s.price("a", "c", distance)
	s.price("b", "d", distance)
	s.price("b", "a", distance)
	var pairs []int64
	for _, trace := range traceRun(t, &s.Problem, setup{algorithm: "brc", root: "a"}) {
		for _, edge := range trace.Edges {
			if trace.Variable == "c" && edge.To == "a" && !edge.Cross {
				pairs = append(pairs, edge.AfterArc, edge.AfterPath)
			}
		}
	}
	if !slices.Equal(pairs, []int64{25, 5}) {
		t.Errorf("the back edge from c to a has %v pairs, want 25 and then 5", pairs)
	}
}

func TestClusterRemovalGivesAHubsEdgesToTheirOtherEnds(t *testing.T) {
	s := newSketch(t, 2, "root", "hub", "p", "q", "r")
	for _, name := range []string{"hub", "p", "q", "r"} {
		s.price("root", name, distance)
	}
	for _, name := range []string{"p", "q", "r"} {
		s.price("hub", name, distance)
	}
	traces := traceRun(t, &s.Problem, setup{algorithm: "bfs", root: "root"})
	for name, want := range map[string]int{"hub": 0, "p": 1, "q": 1, "r": 1} {
		if got := len(traces[name].Edges); got != want {
			t.Errorf("%s holds %d cross edges, want %d", name, got, want)
		}
	}
}

func TestUnprunedAlgorithmsSendEveryCell(t *testing.T) {
	for _, algorithm := range algorithmNames {
		var cells, rows float64
		for _, trace := range traceRun(t, papersExample(t), setup{algorithm: algorithm, root: "x1"}) {
			if trace.Parent != "" {
				cells, rows = cells+math.Pow(5, float64(len(trace.Separator))), rows+float64(trace.Rows)
			}
		}
		if prunes := algorithms[algorithm].tables.Prunes; rows == 0 || prunes != (rows < cells) {
			t.Errorf("%s sent %v rows of %v cells", algorithm, rows, cells)
		}
	}
}

func TestScopeConsistencyUsesRelationsThatANodeDoesNotOwn(t *testing.T) {
	// The leaf prices its distance to three variables that are all equal, and shares no hard constraint with any.
	s := newSketch(t, 8, "a", "b", "c", "d", "leaf")
	for _, pair := range [][2]string{{"a", "b"}, {"b", "c"}, {"a", "c"}} {
		s.require(pair[0], pair[1], equal)
	}
	for _, name := range []string{"a", "b", "c"} {
		s.price("leaf", name, distance)
		s.price("d", name, distance)
	}
	if leaf := traceRun(t, &s.Problem, setup{algorithm: "auto"})["leaf"]; leaf.Cells != 512 || leaf.Rows != 8 {
		t.Errorf("the leaf sent %d rows of %v cells, want 8 of 512", leaf.Rows, leaf.Cells)
	}
}

func TestMessagesGrowLinearlyOnChainsAndStars(t *testing.T) {
	count := func(algorithm string, nodes int, linked func(i int) int) (messages float64) {
		s := newSketch(t, 2)
		for i := range nodes {
			if s.AddVariable(fmt.Sprint("v", i), dcop.Range(0, 1)); i > 0 {
				s.require(fmt.Sprint("v", linked(i)), fmt.Sprint("v", i), differ)
			}
		}
		w := newNetwork(t, &s.Problem, setup{algorithm: algorithm})
		w.tap = func(Envelope) { messages++ }
		if got := w.run(); got.Status != Optimal {
			t.Fatalf("%s: %+v", algorithm, got.Verdict)
		}
		return messages
	}
	for _, algorithm := range algorithmNames {
		for shape, linked := range map[string]func(int) int{"chain": func(i int) int { return i - 1 }, "star": func(int) int { return 0 }} {
			if growth := count(algorithm, 600, linked) / count(algorithm, 60, linked); growth > 13 {
				t.Errorf("%s: ten times the %s takes %.1f times the messages", algorithm, shape, growth)
			}
		}
	}
}
