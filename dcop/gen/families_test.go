package gen_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// degrees fails if two variables share two edges.
func degrees(t *testing.T, problem *dcop.Problem) []int {
	counts, seen := make([]int, len(problem.Variables)), map[[2]int]bool{}
	for _, c := range problem.Constraints {
		if len(c.Scope) == 2 {
			if seen[[2]int(c.Scope)] || c.Scope[0] >= c.Scope[1] {
				t.Fatalf("%s has the edge %v twice, or backwards", problem.Name, c.Scope)
			}
			seen[[2]int(c.Scope)] = true
			counts[c.Scope[0]]++
			counts[c.Scope[1]]++
		}
	}
	return counts
}

func TestLatticesHaveTheirDegrees(t *testing.T) {
	for g, want := range map[generator]string{
		gen.Grid{Rows: 3, Columns: 3, Domain: 2}:              "[2 3 2 3 4 3 2 3 2]",
		gen.Grid{Rows: 2, Columns: 3, Domain: 2, Torus: true}: "[3 3 3 3 3 3]",
		gen.Grid{Rows: 1, Columns: 1, Domain: 1, Torus: true}: "[0]",
		gen.Ising{Rows: 3, Columns: 3}:                        "[4 4 4 4 4 4 4 4 4]",
	} {
		if got := fmt.Sprint(degrees(t, generate(t, g))); got != want {
			t.Errorf("%+v: got %s", g, got)
		}
	}
}

func TestAScaleFreeGraphHasHubs(t *testing.T) {
	problem := generate(t, gen.ScaleFree{Variables: 2000, Domain: 2, Links: 2, Seed: 1})
	counts := degrees(t, problem)
	// The model gives half of the variables the least degree, and the largest about 2·√2000 or more.
	least := len(slices.DeleteFunc(slices.Clone(counts), func(degree int) bool { return degree != 2 }))
	if len(problem.Constraints) != 3+2*1997 || slices.Min(counts) != 2 || least < 900 || least > 1100 || slices.Max(counts) < 60 {
		t.Errorf("%d edges, %d of the least degree, and a largest of %d", len(problem.Constraints), least, slices.Max(counts))
	}
}

func TestIsingCostsAreOppositeAndInRange(t *testing.T) {
	var signs [2]int
	for _, c := range generate(t, gen.Ising{Rows: 6, Columns: 6, Coupling: 1.6, Field: 0.05, Seed: 1}).Constraints {
		if len(c.Scope) == 1 {
			if h := c.Table.At(0); c.Table.At(1) != h.Neg() || max(h.Float(), -h.Float()) > 0.05 {
				t.Errorf("%s costs %s and %s", c.Name, h, c.Table.At(1))
			}
			continue
		}
		k := c.Table.At(0, 0)
		if c.Table.At(1, 1) != k || c.Table.At(0, 1) != k.Neg() || c.Table.At(1, 0) != k.Neg() || max(k.Float(), -k.Float()) > 1.6 {
			t.Errorf("%s is no coupling", c.Name)
		}
		signs[max(0, k.Compare(dcop.Cost{}))]++
	}
	if min(signs[0], signs[1]) < 20 {
		t.Errorf("the couplings have the signs %v", signs)
	}
}

func TestOnlyUnplantedChargersMayHaveNoSchedule(t *testing.T) {
	none := 0
	for seed := range uint64(40) {
		if !solvable(generate(t, gen.Chargers{Cars: 5, Slots: 6, Seed: seed}), nil) {
			t.Errorf("seed %d has no solution", seed)
		}
		if !solvable(generate(t, gen.Chargers{Cars: 5, Slots: 6, Seed: seed, Unplanted: true}), nil) {
			none++
		}
	}
	if none == 0 {
		t.Error("all unplanted ones have a solution")
	}
}

// As in TestASeedKeepsItsProblem, these must never change.
func TestASeedKeepsItsProblemInEachFamily(t *testing.T) {
	var got []string
	for _, g := range []generator{
		gen.ScaleFree{Variables: 12, Domain: 3, Links: 2, Seed: 1}, gen.Grid{Rows: 3, Columns: 4, Domain: 3, Torus: true, Seed: 1},
		gen.Ising{Rows: 3, Columns: 4, Coupling: 1.6, Field: 0.05, Seed: 1}, gen.WeightedColoring{Variables: 9, Colors: 3, Density: 0.5, Seed: 1},
		gen.Chargers{Cars: 4, Slots: 5, Headroom: 0.3, Seed: 1},
	} {
		got = append(got, fingerprint(generate(t, g)))
	}
	if want := "5631e52a4911 18889f804aab aef01f0ed706 de45c85c79ee f23707b908d7"; strings.Join(got, " ") != want {
		t.Errorf("got %s", strings.Join(got, " "))
	}
}

func TestBadSettingsOfEachFamilyAreNamed(t *testing.T) {
	for g, want := range map[generator]string{
		gen.ScaleFree{Variables: 5, Domain: 2}: "Links", gen.Grid{Rows: 2, Domain: 2}: "Columns", gen.Ising{Rows: 2, Columns: 2, Field: -1}: "Field",
		gen.WeightedColoring{Variables: 2}: "Colors", gen.Chargers{Cars: 1, Slots: 1, Headroom: -1}: "Headroom",
	} {
		_, err := g.Generate()
		if wrong, ok := errors.AsType[*dcop.OptionError](err); !ok || wrong.Option != want {
			t.Errorf("%+v: got %v", g, err)
		}
	}
	if _, err := (gen.Grid{Rows: 100_000, Columns: 100_000, Domain: 2}).Generate(); !errors.Is(err, dcop.ErrLimit) {
		t.Errorf("a huge grid: got %v", err)
	}
}
