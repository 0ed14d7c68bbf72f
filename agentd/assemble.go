package agentd

import (
	"context"
	"errors"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
)

// newResult puts together an outcome, whose status must not be node.Failed, and the reports of a run's hosts.
func newResult(objective dcop.Objective, algorithm Algorithm, elapsed time.Duration, outcome host.Outcome, reports ...host.Report) *Result {
	result := &Result{
		Format: ResultFormat, Status: Status(outcome.Status), Objective: objective, Algorithm: algorithm, Seconds: elapsed.Seconds(),
		Cost: outcome.Cost, Bound: outcome.Bound, Assignment: outcome.Assignment, Reason: outcome.Reason, RoundedTo: outcome.RoundedTo,
		Stats: Stats{Phases: map[string]PhaseStats{}},
	}
	var nodes []node.Trace
	for _, report := range reports {
		result.Stats.add(report.Stats)
		nodes = append(nodes, report.Nodes...)
	}
	if len(nodes) > 0 {
		result.Trace = newTrace(nodes)
	}
	return result
}

func (s *Stats) add(other host.Stats) {
	s.Agents += other.Agents
	s.Width, s.Height = max(s.Width, other.Width), max(s.Height, other.Height)
	s.UtilRows, s.MaxUtilRows = s.UtilRows+other.UtilRows, max(s.MaxUtilRows, other.MaxUtilRows)
	s.SearchRows += other.SearchRows
	s.ValuesPruned += other.ValuesPruned
	s.PairsPruned += other.PairsPruned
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

// stopReason says why a context has ended, for a result's reason.
func stopReason(ctx context.Context) string {
	switch cause := context.Cause(ctx); {
	case cause != nil && cause != ctx.Err(): //nolint:errorlint // a cause that only wraps the plain error still has more to say
		return cause.Error()
	case errors.Is(cause, context.DeadlineExceeded):
		return "the time limit was reached"
	default:
		return "the run was interrupted"
	}
}
