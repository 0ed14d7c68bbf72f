package worker

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/device"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/dcop"
)

// rememberedOutcomes is more assignments than one host can be ahead of another, since each needs all of them.
// A search can raise the bound any number of times without some host.
const rememberedOutcomes = 3

// hostReport is what one worker stores of its share of an attempt.
type hostReport struct {
	host.Report
	// Earlier holds the last outcomes that were not final, for when another host was stopped before it heard more.
	Earlier    []heardOutcome
	StopReason string
	// Crowded says that other runs held memory that this one wanted.
	Crowded bool
	// history is not stored: all hosts hear the same verdicts, so the one that concludes takes its own.
	history solve.History
}

// heardOutcome also stands for the verdicts just before it, which left this host's values as they were.
type heardOutcome struct {
	host.Outcome
	Repeats int `json:",omitempty"`
}

func (h heardOutcome) covers(sequence int) bool {
	return h.Sequence-h.Repeats <= sequence && sequence <= h.Sequence
}

// remember keeps the last few outcomes, which released workers look for, and the last one of each of the last few assignments.
func (r *hostReport) remember(outcome host.Outcome) {
	if outcome.Final {
		return
	}
	latest := heardOutcome{Outcome: outcome}
	if count := len(r.Earlier); count > 0 && maps.Equal(r.Earlier[count-1].Assignment, outcome.Assignment) {
		latest.Repeats = r.Earlier[count-1].Repeats + 1
	}
	r.Earlier = append(r.Earlier, latest)
	if old := len(r.Earlier) - 1 - rememberedOutcomes; old >= 0 && r.Earlier[old+1].Repeats > 0 {
		r.Earlier = slices.Delete(r.Earlier, old, old+1)
	}
	assignments := 0
	for i, heard := range slices.Backward(r.Earlier) {
		if i == len(r.Earlier)-1 || !r.Earlier[i+1].covers(heard.Sequence) {
			assignments++
		}
		if assignments > rememberedOutcomes {
			r.Earlier = slices.Delete(r.Earlier, 0, i+1)
			break
		}
	}
}

// outcomes returns the newest first.
func (r *hostReport) outcomes() []heardOutcome {
	all := append(slices.Clone(r.Earlier), heardOutcome{Outcome: r.Outcome})
	slices.Reverse(all)
	return all
}

// agree returns the newest outcome that every host heard of, with all their values.
func agree(reports []hostReport) host.Outcome {
	reason := ""
	for _, report := range reports {
		switch outcome := report.Outcome; {
		case outcome.Status == node.Failed, outcome.Status == node.Infeasible:
			return outcome
		case solve.ReachedGap(outcome): // true only of that outcome, which not all may have heard
		case outcome.Final:
			reason = cmp.Or(outcome.Reason, reason) // a limit that a node met says more than that time ran out
		default:
			reason = cmp.Or(reason, report.StopReason)
		}
	}
	slowest := slices.MinFunc(reports, func(a, b hostReport) int { return cmp.Compare(a.Outcome.Sequence, b.Outcome.Sequence) })
	for _, candidate := range slowest.outcomes() {
		if agreed, found := mergeOutcomes(candidate.Outcome, reports); found {
			if agreed.Status != node.Optimal && !solve.ReachedGap(agreed) {
				agreed.Reason = reason
			}
			return agreed
		}
	}
	return host.Outcome{Verdict: node.Verdict{Status: node.Unknown, Reason: reason}}
}

func mergeOutcomes(merged host.Outcome, reports []hostReport) (host.Outcome, bool) {
	if merged.Cost != nil {
		merged.Assignment = dcop.Assignment{}
	}
	for _, report := range reports {
		theirs := report.outcomes()
		same := slices.IndexFunc(theirs, func(outcome heardOutcome) bool { return outcome.covers(merged.Sequence) })
		if same < 0 {
			return host.Outcome{}, false
		}
		if merged.Cost != nil {
			maps.Copy(merged.Assignment, theirs[same].Assignment)
		}
	}
	return merged, true
}

func (j *job) reportBlob(place int) string {
	return fmt.Sprintf("%s.report.%d.%d", runstore.Work, j.run.Attempt, place)
}

// report stores this host's report. The host that reports last puts the result together.
func (j *job) report(ctx context.Context, report hostReport) error {
	if ctx.Err() != nil {
		return nil
	}
	reports := make([]hostReport, len(j.run.Hosts))
	reports[j.place] = report
	if len(reports) == 1 {
		return j.conclude(ctx, reports)
	}
	if err := j.putJSON(ctx, j.reportBlob(j.place), report, nil); err != nil {
		return err
	}
	last := false
	reported := func(run *runstore.Run) {
		run.Hosts[j.place].Reported = true
		last = !slices.ContainsFunc(run.Hosts, func(lease runstore.Host) bool { return !lease.Reported })
	}
	err := j.write(ctx, func() error { return j.update(ctx, reported) }, nil)
	if err != nil || !last {
		return err
	}
	for place := range reports {
		if place != j.place {
			err = errors.Join(err, j.store.FetchJSON(ctx, j.run.ID, j.reportBlob(place), &reports[place]))
		}
	}
	if err != nil {
		return err
	}
	return j.conclude(ctx, reports)
}

func (j *job) conclude(ctx context.Context, reports []hostReport) error {
	outcome := agree(reports)
	if outcome.Status == node.Failed {
		return solve.Failure(outcome.Reason)
	}
	plain, crowded := make([]host.Report, len(reports)), false
	for i, report := range reports {
		plain[i], crowded = report.Report, crowded || report.Crowded
	}
	result := solve.NewResult(j.run.Spec.Objective, j.run.Spec.Algorithm, time.Since(j.began), reports[j.place].history, outcome, plain...)
	again := crowded && !j.run.Alone && result.Stopped() && result.Cause != solve.GapReached
	finished := false // stays so in a stale worker, whose values must not reach devices
	giveUpMore := func() error { return j.dropProblem(ctx) }
	if again {
		giveUpMore = nil
	}
	err := j.storeResult(ctx, 0, result, giveUpMore, func(run *runstore.Run) {
		finished = !again || run.StopReason() != ""
		if finished {
			finish(run, result)
		} else {
			run.Requeue("memory ran out beside other runs")
			run.Alone = true
		}
	})
	if err == nil && finished {
		j.publishValues(result)
	}
	return err
}

func (j *job) publishValues(result *solve.Result) {
	if err := device.Publish(j.conn, j.run.Name, result.Assignment, nil); err != nil { // the result stands
		j.log.Warn("values not published", "error", err)
	}
}

// finish ends a run with its last result.
func finish(run *runstore.Run, result *solve.Result) {
	run.Finish(result.Reason)
	run.Cause = result.Cause
}

func (j *job) resultBlob(number int) string {
	return fmt.Sprintf("result.%d.%d.%d", j.run.Attempt, j.place, number)
}

// storeResult makes a result the run's latest, and changes the record in the same step.
func (j *job) storeResult(ctx context.Context, number int, result *solve.Result, giveUpMore func() error, change func(*runstore.Run)) error {
	if err := j.putJSON(ctx, j.resultBlob(number), result, giveUpMore); err != nil {
		return err
	}
	refer := func(run *runstore.Run) {
		run.Result, run.Status, run.Cost = j.resultBlob(number), result.Status, result.Cost
		change(run)
	}
	return j.write(ctx, func() error { return j.update(ctx, refer) }, nil)
}

func (j *job) announceProgress(progress solve.Progress) {
	if j.place == 0 {
		j.announce(runstore.Event{Phase: progress.Phase, Cost: progress.Cost, Bound: progress.Bound})
	}
}

func (j *job) announce(news runstore.Event) { announce(j.conn, j.run, news) }

func announce(conn *nats.Conn, run *runstore.Run, news runstore.Event) {
	if data, err := json.Marshal(news); err == nil {
		_ = conn.Publish(runstore.EventSubject(run.ID), data)
	}
}
