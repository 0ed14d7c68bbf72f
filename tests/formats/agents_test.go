package formats

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// bruteForce returns the lowest total of the assignments that go on from a partial one.
func bruteForce(t *testing.T, p *dcop.Problem, partial dcop.Assignment) dcop.Cost {
	if len(partial) == len(p.Variables) {
		total, err := p.Evaluate(partial)
		if err != nil {
			t.Fatal(err)
		}
		return total
	}
	best, variable := dcop.Forbidden(), p.Variables[len(partial)]
	for _, value := range variable.Domain {
		partial[variable.Name] = value
		if total := bruteForce(t, p, partial); total.Compare(best) < 0 {
			best = total
		}
	}
	delete(partial, variable.Name)
	return best
}

type groupedResult struct {
	Cost  dcop.Cost
	Stats struct{ Agents int }
}

func TestGroupedAgentsFindTheOptimumAndAreCounted(t *testing.T) {
	const variables = 8
	for count := 1; count <= variables+1; count++ {
		random, p := rand.New(rand.NewPCG(uint64(count), 0)), &dcop.Problem{Objective: dcop.Minimize}
		for i := range variables {
			p.AddVariable("x"+strconv.Itoa(i), dcop.Range(0, 2))
		}
		for i := range 2 + count {
			price := func([]dcop.Value) float64 { return float64(random.IntN(100)) }
			if err := p.AddConstraint("c"+strconv.Itoa(i), random.Perm(variables)[:2+i%2], price); err != nil {
				t.Fatal(err)
			}
		}
		var text strings.Builder
		if err := problemfile.Write(&text, p, problemfile.YAML, nil); err != nil {
			t.Fatal(err)
		}
		output := harness.Pipe(t, text.String(), "solve", "-", "--json", "--agents", strconv.Itoa(count))
		result, want := harness.Decode[groupedResult](t, output, 0), bruteForce(t, p, dcop.Assignment{})
		if result.Cost != want || result.Stats.Agents != min(count, variables) || strings.Contains(output.Stderr, "--agents") != (count > variables) {
			t.Errorf("%d agents: want a cost of %s: %s", count, want, output)
		}
	}
}

func TestAgentsReplaceOwnersWithAWarning(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "parts")
	harness.Background(t, "split", harness.Repo(t, "examples", "meetings.xml"), "--agents", "2", "--out", folder).Exits(0, "--agents replaces the owners")
	for _, name := range []string{"agent1.yaml", "agent2.yaml"} {
		if _, err := os.Stat(filepath.Join(folder, name)); err != nil {
			t.Error(err)
		}
	}
}

func TestWrongUsesOfAgentsAreNamed(t *testing.T) {
	path := harness.Repo(t, "examples", "coloring.yaml")
	harness.Background(t, "check", path, "--agents", "2", "--distribution", path).Exits(2, "agents", "distribution")
	for _, count := range []string{"0", "-1", "two"} {
		harness.Background(t, "check", path, "--agents", count).Exits(2, "--agents", "at least 1")
	}
}
