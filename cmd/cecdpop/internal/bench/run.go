package bench

import (
	"context"
	"fmt"
	"strings"

	"github.com/cecdpop/cecdpop/agentd"
)

// lostLead is how far the stopped runs may outnumber the proved ones before a setting is given up.
const lostLead = 5

// Point is one algorithm's runs on a setting. The seed of Runs[i] is i+1.
type Point struct {
	Algorithm string
	Runs      []Trial
}

// Outcome has the points of a plan, by experiment, setting and algorithm.
type Outcome struct {
	Plan
	Points [][][]Point
	// Done counts the runs that have a result, and Skipped those that SkipLost has left out.
	Done, Skipped int64
}

func (o Outcome) missing() int64 { return o.Runs() - o.Done - o.Skipped }

// Step describes a run that is about to begin.
type Step struct {
	// Finished counts the runs that are done or skipped.
	Finished int64
	Label    string
}

// Run does the runs of a plan that a journal lacks. The algorithms take turns at each instance, so that a change in the
// machine's speed hits all alike. After an error, the outcome has all that the journal has.
func Run(ctx context.Context, plan Plan, journal *Journal, solve Solver, onStep func(Step)) (Outcome, error) {
	outcome, r := Outcome{Plan: plan}, runner{Plan: plan, journal: journal, solve: solve}
	for _, experiment := range plan.Experiments {
		var settings [][]Point
		lost := make([]bool, len(plan.Algorithms))
		for _, setting := range experiment.Settings {
			points := make([]Point, len(plan.Algorithms))
			for turn := range plan.Seeds * len(points) {
				seed, i := 1+turn/len(points), turn%len(points)
				point := &points[i]
				point.Algorithm = plan.Algorithms[i]
				if plan.SkipLost && (lost[i] || point.lead() <= -min(lostLead, plan.Seeds-len(point.Runs))) {
					outcome.Skipped++
					continue
				}
				label := describe(experiment, setting, seed) + ", " + point.Algorithm
				trial, whole := r.trial(ctx, Task{Setting: setting, Seed: seed, Algorithm: point.Algorithm}, func() { onStep(Step{outcome.Done + outcome.Skipped, label}) })
				if whole && len(point.Runs) == seed-1 {
					point.Runs = append(point.Runs, trial)
					outcome.Done++
				}
			}
			for i, point := range points {
				lost[i] = lost[i] || len(point.Runs) > 0 && point.lead() <= 0
			}
			settings = append(settings, points)
		}
		outcome.Points = append(outcome.Points, settings)
	}
	return outcome, r.err
}

func describe(experiment Experiment, setting Setting, seed int) string {
	name := experiment.Name
	if setting.Gen != nil {
		name = strings.Join(setting.Gen, " ")
	}
	return fmt.Sprintf("%s, seed %d", name, seed)
}

func isProved(run *agentd.Result) bool {
	return run.Status == agentd.Optimal || run.Status == agentd.Infeasible
}

// isCutShort reports whether a run met a limit, so that its effort is only known to be at least what it shows.
func isCutShort(run *agentd.Result) bool {
	return !isProved(run) && (run.Cause == "" || run.Cause == agentd.OutOfMemory)
}

// lead is the runs that ended by themselves, less those that were cut short.
func (p Point) lead() int { return len(p.Runs) - 2*p.count(isCutShort) }

func (p Point) count(which func(*agentd.Result) bool) (count int) {
	for _, run := range p.Runs {
		if which(run.Result) {
			count++
		}
	}
	return count
}

// Faults returns a sentence for each run that failed, and for each two that contradict each other.
func (o Outcome) Faults() (faults []string) {
	for e, experiment := range o.Experiments {
		for s, setting := range experiment.Settings {
			for seed := range o.Seeds {
				faults = append(faults, faultsAt(o.Points[e][s], seed, describe(experiment, setting, seed+1))...)
			}
		}
	}
	return faults
}

func faultsAt(points []Point, index int, instance string) (faults []string) {
	for i, a := range points {
		if index >= len(a.Runs) {
			continue
		}
		if a.Runs[index].Status == Failed {
			faults = append(faults, fmt.Sprintf("%s: %s failed: %s", instance, a.Algorithm, a.Runs[index].Reason))
		}
		for _, b := range points[:i] {
			if index < len(b.Runs) && (refutes(a.Runs[index].Result, b.Runs[index].Result) || refutes(b.Runs[index].Result, a.Runs[index].Result)) {
				faults = append(faults, fmt.Sprintf("%s: %s says %s, but %s says %s", instance, b.Algorithm, claim(b.Runs[index].Result), a.Algorithm, claim(a.Runs[index].Result)))
			}
		}
	}
	return faults
}

// refutes reports whether one run has an assignment that another has proved not to exist. A proof about rounded costs is about no exact one.
func refutes(finder, prover *agentd.Result) bool {
	if finder.Cost == nil || prover.RoundedTo != nil && prover.Status == agentd.Optimal {
		return false
	}
	return prover.Status == agentd.Infeasible || prover.Bound != nil && finder.Objective.Prefers(*finder.Cost, *prover.Bound)
}

func claim(run *agentd.Result) string {
	text := string(run.Status)
	if run.Cost != nil {
		text += " at " + run.Cost.String()
	}
	if run.Bound != nil && run.Status != agentd.Optimal {
		text += " with the bound " + run.Bound.String()
	}
	return text
}
