package device

import (
	"context"
	"encoding/json"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/codec"
)

// finish tells the machine that the nodes have ended.
func (s *session) finish(ctx context.Context) error {
	a := s.attempt
	result, err := a.wait()
	if a.Live == nil {
		a.release()
	}
	if err != nil || !result.Report.Outcome.Final && (!s.machine.Stopped() || ctx.Err() != nil) {
		return err
	}
	s.finished = a
	var receipt []byte
	switch {
	case a.Live != nil:
		s.finishLive(result.Report.Outcome)
		return nil
	case !s.Follow:
		result.Readings = a.allReadings()
		receipt, err = json.Marshal(result)
	}
	s.machine.Finish(receipt, codec.Verdict{})
	return err
}

// settle takes the outcome that every process has.
func (s *session) settle(ctx context.Context, settled rendezvous.Outcome) error {
	a := s.finished
	switch {
	case a != nil && a.ID() == settled.Attempt && settled.Verdict != nil:
		return s.showLive(ctx, a, settled.Verdict)
	case a != nil && a.ID() == settled.Attempt:
		if s.Following != (solve.Following{}) {
			s.warnOfTrouble("an agent of the run does not follow, or is of the first release; until it is gone, there is no switching cost, time limit or holding")
		}
		return s.show(ctx, settled.Attempt, a, a.result)
	case s.Follow: // it is from before a reload
		return nil
	}
	var result Result // of an earlier life
	if err := json.Unmarshal(settled.Result, &result); err != nil {
		return err
	}
	return s.show(ctx, settled.Attempt, nil, result)
}

// show hands a result's values to the thin devices, and then the result to the user. Its assignment may leave out the
// values that stay. The attempt is nil if the result has its readings already.
func (s *session) show(ctx context.Context, number uint64, a *attempt, result Result) error {
	outcome := &result.Report.Outcome
	if outcome.Status == node.Failed {
		s.fail(outcome.Reason)
		return nil
	}
	if !s.Follow {
		s.machine.End()
	}
	if outcome.Assignment != nil { // with none, as when it was infeasible, the last values stand
		if err := s.values.publish(number, outcome.Assignment); err != nil {
			return err
		}
		outcome.Assignment = s.values.all()
		s.keeper.renew()
	}
	result.Objective = s.Host.Part.Problem.Objective
	if a != nil {
		result.Readings, result.Held = a.allReadings(), heldNames(a.Held())
	}
	// Guests publish once they hear that the attempt has settled, and may hear it only from here. And a follower that is
	// killed can be held only at the values that it has told.
	if s.Follow || outcome.Assignment != nil && len(s.Guests) > 0 {
		if err := s.tell(); err != nil {
			return err
		}
	}
	if s.Follow && s.shown == nil {
		s.wire.flush()
	}
	if outcome.Assignment != nil && len(s.Guests) > 0 {
		if absent := s.values.gather(ctx, number, result.Held, outcome.Assignment); len(absent) > 0 {
			s.warn("the result lacks %s, whose devices did not publish their values", listNames(absent))
		}
		s.keeper.learn(outcome.Assignment)
	}
	s.shown, s.shownAttempt = &result, number
	s.postView()
	if s.OnResult != nil {
		s.OnResult(result)
	}
	return nil
}
