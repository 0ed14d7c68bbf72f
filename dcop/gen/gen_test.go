package gen_test

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

type generator interface{ Generate() (*dcop.Problem, error) }

func generate(t *testing.T, g generator) *dcop.Problem {
	t.Helper()
	problem, err := g.Generate()
	if err != nil {
		t.Fatalf("%+v: %v", g, err)
	}
	if err := problem.Validate(); err != nil {
		t.Fatalf("%+v: %v", g, err)
	}
	return problem
}

// tight returns settings under which most unplanted problems have no solution.
func tight(seed uint64, unplanted bool) []generator {
	return []generator{
		gen.Random{Variables: 9, Domain: 5, Density: 0.7, Hard: 0.7, Seed: seed, Unplanted: unplanted},
		gen.RLFA{Variables: 9, Domain: 10, Density: 0.6, Seed: seed, Unplanted: unplanted},
		gen.Coloring{Variables: 9, Colors: 3, Density: 0.7, Seed: seed, Unplanted: unplanted},
		gen.Meetings{People: 4, Meetings: 6, Slots: 3, Attendees: 2, Seed: seed, Unplanted: unplanted},
		gen.Sensors{Rows: 2, Columns: 7, Targets: 5, Seed: seed, Unplanted: unplanted},
	}
}

// solvable extends chosen, by backtracking, to an assignment that breaks no constraint.
func solvable(problem *dcop.Problem, chosen []int) bool {
	for _, constraint := range problem.Constraints {
		if slices.Max(constraint.Scope) != len(chosen)-1 {
			continue
		}
		var indices []int
		for _, variable := range constraint.Scope {
			indices = append(indices, chosen[variable])
		}
		if constraint.Table.At(indices...).IsForbidden() {
			return false
		}
	}
	if len(chosen) == len(problem.Variables) {
		return true
	}
	for value := range problem.Variables[len(chosen)].Domain {
		if solvable(problem, append(chosen, value)) {
			return true
		}
	}
	return false
}

func TestPlantedProblemsHaveASolution(t *testing.T) {
	for seed := range uint64(100) {
		for _, g := range tight(seed, false) {
			if !solvable(generate(t, g), nil) {
				t.Errorf("%T%+v has no solution", g, g)
			}
		}
	}
}

func TestUnplantedProblemsMayHaveNone(t *testing.T) {
	infeasible := map[string]int{}
	for seed := range uint64(30) {
		generators := tight(seed, true)
		generators[4] = gen.Sensors{Rows: 3, Columns: 4, Targets: 7, Seed: seed, Unplanted: true}
		for _, g := range generators {
			if !solvable(generate(t, g), nil) {
				infeasible[fmt.Sprintf("%T", g)]++
			}
		}
	}
	if len(infeasible) != 5 {
		t.Errorf("infeasible problems by generator: %v", infeasible)
	}
}

func fingerprint(problem *dcop.Problem) string {
	hash := sha256.New()
	_, _ = fmt.Fprintln(hash, problem.Name, problem.Objective)
	for _, variable := range problem.Variables {
		_, _ = fmt.Fprintln(hash, variable.Name, variable.Owner(), variable.Domain)
	}
	for _, constraint := range problem.Constraints {
		_, _ = fmt.Fprintln(hash, constraint.Name, constraint.Scope)
		for cell, cost := range constraint.Table.Allowed() {
			_, _ = fmt.Fprintln(hash, cell, cost)
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:6])
}

// People cite a seed in place of a file, so these fingerprints must never change.
func TestASeedKeepsItsProblem(t *testing.T) {
	want := strings.Fields(`
		11ea95f89fcf 7f72ad749e93 bca7aa45720b 307c7838bf61 92109821b473
		4a349f982d1b 87b7e2d43c75 5de926a92356 e05dd9f943f3 de5d34234bee
		a1fdbbf50568 d77ec480e046 043fc12f8a39 92b48a9fefe1 f99cec3239c8`)
	var got []string
	for _, g := range slices.Concat(tight(1, false), tight(1, true), tight(2, false)) {
		got = append(got, fingerprint(generate(t, g)))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestDensityAndHardShareAreExact(t *testing.T) {
	count := func(g generator, prefixes ...string) (total int) {
		for _, constraint := range generate(t, g).Constraints {
			if kind, _, _ := strings.Cut(constraint.Name, "_"); slices.Contains(prefixes, kind) {
				total++
			}
		}
		return total
	}
	random := gen.Random{Variables: 20, Domain: 10, Density: 0.7, Hard: 0.3}
	got := []int{
		count(random, "less", "equal", "greater"),
		count(random, "utility"),
		count(gen.RLFA{Variables: 20, Domain: 10, Density: 0.5}, "apart"),
		count(gen.Coloring{Variables: 9, Colors: 3, Density: 0.75}, "differ"), // the densest that three colours allow
		count(gen.Coloring{Variables: 20_000, Colors: 3, Density: 0.0001}, "differ"),
	}
	if want := []int{40, 93, 95, 27, 19_999}; !slices.Equal(got, want) {
		t.Errorf("got %v edges, want %v", got, want)
	}
}

func TestTheSmallestSettingsWork(t *testing.T) {
	for _, g := range []generator{
		gen.Random{Variables: 1, Domain: 1, Density: 1, Hard: 1},
		gen.RLFA{Variables: 1, Domain: 1, Density: 1},
		gen.Coloring{Variables: 2, Colors: 1},
		gen.Meetings{People: 1, Meetings: 1, Slots: 1, Attendees: 1},
		gen.Sensors{Rows: 2, Columns: 2, Targets: 2},
	} {
		if !solvable(generate(t, g), nil) {
			t.Errorf("%T%+v has no solution", g, g)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, g := range map[string]generator{
		"the number of variables is 0":  gen.Random{Domain: 2},
		"the density is NaN":            gen.Random{Variables: 2, Domain: 2, Density: math.NaN()},
		"the hard share is 1.5":         gen.Random{Variables: 2, Domain: 2, Hard: 1.5},
		"499999500000 constraints":      gen.Random{Variables: 1_000_000, Domain: 2, Density: 1},
		"density above 0.68":            gen.RLFA{Variables: 30, Domain: 10, Density: 0.9},
		"density above 0.00":            gen.Coloring{Variables: 5, Colors: 1, Density: 0.5},
		"the number of attendees is 3":  gen.Meetings{People: 2, Meetings: 1, Slots: 1, Attendees: 3},
		"only 4 such meetings fit":      gen.Meetings{People: 5, Meetings: 5, Slots: 2, Attendees: 2},
		"the number of rows is 1":       gen.Sensors{Rows: 1, Columns: 5},
		"only 2 targets found two free": gen.Sensors{Rows: 2, Columns: 2, Targets: 3},
	} {
		if _, err := g.Generate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%T%+v: got %v, want %q", g, g, err, want)
		}
	}
}
