package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// The statuses of a [Verdict]. Failed means that the run could not be held at all, as when parts disagree.
const (
	Optimal    = phase.Optimal
	Infeasible = phase.Infeasible
	Feasible   = phase.Feasible
	Unknown    = phase.Unknown
	Failed     = phase.Failed
)

// Verdict is what is known of the whole problem at one moment. Every node hears the same ones in the same order.
type Verdict struct {
	// Sequence counts the verdicts of a run from 1. One that stops the run early keeps the number of the one before.
	Sequence int
	// Final marks the last verdict.
	Final  bool
	Status string
	Reason string
	// Cause is that of codec.Result.
	Cause string `json:",omitempty"`
	// Cost and Bound are in the problem's own numbers, and nil until known.
	Cost, Bound *dcop.Cost
	// RoundedTo gives the decimal places kept, if costs were rounded.
	RoundedTo *int
}

// ReadOutcome returns a result as an outcome with no sequence and no values. It reports false if that makes no sense.
func ReadOutcome(result *codec.Result) (Outcome, bool) {
	cost, costOK := parseOptionalCost(result.Cost)
	bound, boundOK := parseOptionalCost(result.Bound)
	switching, err := phase.ReadSwitching(result.Switching)
	solved := result.Status == Optimal || result.Status == Feasible
	if err != nil || !costOK || !boundOK || solved != (cost != nil) || !solved && result.Status != Infeasible && result.Status != Unknown {
		return Outcome{}, false
	}
	verdict := Verdict{Final: result.Final, Status: result.Status, Reason: result.Reason, Cause: result.Cause, Cost: cost, Bound: bound}
	if result.RoundedTo != nil {
		verdict.RoundedTo = new(int(*result.RoundedTo))
	}
	return Outcome{Verdict: verdict, Switching: switching}, true
}

// Wire undoes [ReadOutcome].
func (o Outcome) Wire() codec.Result {
	result := codec.Result{Status: o.Status, Reason: o.Reason, Cause: o.Cause, Final: o.Final, Switching: o.Switching.Wire()}
	if o.Cost != nil {
		result.Cost = o.Cost.String()
	}
	if o.Bound != nil {
		result.Bound = o.Bound.String()
	}
	if o.RoundedTo != nil {
		result.RoundedTo = new(int64(*o.RoundedTo))
	}
	return result
}

func parseOptionalCost(text string) (*dcop.Cost, bool) {
	if text == "" {
		return nil, true
	}
	cost, err := dcop.ParseCost(text)
	return &cost, err == nil
}

// constantOutcome settles a problem in which there is nothing to decide.
func constantOutcome(problem *dcop.Problem) Outcome {
	cost, err := problem.Evaluate(nil)
	switch {
	case err != nil:
		return Outcome{Verdict: Verdict{Sequence: 1, Final: true, Status: Failed, Reason: "the part's agents own no variable"}}
	case cost.IsForbidden():
		return Outcome{Verdict: Verdict{Sequence: 1, Final: true, Status: Infeasible, Reason: "there is nothing to decide, and the constraints forbid what is given"}}
	default:
		return Outcome{Verdict: Verdict{Sequence: 1, Final: true, Status: Optimal, Cost: &cost, Bound: &cost}, Assignment: dcop.Assignment{}}
	}
}
