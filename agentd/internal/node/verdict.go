package node

import "github.com/cecdpop/cecdpop/dcop"

// The statuses of a [Verdict]. Failed means that the run could not be held at all, as when parts disagree.
const (
	Optimal    = "optimal"
	Infeasible = "infeasible"
	Feasible   = "feasible"
	Unknown    = "unknown"
	Failed     = "failed"
)

// Verdict is what is known of the whole problem at one moment. Every node hears the same ones in the same order.
type Verdict struct {
	// Sequence counts the verdicts of a run from 1. One that stops the run early keeps the number of the one before.
	Sequence int
	// Final marks the last verdict.
	Final  bool
	Status string
	Reason string
	// Cost and Bound are in the problem's own numbers, and nil until known.
	Cost, Bound *dcop.Cost
	// RoundedTo gives the decimal places kept, if costs were rounded.
	RoundedTo *int
}
