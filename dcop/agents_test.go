package dcop_test

import (
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// network has only what grouping looks at: variables and scopes.
func network(variables int, scopes [][]int) *dcop.Problem {
	p := &dcop.Problem{Variables: make([]dcop.Variable, variables)}
	for _, scope := range scopes {
		p.Constraints = append(p.Constraints, dcop.Constraint{Scope: scope})
	}
	return p
}

func gridScopes(rows, columns int) (scopes [][]int) {
	for v := range rows * columns {
		if v%columns > 0 {
			scopes = append(scopes, []int{v - 1, v})
		}
		if v >= columns {
			scopes = append(scopes, []int{v - columns, v})
		}
	}
	return scopes
}

// randomScopes draws pairs within equal clusters, and then some between any variables.
func randomScopes(variables, clusters, within, anywhere int) (scopes [][]int) {
	random, size := rand.New(rand.NewPCG(uint64(variables), 1)), variables/clusters
	for i := range within {
		scopes = append(scopes, []int{i%clusters*size + random.IntN(size), i%clusters*size + random.IntN(size)})
	}
	for range anywhere {
		scopes = append(scopes, []int{random.IntN(variables), random.IntN(variables)})
	}
	return scopes
}

func starScopes(variables int) (scopes [][]int) {
	for v := 1; v < variables; v++ {
		scopes = append(scopes, []int{0, v})
	}
	return scopes
}

// shuffled numbers the variables anew, so that their order tells nothing of the graph.
func shuffled(p *dcop.Problem) *dcop.Problem {
	order := rand.New(rand.NewPCG(2, 2)).Perm(len(p.Variables))
	var scopes [][]int
	for _, constraint := range p.Constraints {
		scopes = append(scopes, []int{order[constraint.Scope[0]], order[constraint.Scope[1]]})
	}
	return network(len(order), scopes)
}

// grouped groups a problem, checks the balance, and counts the constraints that span agents.
func grouped(t testing.TB, p *dcop.Problem, count int) (cut int) {
	t.Helper()
	if err := p.GroupAgents(count); err != nil {
		t.Fatal(err)
	}
	shares := map[string]int{}
	for _, variable := range p.Variables {
		shares[variable.Agent]++
	}
	if sizes := slices.Sorted(maps.Values(shares)); len(sizes) != min(count, len(p.Variables)) || sizes[len(sizes)-1] > sizes[0]+1 {
		t.Fatalf("%d variables for %d agents: the shares are %v", len(p.Variables), count, sizes)
	}
	for _, c := range p.Constraints {
		if slices.ContainsFunc(c.Scope, func(v int) bool { return p.Variables[v].Agent != p.Variables[c.Scope[0]].Agent }) {
			cut++
		}
	}
	return cut
}

func TestGroupsCutFewConstraints(t *testing.T) {
	for _, c := range []struct {
		name         string
		problem      *dcop.Problem
		agents, most int
	}{
		{"chain", network(5000, gridScopes(1, 5000)), 7, 6},                        // the least
		{"short chain", network(30, gridScopes(1, 30)), 10, 9},                     // the least
		{"star", network(1000, starScopes(1000)), 4, 750},                          // the least
		{"no constraints", network(1000, nil), 9, 0},                               // the least
		{"strip", network(2000, gridScopes(5, 400)), 8, 42},                        // straight cuts give 35
		{"grid in halves", network(10_000, gridScopes(100, 100)), 2, 130},          // 100
		{"grid in 16", network(10_000, gridScopes(100, 100)), 16, 780},             // 600
		{"grid in 100", network(10_000, gridScopes(100, 100)), 100, 2340},          // 1,800
		{"islands", network(4000, randomScopes(4000, 8, 24_000, 0)), 8, 0},         // the least
		{"clusters", network(4000, randomScopes(4000, 8, 24_000, 400)), 8, 400},    // the planted ones give 350
		{"sparse random", network(5000, randomScopes(5000, 1, 0, 7500)), 4, 1900},  // chance gives 5,625
		{"dense random", network(2000, randomScopes(2000, 1, 0, 20_000)), 2, 7200}, // 10,000
	} {
		for _, p := range []*dcop.Problem{c.problem, shuffled(c.problem)} {
			cut := grouped(t, p, c.agents)
			if t.Logf("%s: %d", c.name, cut); cut > c.most {
				t.Errorf("%s: %d constraints are cut; want at most %d", c.name, cut, c.most)
			}
		}
	}
}

func TestGroupsAreBalancedForEveryCount(t *testing.T) {
	for _, variables := range []int{1, 2, 3, 7, 24, 65, 130} {
		for count := 1; count <= variables+1; count++ {
			grouped(t, network(variables, randomScopes(variables, 1, 0, count%4*variables)), count)
		}
	}
}

func TestSmallGraphsAreHalvedNearlyAsWellAsByBruteForce(t *testing.T) {
	const variables = 12
	found, least := 0, 0
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 3))
		var scopes [][]int
		for pair := range variables * variables {
			if a, b := pair/variables, pair%variables; a < b && random.IntN(10) < 3 {
				scopes = append(scopes, []int{a, b})
			}
		}
		best := len(scopes)
		for set := range 1 << variables {
			cut, members := 0, 0
			for v := range variables {
				members += set >> v & 1
			}
			for i := 0; members == variables/2 && i < len(scopes); i++ {
				cut += (set>>scopes[i][0] ^ set>>scopes[i][1]) & 1
			}
			if members == variables/2 {
				best = min(best, cut)
			}
		}
		found, least = found+grouped(t, network(variables, scopes), 2), least+best
	}
	if found > least+least/20 {
		t.Errorf("%d constraints are cut in all, and the least is %d", found, least)
	}
}

// The groups must not depend on the machine, or on the order in which goroutines run.
func TestAProblemKeepsItsGroups(t *testing.T) {
	p, digest := network(10_000, randomScopes(10_000, 10, 20_000, 2000)), fnv.New64a()
	grouped(t, p, 13)
	for _, variable := range p.Variables {
		_, _ = fmt.Fprintln(digest, variable.Agent)
	}
	if got, want := digest.Sum64(), uint64(0xc84ac94d68e0707); got != want {
		t.Errorf("the groups' digest is %#x, not %#x", got, want)
	}
}

func TestGroupingReplacesOwnersAndPassesOverExternalVariables(t *testing.T) {
	p := network(13, [][]int{{1, 3, 0, 5, 7, 9, 11}, {2, 4, 6, 0, 8, 10, 12}, {0}, {}})
	p.Variables[0].External, p.Variables[1].Agent, p.Variables[2].Agent = true, "hub", "hub"
	if err := p.GroupAgents(2); err != nil || p.Variables[0].Agent != "" {
		t.Fatal(err, p.Variables[0])
	}
	for i, variable := range p.Variables[1:] {
		if want := "agent" + strconv.Itoa(1+i%2); variable.Agent != want {
			t.Errorf("variable %d went to %q, not %q", i+1, variable.Agent, want)
		}
	}
}

func TestGroupingRefusesBadInput(t *testing.T) {
	if err := network(2, nil).GroupAgents(0); !errors.Is(err, dcop.ErrInvalidOption) {
		t.Errorf("no agents: %v", err)
	}
	if err := network(2, [][]int{{0, 2}}).GroupAgents(2); !errors.Is(err, dcop.ErrInvalidProblem) {
		t.Errorf("a missing variable: %v", err)
	}
	if err := network(0, nil).GroupAgents(2); err != nil {
		t.Errorf("no variables: %v", err)
	}
}

// BenchmarkGroupAgents groups a million variables.
func BenchmarkGroupAgents(b *testing.B) {
	const variables = 1_000_000
	for name, scopes := range map[string]func() [][]int{
		"chain":  func() [][]int { return gridScopes(1, variables) },
		"grid":   func() [][]int { return gridScopes(1000, 1000) },
		"star":   func() [][]int { return starScopes(variables) },
		"random": func() [][]int { return randomScopes(variables, 1, 0, 2*variables) },
	} {
		for _, count := range []int{16, 1000} {
			b.Run(fmt.Sprintf("%s/agents=%d", name, count), func(b *testing.B) {
				p, cut := network(variables, scopes()), 0
				for b.Loop() {
					cut = grouped(b, p, count)
				}
				b.ReportMetric(float64(cut), "cut")
			})
		}
	}
}
