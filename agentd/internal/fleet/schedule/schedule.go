// Package schedule decides which workers host which runs. It has no I/O: it returns the records to write.
//
// The oldest live worker that reads a run's format schedules it. If two do for a moment, compare-and-swap lets only one of each decision through.
package schedule

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
)

// StopGrace is how long the hosts of a run have to report after it was to stop. Then it is ended without them.
const StopGrace = 15 * time.Second

// Why a run waits.
const (
	noRoom   = "no worker has room for another run"
	noWorker = "no worker takes new runs"
	noReader = "no worker that takes new runs reads sums; update one"
	noQuiet  = "memory ran out beside other runs, so it waits to run alone"
	behind   = "an earlier run waits to run alone"
)

// Decide returns changed copies of the runs that must end, start or start again, the first submitted first.
func Decide(active []*runstore.Run, members []roster.Member, isLost func(worker string) bool) (changed []*runstore.Run) {
	slices.SortFunc(active, func(a, b *runstore.Run) int {
		return cmp.Or(a.Submitted.Compare(b.Submitted), cmp.Compare(a.ID, b.ID))
	})
	workers, runs := newWorkers(members), make([]*runstore.Run, len(active))
	for i, run := range active {
		runs[i] = run.Clone()
		review(runs[i], isLost)
		if runs[i].State == runstore.Running {
			workers.occupy(runs[i])
		}
	}
	blocked := false
	for i, run := range runs {
		switch {
		case run.State != runstore.Queued:
		case blocked:
			run.Reason = behind
		default:
			workers.place(run)
			blocked = run.Alone && run.State == runstore.Queued && run.Reason != noReader // or it might wait for ever
		}
		if before := active[i]; run.State != before.State || run.Attempt != before.Attempt || run.Reason != before.Reason {
			changed = append(changed, run)
		}
	}
	return changed
}

// EndIfOverdue ends a run that was to stop and that no worker will end, and reports whether it did.
func EndIfOverdue(run *runstore.Run) bool {
	switch reason := run.StopReason(); {
	case run.Ended() || reason == "":
		return false
	case run.State == runstore.Queued:
		run.Finish(reason + " while it waited for a worker")
	case time.Since(run.StopAt()) > StopGrace:
		run.Finish(reason + ", and its workers did not report")
	}
	return run.Ended()
}

func review(run *runstore.Run, isLost func(worker string) bool) {
	if EndIfOverdue(run) {
		return
	}
	lost := slices.IndexFunc(run.Hosts, func(host runstore.Host) bool { return isLost(host.Worker) })
	if lost < 0 {
		return
	}
	loss := fmt.Sprintf("worker %q was lost", run.Hosts[lost].Name)
	run.Losses++
	switch {
	case run.StopReason() != "":
		run.Finish(run.StopReason() + ", and " + loss)
	case run.Losses >= run.Spec.MaxAttempts:
		run.Fail(fmt.Sprintf("%s in attempt %d, and the run may lose only %d", loss, run.Attempt, run.Spec.MaxAttempts))
		run.Cause = solve.WorkersLost
	default:
		run.Requeue(loss)
	}
}

type worker struct {
	roster.Member
	runs     int
	finite   int  // the runs that end by themselves
	reserved bool // by a run that is alone
}

type workers []*worker

func newWorkers(members []roster.Member) (all workers) {
	for _, member := range members {
		if member.Ready && !member.Draining {
			all = append(all, &worker{Member: member})
		}
	}
	return all
}

func (all workers) occupy(run *runstore.Run) {
	for _, w := range all {
		if slices.ContainsFunc(run.Hosts, func(host runstore.Host) bool { return host.Worker == w.ID }) {
			w.runs, w.reserved = w.runs+1, w.reserved || run.Alone
			if !run.Spec.WithDevices() {
				w.finite++
			}
		}
	}
}

// place starts a run on all workers that have room, or says why it waits.
func (all workers) place(run *runstore.Run) {
	// A run that has been cut waits for a lead, if there is one to wait for, and does not begin again.
	needsLead := run.Progress != nil && slices.ContainsFunc(all, func(w *worker) bool { return w.Slices > 0 })
	free := slices.DeleteFunc(slices.Clone(all), func(w *worker) bool {
		return !w.Reads(run.Format) || needsLead && w.Slices == 0 || w.runs >= w.MaxRuns || w.reserved || run.Alone && w.finite > 0
	})
	switch {
	case len(all) == 0:
		run.Reason = noWorker
	case !slices.ContainsFunc(all, func(w *worker) bool { return w.Reads(run.Format) }):
		run.Reason = noReader
	case len(free) > 0:
		slices.SortStableFunc(free, func(a, b *worker) int { return cmp.Compare(a.runs, b.runs) })
		hosts := free[:min(len(free), len(run.Shards))]
		lead := slices.IndexFunc(free, func(w *worker) bool { return w.Slices > 0 })
		run.Sliced = lead >= 0 && wantsSlices(run, free[lead].Budget)
		if run.Sliced {
			hosts = free[lead : lead+1]
		} else {
			run.Progress = nil
		}
		start(run, hosts)
		all.occupy(run)
	case run.Alone:
		run.Reason = noQuiet
	default:
		run.Reason = noRoom
	}
}

// wantsSlices reports whether slices were asked for, or would help a run that needs bounding with some budget.
func wantsSlices(run *runstore.Run, budget int64) bool {
	if run.Core == nil {
		return false
	}
	tree := codec.Overview{Largest: run.Core.Largest, Work: run.Core.Work, Census: codec.Echo{Memory: min(budget, cmp.Or(run.Spec.MaxMemory, budget))}}
	return run.Spec.Slices > 1 || run.Progress != nil || !strategy.Cheap(tree)
}

func start(run *runstore.Run, hosts workers) {
	run.State, run.Reason, run.Started = runstore.Running, "", time.Now().UTC()
	run.Attempt, run.Nonce = run.Attempt+1, rand.Uint64N(1<<32)
	// All hosts get one budget, so that none is sent a table that it cannot hold.
	run.Budget = cmp.Or(run.Spec.MaxMemory, hosts[0].Budget)
	first := 0
	for i, end := range shard.Cut(run.Shards, len(hosts)) {
		run.Hosts = append(run.Hosts, runstore.Host{
			Worker: hosts[i].ID, Name: hosts[i].Name, First: first, End: end, Agents: shard.Sum(run.Shards[first:end]).Agents,
		})
		run.Budget, first = min(run.Budget, hosts[i].Budget), end
	}
}
