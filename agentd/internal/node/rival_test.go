package node

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
)

// A slice hears of ever better costs from elsewhere, some of them better than its own optimum.
func TestARunWithRivalsFindsTheOptimumOrShowsThatItIsNoBetter(t *testing.T) {
	ends := map[string]int{}
	for seed := range *problemCount / 5 {
		problem, label, random := wideProblem(t, seed), fmt.Sprint("seed ", seed), rand.New(rand.NewPCG(seed, 6))
		if seed%5 == 0 {
			problem, _ = sumProblem(t, seed)
		}
		optimum := bruteForce(problem).optimum
		if optimum.IsForbidden() {
			continue
		}
		var told *dcop.Cost
		excess, patience := random.Int64N(400), random.IntN(4)
		s := setup{algorithm: "auto", seed: seed, budget: 200 << (seed % 5), rival: func() *dcop.Cost {
			patience--
			if patience < 0 {
				excess = max(-20, excess-random.Int64N(excess/2+20))
				worse := dcop.Unscale(excess, 1)
				if problem.Objective == dcop.Maximize {
					worse = worse.Neg()
				}
				told = new(optimum.Add(worse))
			}
			return told
		}}
		if seed%3 == 0 && seed%5 != 0 {
			s.budget, s.policy = 0, forced(seed, int(seed%13))
		}
		w := newNetwork(t, problem, s)
		got := w.run()
		for _, stop := range append(w.stops(), got) {
			expectTrueStop(t, label, problem, stop, optimum)
		}
		switch ends[got.Status]++; {
		case got.Status == Optimal && *got.Cost != optimum, got.Status == Failed, !got.Final:
			t.Fatalf("%s: got %+v, want %s", label, got.Verdict, optimum)
		case got.Status == Infeasible && (told == nil || problem.Objective.Prefers(optimum, *told)):
			t.Fatalf("%s: nothing is said to beat %v, but the optimum is %s", label, told, optimum)
		}
	}
	if least := int(*problemCount / 100); ends[Optimal] < least || ends[Infeasible] < least {
		t.Errorf("the runs are too much alike: %v", ends)
	}
}
