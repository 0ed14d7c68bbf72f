package agentd

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// The incomplete algorithms, for comparison. They give the best assignment of some cycles, as [Feasible] with the cause
// [CyclesDone] and no bound, or [Unknown] if each one broke a hard constraint.
const (
	// DSA is the distributed stochastic algorithm.
	DSA Algorithm = "dsa"
	// MGM is maximum gain message, whose total never gets worse.
	MGM Algorithm = "mgm"
	// MaxSum is damped Max-Sum, which finds the optimum of a tree.
	MaxSum Algorithm = "maxsum"
)

// IncompleteAlgorithms returns those that prove nothing. [Algorithms] has the others.
func IncompleteAlgorithms() []Algorithm { return []Algorithm{DSA, MGM, MaxSum} }

// The defaults of [Parameters], and the most cycles.
const (
	DefaultCycles      = 100
	DefaultVariant     = "B"
	DefaultProbability = 0.7
	DefaultDamping     = 0.5
	MaxCycles          = 1_000_000_000
)

// Parameters tune the incomplete algorithms. Where processes [Join], all must give the same.
type Parameters struct {
	// Seed decides the first values, and every later random choice.
	Seed uint64
	// Cycles is how often each variable may change its value.
	Cycles int
	// Variant is DSA's. Under "A" a variable moves only if it gains, under "B" also sideways while a constraint of
	// its own is above its lowest cost, and under "C" sideways at any time. Probability is the chance that it makes such a move.
	Variant     string
	Probability float64
	// Damping is the share of its last message that Max-Sum keeps in the next, from 0 up to but not including 1.
	Damping *float64
}

func (p Parameters) resolve(algorithm Algorithm) (node.Parameters, error) {
	resolved := node.Parameters{
		Seed: p.Seed, Cycles: int64(cmp.Or(p.Cycles, DefaultCycles)), Variant: cmp.Or(p.Variant, DefaultVariant),
		Probability: cmp.Or(p.Probability, DefaultProbability), Damping: *cmp.Or(p.Damping, new(DefaultDamping)),
	}
	for _, c := range []struct {
		option       string
		given, valid bool
		takers       []Algorithm
		want         string
	}{
		{"Seed", p.Seed != 0, true, IncompleteAlgorithms(), ""},
		{"Cycles", p.Cycles != 0, p.Cycles > 0 && p.Cycles <= MaxCycles, IncompleteAlgorithms(), fmt.Sprint("from 1 to ", MaxCycles)},
		{"Variant", p.Variant != "", slices.Contains([]string{"A", "B", "C"}, p.Variant), []Algorithm{DSA}, "A, B or C"},
		{"Probability", p.Probability != 0, p.Probability > 0 && p.Probability <= 1, []Algorithm{DSA}, "above 0, and at most 1"},
		{"Damping", p.Damping != nil, resolved.Damping >= 0 && resolved.Damping < 1, []Algorithm{MaxSum}, "at least 0, and below 1"},
	} {
		switch {
		case c.given && !slices.Contains(c.takers, algorithm):
			return resolved, &dcop.OptionError{Option: c.option, Err: fmt.Errorf("it is for %v, and not for %s", c.takers, algorithm)}
		case c.given && !c.valid:
			return resolved, &dcop.OptionError{Option: c.option, Err: fmt.Errorf("it must be %s", c.want)}
		}
	}
	if !node.IsIncomplete(string(algorithm)) {
		return node.Parameters{}, nil
	}
	return resolved, nil
}
