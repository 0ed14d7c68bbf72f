package agentd

import (
	"errors"
	"maps"
	"math"
	"testing"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

func TestIncompleteAlgorithmsGiveTheSameOnWorkers(t *testing.T) {
	f := newFleet(t)
	f.addWorkers(2, WorkerConfig{})
	problem := f.generate(gen.Random{Variables: 20, Domain: 4, Density: 0.3, Seed: 1})
	for _, algorithm := range IncompleteAlgorithms() {
		options := Options{Algorithm: algorithm, Parameters: Parameters{Seed: 7, Cycles: 9}, Trace: true}
		want, err := Solve(f.ctx, problem, options)
		f.check(err)
		got := f.wait(f.submit(problem, options), WaitOptions{})
		steps := map[bool]int64{false: 10, true: 19}[algorithm == MGM] * 2 * int64(len(problem.Constraints))
		if got.Status != Feasible || got.Cause != CyclesDone || want.Cause != CyclesDone || !maps.Equal(got.Assignment, want.Assignment) ||
			got.Stats.Phases["improve"].Messages != steps || len(got.History) < 2 {
			t.Errorf("%s: got %+v, want %+v", algorithm, got, want)
		}
	}
}

func TestWrongParametersAreNamed(t *testing.T) {
	for option, options := range map[string]Options{
		"Seed":        {Parameters: Parameters{Seed: 1}},
		"Cycles":      {Algorithm: MGM, Parameters: Parameters{Cycles: -1}},
		"Variant":     {Algorithm: DSA, Parameters: Parameters{Variant: "D"}},
		"Probability": {Algorithm: DSA, Parameters: Parameters{Probability: math.NaN()}},
		"Damping":     {Algorithm: MaxSum, Parameters: Parameters{Damping: new(1.0)}},
		"Gap":         {Algorithm: DSA, Gap: 5},
	} {
		_, err := Solve(t.Context(), &dcop.Problem{Objective: dcop.Minimize}, options)
		if wrong, ok := errors.AsType[*dcop.OptionError](err); !ok || wrong.Option != option {
			t.Errorf("%s: got %v", option, err)
		}
	}
}
