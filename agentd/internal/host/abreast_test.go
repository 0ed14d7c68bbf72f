package host

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// cliques has some complete graphs of a size, beside a forest that makes the batches long.
func cliques(t *testing.T, seed uint64, count, size, domain int) *dcop.Problem {
	t.Helper()
	problem := forest(t, rand.New(rand.NewPCG(seed, 1)), 20, 8, 120, 0.02)
	for i := range count {
		clique, err := gen.Random{Variables: size, Domain: domain, Density: 1, Seed: seed + uint64(i)}.Generate()
		if err != nil {
			t.Fatal(err)
		}
		first := len(problem.Variables)
		for _, v := range clique.Variables {
			problem.Variables = append(problem.Variables, dcop.Variable{Name: fmt.Sprint(v.Name, "-", i), Domain: v.Domain})
		}
		for _, c := range clique.Constraints {
			problem.Constraints = append(problem.Constraints, dcop.Constraint{
				Name: fmt.Sprint(c.Name, "-", i), Scope: []int{first + c.Scope[0], first + c.Scope[1]}, Table: c.Table,
			})
		}
	}
	return problem
}

func TestLanesAbreastGiveTheResultAndTheCountsOfOne(t *testing.T) {
	for _, c := range []struct {
		name, algorithms    string
		count, size, domain int
		budget              int64
	}{
		{"small tables", "auto cec brc bfs dpop dsa mgm maxsum", 0, 0, 0, 0},
		{"heavy joins", "auto dpop", 12, 6, 8, 0},
		{"wide", "auto", 1, 14, 3, 1 << 20},
	} {
		for seed, algorithm := range strings.Fields(c.algorithms) {
			problem := cliques(t, uint64(seed), c.count, c.size, c.domain)
			var reports [2]Report
			for i := range reports {
				synctest.Test(t, func(t *testing.T) {
					w := network{lanes: 2 * i, budget: c.budget}
					w.add(t, problem.Whole(), algorithm, "")
					reports[i] = w.run(t)[0]
				})
			}
			want, got := reports[0], reports[1]
			if _, wide := want.Stats.Phases["shift"]; wide != (c.budget > 0) || want.Outcome.Cost == nil && !node.IsIncomplete(algorithm) {
				t.Errorf("%s, %s: the problem is not of its kind: %+v", c.name, algorithm, want.Outcome.Verdict)
			}
			if !got.Outcome.Final || !reflect.DeepEqual(got.Outcome, want.Outcome) || got.Stats.Counts != want.Stats.Counts {
				t.Errorf("%s, %s: got %+v with %+v, want %+v with %+v", c.name, algorithm, got.Outcome.Verdict, got.Stats.Counts, want.Outcome.Verdict, want.Stats.Counts)
			}
		}
	}
}

func TestAFaultOnAnotherLaneEndsOnlyTheRun(t *testing.T) {
	h := newHost(Config{Part: new(dcop.Part)}, 3)
	_, err := h.guarded(t.Context(), func() error {
		h.stepAbreast(func(l *lane) {
			l.timed(new(PhaseStats), func() {
				turn{l}.Lock()
				defer turn{l}.Unlock()
				if l == h.lanes[2] {
					panic("a fault")
				}
			})
		})
		return nil
	})
	if err == nil || !strings.Contains(err.Error(), "a fault") {
		t.Errorf("got %v", err)
	}
}
