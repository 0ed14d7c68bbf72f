package device

import (
	"context"
	"maps"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// What a session does in a live attempt: it tells its nodes the values that they have, hands the machine their verdict,
// and makes a result of the one that all processes agree on.

// mostStretches bounds how often a time limit is doubled.
const mostStretches = 16

func (s *session) hostConfig(a *attempt) host.Config {
	config, n := s.Host, a.nodes
	config.Part, config.Link, config.Memory, config.Joined = n.part, &n.link, n.account, len(a.Held()) > 0
	config.OnOutcome = func(outcome host.Outcome) { n.onOutcome(outcome) }
	if !s.Follow || !s.steady() {
		return config
	}
	current := s.values.all()
	if len(current) == 0 {
		current = maps.Clone(s.keeper.recalled)
	}
	if a.Live != nil {
		config.Following = &host.Following{Current: current, SwitchCost: s.SwitchCost, MostWork: workWithin(s.SolveTimeout)}
		return config
	}
	config.Start = dcop.Assignment{}
	maps.Copy(config.Start, s.Host.Start)
	maps.Copy(config.Start, current)
	return config
}

// steady reports whether the algorithm heeds the values that the variables have.
func (c Config) steady() bool { return c.Host.Algorithm == "auto" }

// workWithin returns the joined cells that are safely done within a time limit, or 0 for none.
func workWithin(limit time.Duration) int64 {
	const cellsPerSecond, least = 1 << 28, 1 << 24
	if limit == 0 {
		return 0
	}
	return max(least, int64(min(limit, time.Hour).Seconds()*cellsPerSecond))
}

// finishLive is for nodes that have a final outcome, or have been stopped.
func (s *session) finishLive(outcome host.Outcome) {
	s.attempt.chosen = s.attempt.host.Chosen()
	if outcome.Lasting || outcome.Status == node.Failed {
		s.machine.Stop()
	}
	s.machine.Finish(nil, codec.Verdict{Result: outcome.Wire(), Number: int64(outcome.Sequence), Lasting: outcome.Lasting})
}

// showLive shows the result of an attempt that has finished here.
func (s *session) showLive(ctx context.Context, a *attempt, verdict *codec.Verdict) error {
	outcome, chosen := a.outcomeOf(verdict)
	result := a.result
	if a == s.attempt && verdict.Lasting {
		a.keep()
	} else if a == s.attempt && (verdict.Result.Final || a.Continues() == 0) {
		a.release()
	}
	// A solve that was stopped before it knew anything would never get further with the same limit.
	tooShort := !outcome.Final && outcome.Sequence == 0
	recheck := outcome.Status == node.Failed && a.Continues() != 0 // a fresh start says who disagrees
	if (tooShort || recheck) && s.machine.Attempt().ID() == a.ID() {
		s.machine.Repeat()
	}
	if recheck {
		return nil
	}
	if tooShort {
		s.stretch = min(s.stretch+1, mostStretches)
	} else {
		s.stretch = 0
	}
	if !outcome.Final && outcome.Status != node.Optimal {
		outcome.Cause, outcome.Reason = solve.SolveTimedOut, "the time limit of the solve was reached"
	}
	outcome.Final, outcome.Assignment = true, chosen
	result.Report.Outcome, result.Steady = outcome, s.steady()
	return s.show(ctx, a.ID(), a, result)
}

// outcomeOf returns a verdict as an outcome, and if that has a solution, the values here that it may have changed.
func (a *attempt) outcomeOf(verdict *codec.Verdict) (outcome host.Outcome, chosen dcop.Assignment) {
	failure := func(reason string) (host.Outcome, dcop.Assignment) {
		return host.Outcome{Verdict: node.Verdict{Final: true, Status: node.Failed, Reason: reason}}, nil
	}
	if verdict.Result.Status == node.Failed {
		return failure(verdict.Result.Reason)
	}
	outcome, valid := node.ReadOutcome(&verdict.Result)
	outcome.Sequence = int(verdict.Number)
	if verdict.Lasting {
		chosen = a.chosen
	}
	for _, earlier := range a.adopted {
		if earlier.Sequence <= outcome.Sequence {
			chosen = earlier.Assignment
		}
	}
	switch {
	case !valid || outcome.Cost != nil && chosen == nil:
		return failure("the agents' results do not fit together")
	case outcome.Cost == nil:
		return outcome, nil
	default:
		return outcome, chosen
	}
}

func heldNames(held []codec.Hold) (names []string) {
	for _, hold := range held {
		names = append(names, hold.Agent)
	}
	return names
}
