package problemfile_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func partSample(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/part-v1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r", "")
}

func loadPart(text string) (*dcop.Part, error) {
	return problemfile.LoadPart("-", problemfile.Options{Stdin: strings.NewReader(text)})
}

func roundTrip(t *testing.T, part *dcop.Part) (*dcop.Part, string) {
	t.Helper()
	var out bytes.Buffer
	if err := problemfile.WritePart(&out, part); err != nil {
		t.Fatal(err)
	}
	back, err := loadPart(out.String())
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, &out)
	}
	return back, out.String()
}

func TestVersion1PartStaysReadable(t *testing.T) {
	part, err := loadPart(partSample(t))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := spell(totals(t, part.Problem)), "X X X X -3.999999999999999999 -3.999999999999999999 -4 -4 -1.5 -1.5 -4 -4"; got != want {
		t.Errorf("the totals are %s, want %s", got, want)
	}
	got := fmt.Sprint(part.Agents, part.Problem.Agents(), part.Ties, part.Problem.Cutoff, part.Problem.Objective == dcop.Maximize)
	if want := "[hall] [hall window attic] [[0 2]] -100 true"; got != want {
		t.Errorf("the part is %s, want %s", got, want)
	}
	if _, text := roundTrip(t, part); text != partSample(t) {
		t.Errorf("the part is now written as:\n%s", text)
	}
}

func TestATableInAPartCanBecomeAFunction(t *testing.T) {
	edited := strings.Replace(partSample(t), "type: extensional\n    variables: [dark, lamp]\n    default: -1\n    values:\n      -.inf: True 0",
		"type: intention\n    variables: [dark, lamp]\n    function: -10 * lamp", 1)
	part, err := loadPart(edited)
	if err != nil {
		t.Fatal(err)
	}
	if night := part.Problem.Constraints[1]; !slices.Equal(night.Scope, []int{3, 0}) || night.Table.At(1, 2) != dcop.Whole(-20) {
		t.Errorf("the scope is %v and the last cell %s", night.Scope, night.Table.At(1, 2))
	}
}

func TestBadParts(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"part_version: 1", "part_version: 3", "stdin:2: part_version is 3"},
		{"part_version: 1", "", "cecdpop split"},
		{"[hall]", "[hal]", `did you mean "hall"?`},
		{"part_of: [hall]", "", "whose it is"},
		{"variables: []", "variables: [blind]", `stdin:35: constraint "rent" names only neighbours' variables`},
		{"[lamp, fan]", "[blind, fan]", "a tie must be"},
	} {
		_, err := loadPart(strings.Replace(partSample(t), c.old, c.new, 1))
		wantError(t, err, c.want)
	}
	if _, warnings, _ := load(partSample(t), problemfile.Options{}); !strings.Contains(warnings, "not the whole problem") {
		t.Errorf("a part read as a problem warns %q", warnings)
	}
}

// describe lists all that a part holds, by name and in no particular order.
func describe(part *dcop.Part) []string {
	p := part.Problem
	facts := []string{fmt.Sprint(part.Agents, p.Name, p.Objective, p.Cutoff)}
	for _, v := range p.Variables {
		facts = append(facts, fmt.Sprintf("%q %q %#v %v %d", v.Name, v.Owner(), v.Domain, v.External, v.Reading))
	}
	for _, tie := range part.Ties {
		facts = append(facts, fmt.Sprintf("tie %q %q", p.Variables[tie[0]].Name, p.Variables[tie[1]].Name))
	}
	for _, c := range p.Constraints {
		fact := c.Name
		for _, variable := range c.Scope {
			fact += fmt.Sprintf(" %q", p.Variables[variable].Name)
		}
		for cell, cost := range c.Table.Allowed() {
			fact += fmt.Sprintf(" %d=%s", cell, cost)
		}
		facts = append(facts, fact)
	}
	slices.Sort(facts)
	return facts
}

func TestRandomPartsRoundTripExactly(t *testing.T) {
	for seed := range uint64(300) {
		for _, part := range randomProblem(t, rand.New(rand.NewPCG(seed, 1))).Split(func(agent string) string { return agent }) {
			if back, text := roundTrip(t, part); !slices.Equal(describe(back), describe(part)) {
				t.Fatalf("seed %d: got\n%q, want\n%q, from:\n%s", seed, describe(back), describe(part), text)
			}
		}
	}
}
