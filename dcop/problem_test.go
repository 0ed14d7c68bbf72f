package dcop

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTablesKeepTheLastCostOfEachCell(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	costs := []Cost{{}, Whole(-3), Unscale(15, 1), Forbidden()}
	for range 300 {
		fallback := costs[random.IntN(len(costs))]
		builder, err := NewTable([]int{5, 7}, fallback)
		if err != nil {
			t.Fatal(err)
		}
		want := slices.Repeat([]Cost{fallback}, 35)
		for range random.IntN(25) {
			cell, cost := random.IntN(35), costs[random.IntN(len(costs))]
			builder.Set([]int{cell / 7, cell % 7}, cost)
			want[cell] = cost
		}
		table := builder.Table()
		listed, allowed, seen := maps.Collect(table.Listed()), maps.Collect(table.Allowed()), slices.Collect(table.Costs())
		for cell, cost := range want {
			_, isListed := listed[int64(cell)]
			price, isAllowed := allowed[int64(cell)]
			if table.At(cell/7, cell%7) != cost || isListed != (cost != fallback) || isAllowed == cost.IsForbidden() ||
				isAllowed && price != cost || !slices.Contains(seen, cost) {
				t.Fatalf("cell %d should cost %s", cell, cost)
			}
		}
	}
}

func pairs(t *testing.T, names string, links ...[]int) *Problem {
	problem := &Problem{Objective: Minimize}
	for _, name := range names {
		problem.AddVariable(string(name), Range(0, 1))
	}
	for _, link := range links {
		if err := problem.AddConstraint("link", link, func(v []Value) float64 { return float64(len(v)) + 0.1 }); err != nil {
			t.Fatal(err)
		}
	}
	return problem
}

func TestValidateNamesTheFault(t *testing.T) {
	for word, spoil := range map[string]func(*Problem){
		"objective":     func(p *Problem) { p.Objective = "" },
		"two variables": func(p *Problem) { p.Variables[1].Name = "a" },
		"0 values":      func(p *Problem) { p.Variables[0].Domain = nil },
		"holds x twice": func(p *Problem) { p.Variables[0].Domain = Texts("x", "x") },
		"finite":        func(p *Problem) { p.Variables[0].Domain = []Value{Float(math.NaN()), Int(1)} },
		"reading":       func(p *Problem) { p.Variables[0].External, p.Variables[0].Reading = true, 2 },
		"sizes":         func(p *Problem) { p.Variables[0].Domain = Range(0, 2) },
		`"a" twice`:     func(p *Problem) { p.Constraints[0].Scope[1] = 0 },
		"index 7":       func(p *Problem) { p.Constraints[0].Scope[1] = 7 },
		"overflow":      func(p *Problem) { _ = p.AddConstraint("big", nil, func([]Value) float64 { return -2e18 }) },
	} {
		problem := pairs(t, "ab", []int{0, 1})
		if spoil(problem); problem.Validate() == nil || !strings.Contains(problem.Validate().Error(), word) {
			t.Errorf("%s: got %v", word, problem.Validate())
		}
	}
}

func TestEvaluateIsExactAndObeysTheCutoff(t *testing.T) {
	problem, assignment := pairs(t, "ab", []int{0, 1}, []int{0}, nil), Assignment{"a": Int(0), "b": Int(1)}
	if cost, err := problem.Evaluate(assignment); err != nil || cost.String() != "3.3" {
		t.Errorf("got %s, %v", cost, err)
	}
	problem.Cutoff = new(Unscale(33, 1))
	if cost, _ := problem.Evaluate(assignment); !cost.IsForbidden() {
		t.Errorf("a total at the cutoff gives %s", cost)
	}
	if _, err := problem.Evaluate(Assignment{"a": Text("0"), "b": Int(1)}); err == nil {
		t.Error("text passed for a number")
	}
}

func TestAPartHoldsOnlyWhatItsAgentMayKnow(t *testing.T) {
	parts := pairs(t, "abcd", []int{0, 1}, []int{1, 2}, nil).Split(func(agent string) string { return agent })
	for agent, want := range map[string]struct {
		variables         string
		constraints, ties int
	}{"a": {"ab", 2, 0}, "b": {"bacd", 2, 1}, "c": {"cb", 1, 0}, "d": {"db", 0, 1}} {
		part, names := parts[agent], ""
		for _, v := range part.Problem.Variables {
			names += v.Name
		}
		if names != want.variables || len(part.Problem.Constraints) != want.constraints || len(part.Ties) != want.ties || part.Problem.Validate() != nil {
			t.Errorf("%s knows %s, %d constraints and the ties %v", agent, names, len(part.Problem.Constraints), part.Ties)
		}
	}
}
