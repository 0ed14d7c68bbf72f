package cycle

import (
	"fmt"
	"math/bits"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/codec"
)

// The algorithms.
const (
	DSA    = "dsa"
	MGM    = "mgm"
	MaxSum = "maxsum"
)

// Parameters are agentd.Parameters with their defaults. That type explains the fields.
type Parameters struct {
	Seed        uint64  `json:"seed,omitempty"`
	Cycles      int64   `json:"cycles,omitempty"`
	Variant     string  `json:"variant,omitempty"`
	Probability float64 `json:"probability,omitempty"`
	Damping     float64 `json:"damping,omitempty"`
}

// Describe names an algorithm with all that its nodes must agree on.
func (p Parameters) Describe(algorithm string) string {
	text := fmt.Sprintf("%s seed=%d cycles=%d", algorithm, p.Seed, p.Cycles)
	switch algorithm {
	case DSA:
		return fmt.Sprintf("%s variant=%s probability=%g", text, p.Variant, p.Probability)
	case MaxSum:
		return fmt.Sprintf("%s damping=%g", text, p.Damping)
	default:
		return text
	}
}

// NewRule gives a node its first value, and returns an algorithm's rule for it.
func NewRule(algorithm string, p Parameters, graph *factor.Graph, current *factor.Assignment, begin *codec.Begin) Rule {
	dice := NewDice(p.Seed, graph.Variable)
	if algorithm == MaxSum {
		return newMaxSum(graph, current, dice, p.Damping, begin)
	}
	current.Own = graph.Hint
	if current.Own == model.NoValue {
		current.Own = dice.Below(0, ForFirstValue, len(graph.Domain))
	}
	search := localSearch{graph: graph, current: current, dice: dice}
	if algorithm == MGM {
		return &mgm{localSearch: search}
	}
	return &dsa{localSearch: search, variant: p.Variant, probability: p.Probability}
}

// Dice give a node its random numbers. Each depends only on the seed, the variable's name, the cycle and what it is for.
type Dice uint64

// Purpose tells apart the numbers of one cycle.
type Purpose uint64

// The purposes.
const (
	ForFirstValue Purpose = iota
	ForChoice
	ForMoving
	ForNoise
)

// NewDice returns those of a variable.
func NewDice(seed uint64, variable string) Dice {
	return Dice(model.Mix(model.Hash(variable) + model.Mix(seed)))
}

func (d Dice) roll(cycle int64, purpose Purpose) uint64 {
	return model.Mix(model.Mix(uint64(d)+uint64(purpose)) + uint64(cycle))
}

// Below returns a number from 0 to n-1.
func (d Dice) Below(cycle int64, purpose Purpose, n int) int {
	high, _ := bits.Mul64(d.roll(cycle, purpose), uint64(n))
	return int(high)
}

// Chance reports true with some probability.
func (d Dice) Chance(cycle int64, purpose Purpose, probability float64) bool {
	return float64(d.roll(cycle, purpose)>>11) < probability*(1<<53)
}
