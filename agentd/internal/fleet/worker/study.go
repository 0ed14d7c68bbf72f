package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/dcop"
)

// leastDeliveries allows for leases that end in an outage of the server, and so with no worker's fault.
const leastDeliveries = 5

var errLostWorkers = errors.New("too many workers were lost")

// study is a worker's knowledge of one sliced run, whoever leads it. The problem is fetched for the opening or the first slice.
type study struct {
	*job
	// ctx ends with the run, and solving once that is to stop.
	ctx, solving context.Context
	material     func() (material, error)

	mutex  sync.Mutex
	best   *dcop.Cost             // of the assignments in the ledger
	slices map[string]*sliceUnder // by name
}

type material struct {
	whole  *dcop.Part
	cutset slicing.Cutset
	slicing.Goal
}

// sliceUnder is a slice under way here.
type sliceUnder struct {
	ticket *runstore.Ticket
	parts  int // that the lead has asked for
	stop   context.CancelCauseFunc
	pace   *pace
}

func (c *crew) newStudy(ctx context.Context, run *runstore.Run) *study {
	run = run.Clone()
	run.Budget = min(cmp.Or(run.Spec.MaxMemory, c.config.MaxMemory), max(1, c.config.MaxMemory/int64(c.config.MaxSlices)))
	s := &study{job: c.newJob(run, c.log.With("run", run.Name)), slices: map[string]*sliceUnder{}}
	s.isCurrent = func(now *runstore.Run) bool { return now.ID == run.ID && !now.Ended() }
	s.ctx, s.solving = s.contexts(ctx)
	s.material = sync.OnceValues(s.prepare)
	return s
}

func (s *study) prepare() (m material, err error) {
	subscription, err := s.conn.Subscribe(crewSubject(s.run.ID), s.obey)
	if err != nil {
		return m, err
	}
	context.AfterFunc(s.ctx, func() { _ = subscription.Unsubscribe() })
	m.cutset, m.Goal, err = s.loadCutset(s.ctx)
	if err == nil {
		m.whole, err = s.loadShards(s.ctx, 0, len(s.run.Shards)) // a slice is a run of all the agents
	}
	return m, err
}

func (s *study) obey(message *nats.Msg) {
	var given orders
	if json.Unmarshal(message.Data, &given) != nil {
		return
	}
	s.offer(given.Best)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for name, parts := range given.Cuts {
		if under := s.slices[name]; under != nil && parts > 1 && parts <= slicing.MaxParts {
			under.parts = parts
			under.stop(errCut)
		}
	}
}

// offer takes a cost that is in the ledger, or nil.
func (s *study) offer(cost *dcop.Cost) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if cost != nil && (s.best == nil || s.run.Spec.Objective.Prefers(*cost, *s.best)) {
		s.best = cost
	}
}

// bestCost returns the best that has been offered, or nil.
func (s *study) bestCost() *dcop.Cost {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.best
}

// serve solves a ticket's slice, and reports whether it got so far as to store its end.
func (s *study) serve(ticket *runstore.Ticket) (ended bool) {
	solving, stop := context.WithCancelCause(s.solving)
	defer stop(nil)
	under := &sliceUnder{ticket: ticket, stop: stop}
	if !s.admit(under) {
		return false
	}
	leased, release := context.WithCancel(s.ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause(leased, runstore.Lease/8); leased.Err() == nil; pause(leased, runstore.Lease/8) {
			ticket.Renew()
		}
	})
	ended, err := s.solveSlice(solving, under)
	if err != nil && s.ctx.Err() == nil && !s.conn.IsClosed() {
		s.fail(s.ctx, explainMissing(err))
	}
	release()
	renewing.Wait()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.slices, ticket.Slice)
	under.ticket.Remove()
	return ended
}

// admit refuses a slice that is under way here already, as when its lease ended in an outage.
func (s *study) admit(under *sliceUnder) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if twin := s.slices[under.ticket.Slice]; twin != nil {
		twin.ticket = under.ticket
		return false
	}
	s.slices[under.ticket.Slice] = under
	return true
}

func (s *study) solveSlice(solving context.Context, under *sliceUnder) (ended bool, err error) {
	s.mutex.Lock()
	ticket := under.ticket
	s.mutex.Unlock()
	if entered, err := s.store.IsEntered(s.ctx, s.run.ID, ticket.Slice); entered || err != nil {
		return false, err
	}
	if lost := ticket.Deliveries - 1; lost >= max(s.run.Spec.MaxAttempts, leastDeliveries) {
		return false, fmt.Errorf("%w: %d while they had the slice %s", errLostWorkers, lost, ticket.Slice)
	}
	m, err := s.material()
	if err != nil {
		return false, err
	}
	slice, err := m.cutset.Parse(ticket.Slice)
	if err != nil {
		return false, err
	}
	s.offer(ticket.Best)
	under.pace = newPace()
	defer under.pace.close()
	report, rival, err := s.hostSlice(solving, m, slice, under)
	if err != nil || s.ctx.Err() != nil {
		return false, err
	}
	if report.Outcome.Status == node.Failed {
		return false, solve.Failure(report.Outcome.Reason)
	}
	entry, proved := slicing.Ending(slice, report.Outcome, rival)
	entry.Began, entry.Seconds, entry.Stats = under.pace.began.UTC(), under.pace.seconds(), report.Stats
	switch cause := context.Cause(solving); {
	case proved, errors.Is(cause, errNearEnough):
	case solve.RanOutOfMemory(report.Report) && m.cutset.MayFit(slice):
		entry.Parts = slicing.MemoryParts
	case solve.RanOutOfMemory(report.Report):
		entry.Reason, entry.Cause = report.Outcome.Reason, solve.OutOfMemory
	case report.Outcome.Final:
		entry.Reason = report.Outcome.Reason
	case errors.Is(cause, errCut):
		s.mutex.Lock()
		entry.Parts = under.parts
		s.mutex.Unlock()
	default:
		entry.Reason = report.StopReason
	}
	return true, s.enterEnd(s.ctx, entry)
}

var errNearEnough = errors.New("the slice's bound is within the gap")

// hostSlice runs a slice's agents, and stores each better assignment. Rival is the best cost that they were told of.
func (s *study) hostSlice(solving context.Context, m material, slice slicing.Slice, under *sliceUnder) (report hostReport, rival *dcop.Cost, err error) {
	part, err := m.cutset.Restrict(m.whole, slice)
	if err != nil {
		return report, nil, err
	}
	rival = s.bestCost()
	part.Problem.Cutoff = cmp.Or(rival, part.Problem.Cutoff)
	endpoint, err := s.openEndpoint(s.ctx, bus.Config{Attempt: rand.Uint64N(1 << 32), Agents: part.Agents, Alone: true, Slice: slice.String()})
	if err != nil {
		return report, nil, err
	}
	defer endpoint.Close()
	s.metrics.AgentsHosted.Add(float64(len(part.Agents)))
	found := make(chan host.Outcome, 1)
	var sharing sync.WaitGroup
	var unshared error
	sharing.Go(func() {
		unshared = s.share(found, under.pace, m.Goal, slice.String(), under.stop)
		if unshared != nil {
			under.stop(unshared)
		}
	})
	report, err = s.solve(solving, part, endpoint, func(config *host.Config) {
		config.Gap, config.Trace, config.OnPhase = 0, false, nil
		config.Rival = func() *dcop.Cost {
			rival = s.bestCost()
			return rival
		}
		config.OnOutcome = func(outcome host.Outcome) {
			under.pace.note(outcome)
			if outcome.Cost != nil {
				replace(found, outcome)
			}
		}
	})
	close(found)
	sharing.Wait()
	return report, rival, cmp.Or(err, unshared)
}

// share stores a slice's assignments and tells the lead how it is getting on, until found is closed.
func (s *study) share(found <-chan host.Outcome, pace *pace, goal slicing.Goal, slice string, stop context.CancelCauseFunc) error {
	for due := time.After(0); ; {
		select {
		case outcome, open := <-found:
			if !open {
				return nil
			}
			if best := s.bestCost(); best == nil || goal.Objective.Prefers(*outcome.Cost, *best) {
				if err := s.enterSolution(s.ctx, outcome); err != nil {
					return err
				}
				s.offer(outcome.Cost)
			}
		case <-due:
			due = time.After(leadInterval)
			news := pace.progress(s.bestCost()).News
			news.Slice, news.Worker = slice, s.config.Name
			tell(s.conn, leadSubject(s.run.ID), news)
			if goal.WithinGap(s.bestCost(), news.Bound) {
				stop(errNearEnough)
			}
		}
	}
}

// replace puts a value in the place of any that still waits. Only one goroutine may send on the channel, which holds one.
func replace[Value host.Outcome | *solve.Result](latest chan Value, value Value) {
	select {
	case <-latest:
	default:
	}
	latest <- value
}
