// Package answer runs cecdpop under a time limit, and checks what it claims.
package answer

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/bench/internal/timed"
)

// Budget is the memory of each run.
const Budget = 1 << 30

// Solution is a run of cecdpop whose assignment, if it has one, has been priced again.
type Solution struct {
	Interval
	Wall    float64
	Memory  int64
	Optimal bool
}

// Pricer returns the cost of a result's assignment for a problem file, or an error if it is not allowed.
type Pricer func(path string, result *agentd.Result, printed []byte) (float64, error)

// Solve runs a binary on a problem that minimises and has a solution. It fails if the result contradicts itself or what is known.
func Solve(binary, path string, limit time.Duration, known Interval, price Pricer) (Solution, error) {
	run, err := timed.Once(binary, "solve", path, "--json", "--timeout", limit.String(), "--max-memory", fmt.Sprint(Budget))
	if err != nil {
		return Solution{}, err
	}
	var result agentd.Result
	if err := json.Unmarshal(run.Output, &result); err != nil {
		return Solution{}, err
	}
	s := Solution{NothingKnown, run.Wall, run.Memory, result.Status == agentd.Optimal}
	if result.Bound != nil {
		s.Bound = result.Bound.Float()
	}
	if result.Cost != nil {
		s.Cost, err = price(path, &result, run.Output)
		if err != nil {
			return s, err
		}
		if s.Cost != result.Cost.Float() {
			return s, fmt.Errorf("the result says %s, but its assignment costs %s", result.Cost, Total(s.Cost))
		}
	}
	if both := s.With(known); both.Bound > both.Cost || s.Optimal && !s.Proved() {
		return s, fmt.Errorf("the result is %s with the cost and bound %s, but %s are known", result.Status, s.Interval, known)
	}
	return s, nil
}
