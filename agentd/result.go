package agentd

import (
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// ResultFormat is the version of the JSON form of a [Result].
const ResultFormat = 1

// Status says how a run ended.
type Status string

// The ways in which a run can end.
const (
	// Optimal means that the assignment is proved best.
	Optimal Status = "optimal"
	// Infeasible means that there is proved to be no solution.
	Infeasible Status = "infeasible"
	// Feasible means that a limit or [Options.Gap] stopped the run, with an assignment and a proved bound.
	Feasible Status = "feasible"
	// Unknown means that a limit stopped the run before it had an assignment.
	Unknown Status = "unknown"
)

// Cause marks the reasons for a run's end that a program can act on. It is empty for all others.
type Cause string

// The causes. More may be added.
const (
	// OutOfMemory means that the tables passed the memory budget. More memory may help, and so may [Auto].
	OutOfMemory Cause = solve.OutOfMemory
	// WorkersLost means that a submitted run lost workers in as many attempts as it may. They may have been
	// killed for using more memory than they have.
	WorkersLost Cause = solve.WorkersLost
	// GapReached means that the run ended as [Options.Gap] asked, and not at a limit.
	GapReached Cause = solve.GapReached
	// CyclesDone means that an incomplete algorithm has run for all of [Parameters.Cycles].
	CyclesDone Cause = solve.CyclesDone
	// StoreFull means that JetStream had no room for the start, the result or the end of a submitted run.
	StoreFull Cause = solve.StoreFull
	// SolveTimedOut means that [Options.SolveTimeout] ended one solve of a following run.
	SolveTimedOut Cause = solve.SolveTimedOut
)

// Result is the outcome of a run.
type Result struct {
	Format    int            `json:"format"`
	Status    Status         `json:"status"`
	Objective dcop.Objective `json:"objective"`
	// Cost is the assignment's total in the problem's own numbers.
	Cost *dcop.Cost `json:"cost,omitempty"`
	// Bound is a total that no assignment beats.
	Bound      *dcop.Cost      `json:"bound,omitempty"`
	Assignment dcop.Assignment `json:"assignment,omitzero"`
	// Readings gives the external variables' values, in a run that devices take part in.
	Readings dcop.Assignment `json:"readings,omitempty"`
	// Changes counts the variables of all agents that have left their last values, in a run of [Auto] that follows sensors.
	Changes *int64 `json:"changes,omitempty"`
	// SwitchCost is what they have paid for that: see [Options.SwitchCost]. It is not part of Cost. Status and the distance
	// from Cost to Bound are then about the two together.
	SwitchCost *dcop.Cost `json:"switch_cost,omitempty"`
	// Held names the agents that were missing, and counted at their last values. Cost lacks the constraints that only they,
	// or agents that their loss has cut off, know of.
	Held []string `json:"held,omitempty"`
	// Reason explains every status but Optimal.
	Reason string `json:"reason,omitempty"`
	// Cause is [OutOfMemory], [GapReached], [SolveTimedOut] or [CyclesDone] if that is what Reason tells.
	Cause Cause `json:"cause,omitempty"`
	// RoundedTo is set when costs had to be rounded for comparing, and gives the decimal places kept.
	RoundedTo *int      `json:"rounded_to,omitempty"`
	Algorithm Algorithm `json:"algorithm"`
	Seconds   float64   `json:"seconds"`
	// History shows how the cost and the bound improved, in at most [MaxHistory] points. The last is the result's own.
	// It is empty if neither was ever known.
	History []Point `json:"history,omitempty"`
	Stats   Stats   `json:"stats"`
	// Slices is set if workers have solved the run in slices. Stats are then those of all together.
	Slices *Slices `json:"slices,omitempty"`
	// Trace is set if [Options.Trace] asked for it.
	Trace *Trace `json:"trace,omitempty"`
}

// MaxHistory is the most points in a [Result.History]. A run with more is thinned where they are densest.
const MaxHistory = solve.MaxHistory

// Point is what a run knew from some moment on.
type Point struct {
	// Seconds count as [Result.Seconds] does.
	Seconds float64 `json:"seconds"`
	// Cost and Bound are each nil until known.
	Cost  *dcop.Cost `json:"cost,omitempty"`
	Bound *dcop.Cost `json:"bound,omitempty"`
}

// Stats count the work of a run.
type Stats struct {
	Agents int `json:"agents"`
	// Width is the most variables in a separator, and Height the most tree edges from the root to a leaf.
	Width  int `json:"width"`
	Height int `json:"height"`
	// Messages and Bytes count what agents sent to other agents.
	Messages int64 `json:"messages"`
	Bytes    int64 `json:"bytes"`
	// UtilRows counts the rows of all UTIL messages, and MaxUtilRows those of the largest.
	UtilRows    int64 `json:"util_rows"`
	MaxUtilRows int64 `json:"max_util_rows"`
	// SearchRows counts the rows that bounded search sent down the tree.
	SearchRows   int64 `json:"search_rows"`
	ValuesPruned int64 `json:"values_pruned"`
	PairsPruned  int64 `json:"pairs_pruned"`
	// NCCC counts the non-concurrent constraint checks: the longest chain of checks that had to wait for each other, and
	// at least those of the busiest agent. It does not depend on the order in which messages arrive.
	NCCC int64 `json:"nccc"`
	// SimulatedSeconds is how long the run would take if each agent had a machine like this one, and each message between
	// agents took [Options.Latency]. Both figures are added up over slices, and leave out agents of version 1.
	SimulatedSeconds float64 `json:"simulated_seconds"`
	// MaxMessageBytes is the size of the largest message between agents.
	MaxMessageBytes int64                 `json:"max_message_bytes"`
	Phases          map[string]PhaseStats `json:"phases"`
}

// PhaseStats count the work of one phase.
type PhaseStats struct {
	Messages int64 `json:"messages"`
	Bytes    int64 `json:"bytes"`
	// Seconds is the time that nodes spent on the phase's work, without waiting and without the bus.
	Seconds float64 `json:"seconds"`
	// Start and End are when the phase's first and last messages were handled, in seconds since the run began.
	Start float64 `json:"start"`
	End   float64 `json:"end"`
}

// Progress is the state of a run that is under way.
type Progress struct {
	// Phase is the phase that began last.
	Phase string
	// Cost is that of the best assignment so far, and Bound the best proved bound. Each is nil until known.
	Cost, Bound *dcop.Cost
	// Slices is set once a submitted run has been cut. Phase is then "slices".
	Slices *Slices
}

// Trace shows the pseudo-tree of a run and what happened at each node.
type Trace struct {
	// Nodes has one entry for each variable that the agents decide. The tables of a sum's running totals count
	// for the nearest variable above them.
	Nodes []NodeTrace `json:"nodes"`
	// PricedSums names the sums that are too wide for running totals. If there are any, a run builds no table, and the
	// tree of a plan leaves them out.
	PricedSums []string `json:"priced_sums,omitempty"`
}

// NodeTrace is one variable's place in the pseudo-tree.
type NodeTrace struct {
	Variable string `json:"variable"`
	Agent    string `json:"agent"`
	// Parent is empty at the root, and everywhere if the run ended before there was a tree.
	Parent string `json:"parent,omitempty"`
	Depth  int    `json:"depth"`
	// Separator names the variables of the node's UTIL message.
	Separator []string `json:"separator,omitempty"`
	// Cells is the size of that message with no row left out, and Rows the most that the node did send in one.
	Cells float64 `json:"cells"`
	Rows  int64   `json:"rows"`
	// Bytes is the predicted size of the message with all its cells.
	Bytes float64 `json:"bytes"`
	// Values is the size of the domain, and LiveValues what arc consistency left of it.
	Values     int `json:"values"`
	LiveValues int `json:"live_values"`
	// Edges are the cross and back edges whose constraints this node holds.
	Edges []EdgeTrace `json:"edges,omitempty"`
	// Totals is zero unless the running totals of a sum have a part in the node's tables.
	Totals TotalsTrace `json:"running_totals,omitzero"`
}

// TotalsTrace is what the running totals of sums add at a node. They have no nodes of their own, and no separator names them.
type TotalsTrace struct {
	// Width is the most variables and running totals in a table that counts for the node.
	Width int `json:"width"`
	// OtherCells is the size of all those tables but the largest, whose size is the node's Cells.
	OtherCells float64 `json:"other_cells"`
}

// EdgeTrace is an edge of the constraint graph that is not in the tree.
type EdgeTrace struct {
	To string `json:"to"`
	// Cross is true for an edge between two branches, and false for one to an ancestor.
	Cross bool `json:"cross"`
	// Pairs is the product of the two domain sizes. AfterArc is what arc consistency left of them, and AfterPath
	// what the edge's own constraints and cross-edge, branch or scope consistency left of those.
	Pairs     int64 `json:"pairs"`
	AfterArc  int64 `json:"after_arc"`
	AfterPath int64 `json:"after_path"`
}
