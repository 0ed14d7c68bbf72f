package solve

import (
	"context"
	"errors"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// ResultFormat is the version of the JSON form of a [Result].
const ResultFormat = 1

// Result is the outcome of a run. Workers store its JSON, which is also that of agentd.Result. That type explains the fields.
type Result struct {
	Format     int             `json:"format"`
	Status     string          `json:"status"`
	Objective  dcop.Objective  `json:"objective"`
	Cost       *dcop.Cost      `json:"cost,omitempty"`
	Bound      *dcop.Cost      `json:"bound,omitempty"`
	Assignment dcop.Assignment `json:"assignment,omitzero"`
	Readings   dcop.Assignment `json:"readings,omitempty"`
	Changes    *int64          `json:"changes,omitempty"`
	SwitchCost *dcop.Cost      `json:"switch_cost,omitempty"`
	Held       []string        `json:"held,omitempty"`
	Reason     string          `json:"reason,omitempty"`
	Cause      string          `json:"cause,omitempty"`
	RoundedTo  *int            `json:"rounded_to,omitempty"`
	Algorithm  string          `json:"algorithm"`
	Seconds    float64         `json:"seconds"`
	History    []Point         `json:"history,omitempty"`
	Stats      Stats           `json:"stats"`
	Slices     *Slices         `json:"slices,omitempty"`
	Trace      *Trace          `json:"trace,omitempty"`
}

// Stats count the work of a run.
type Stats struct {
	Agents           int                   `json:"agents"`
	Width            int                   `json:"width"`
	Height           int                   `json:"height"`
	Messages         int64                 `json:"messages"`
	Bytes            int64                 `json:"bytes"`
	UtilRows         int64                 `json:"util_rows"`
	MaxUtilRows      int64                 `json:"max_util_rows"`
	SearchRows       int64                 `json:"search_rows"`
	ValuesPruned     int64                 `json:"values_pruned"`
	PairsPruned      int64                 `json:"pairs_pruned"`
	NCCC             int64                 `json:"nccc"`
	SimulatedSeconds float64               `json:"simulated_seconds"`
	MaxMessageBytes  int64                 `json:"max_message_bytes"`
	Phases           map[string]PhaseStats `json:"phases"`
}

// PhaseStats count the work of one phase.
type PhaseStats struct {
	Messages int64   `json:"messages"`
	Bytes    int64   `json:"bytes"`
	Seconds  float64 `json:"seconds"`
	Start    float64 `json:"start"`
	End      float64 `json:"end"`
}

// NewResult puts together an outcome, whose status must not be node.Failed, and the reports of a run's hosts.
// History is that of any one of them.
func NewResult(objective dcop.Objective, algorithm string, elapsed time.Duration, history History, outcome host.Outcome, reports ...host.Report) *Result {
	result := &Result{
		Format: ResultFormat, Status: outcome.Status, Objective: objective, Algorithm: algorithm, Seconds: elapsed.Seconds(),
		Cost: outcome.Cost, Bound: outcome.Bound, Assignment: outcome.Assignment, Reason: outcome.Reason, RoundedTo: outcome.RoundedTo,
		History: history.endingAt(outcome, elapsed), Stats: Stats{Phases: map[string]PhaseStats{}},
	}
	if result.Stopped() {
		result.Cause = causeOf(outcome, reports)
	}
	var nodes []node.Trace
	for _, report := range reports {
		result.Stats.Add(report.Stats)
		nodes = append(nodes, report.Nodes...)
	}
	if len(nodes) > 0 {
		result.Trace = NewTrace(nodes)
	}
	return result
}

// Add counts the work of one more host. Phases must not be nil.
func (s *Stats) Add(other host.Stats) {
	s.Agents += other.Agents
	s.Width, s.Height = max(s.Width, other.Width), max(s.Height, other.Height)
	s.UtilRows, s.MaxUtilRows = s.UtilRows+other.UtilRows, max(s.MaxUtilRows, other.MaxUtilRows)
	s.SearchRows += other.SearchRows
	s.ValuesPruned += other.ValuesPruned
	s.PairsPruned += other.PairsPruned
	s.NCCC, s.SimulatedSeconds = max(s.NCCC, other.NCCC), max(s.SimulatedSeconds, time.Duration(other.SimulatedNanoseconds).Seconds())
	s.MaxMessageBytes = max(s.MaxMessageBytes, other.MaxMessageBytes)
	for name, theirs := range other.Phases {
		s.Messages, s.Bytes = s.Messages+theirs.Messages, s.Bytes+theirs.Bytes
		phase, known := s.Phases[name]
		if !known || theirs.Start.Seconds() < phase.Start {
			phase.Start = theirs.Start.Seconds()
		}
		phase.Messages, phase.Bytes = phase.Messages+theirs.Messages, phase.Bytes+theirs.Bytes
		phase.Seconds, phase.End = phase.Seconds+theirs.Busy.Seconds(), max(phase.End, theirs.End.Seconds())
		s.Phases[name] = phase
	}
}

// StopReason says why a context has ended, for a result's reason.
func StopReason(ctx context.Context) string {
	switch cause := context.Cause(ctx); {
	case cause != nil && cause != ctx.Err(): //nolint:errorlint // a cause that only wraps the plain error still has more to say
		return cause.Error()
	case errors.Is(cause, context.DeadlineExceeded):
		return "the time limit was reached"
	default:
		return "the run was interrupted"
	}
}

// Stopped reports whether the run ended before it had a proof.
func (r *Result) Stopped() bool { return r.Status == node.Feasible || r.Status == node.Unknown }
