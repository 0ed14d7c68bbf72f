package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

// lostLead is how far the stopped runs may outnumber the solved ones before a point is given up.
const lostLead = 5

// experiment varies one setting of a generator.
type experiment struct {
	name, axis string
	values     []float64
	generate   func(x float64, seed uint64, unplanted bool) (*dcop.Problem, error)
	// claims are the paper's ranges for how much less time CeC-DPOP takes than each baseline.
	claims map[agentd.Algorithm]string
}

const radioLinks = "radio-links"

// The paper's ranges, in steps of five with one more where most series end.
var (
	variableCounts = []float64{5, 10, 12, 15, 20, 25, 30}
	domainSizes    = []float64{5, 7, 10, 15, 20, 25, 30}
)

var experiments = []*experiment{
	{
		name: "variables", axis: "variables", values: variableCounts,
		generate: func(x float64, seed uint64, unplanted bool) (*dcop.Problem, error) {
			return gen.Random{Variables: int(x), Domain: 10, Density: 0.5, Hard: 0.5, Seed: seed, Unplanted: unplanted}.Generate()
		},
		claims: map[agentd.Algorithm]string{agentd.DPOP: "17 to 81%", agentd.BFS: "25 to 62%", agentd.BrC: "36 to 66%"},
	},
	{
		name: "domain", axis: "domain size", values: domainSizes,
		generate: func(x float64, seed uint64, unplanted bool) (*dcop.Problem, error) {
			return gen.Random{Variables: 20, Domain: int(x), Density: 0.5, Hard: 0.5, Seed: seed, Unplanted: unplanted}.Generate()
		},
		claims: map[agentd.Algorithm]string{agentd.DPOP: "49 to 75%", agentd.BFS: "42 to 65%", agentd.BrC: "22 to 48%"},
	},
	{
		name: "density", axis: "density", values: []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9},
		generate: func(x float64, seed uint64, unplanted bool) (*dcop.Problem, error) {
			return gen.Random{Variables: 20, Domain: 10, Density: x, Hard: 0.5, Seed: seed, Unplanted: unplanted}.Generate()
		},
		claims: map[agentd.Algorithm]string{agentd.DPOP: "47 to 85%", agentd.BFS: "35 to 84%", agentd.BrC: "10 to 50%"},
	},
	{
		name: radioLinks, axis: "transmitters", values: variableCounts,
		generate: func(x float64, seed uint64, unplanted bool) (*dcop.Problem, error) {
			return gen.RLFA{Variables: int(x), Domain: 10, Density: 0.5, Seed: seed, Unplanted: unplanted}.Generate()
		},
		claims: map[agentd.Algorithm]string{agentd.DPOP: "27 to 75%", agentd.BFS: "12 to 66%", agentd.BrC: "16 to 35%"},
	},
}

type limits struct {
	instances int
	time      time.Duration
}

// setting names a set of instances.
type setting struct {
	experiment *experiment
	planted    bool
	x          float64
}

func planting(planted bool) string {
	if planted {
		return "planted"
	}
	return "unplanted"
}

// point is one algorithm's runs on a setting. The seed of runs[i] is i+1.
type point struct {
	setting
	algorithm agentd.Algorithm
	runs      []*agentd.Result
}

func isSolved(run *agentd.Result) bool {
	return run.Status == agentd.Optimal || run.Status == agentd.Infeasible
}

func (p point) solved() (runs []*agentd.Result) {
	for _, run := range p.runs {
		if isSolved(run) {
			runs = append(runs, run)
		}
	}
	return runs
}

// lead is the solved runs less the stopped ones.
func (p point) lead() int { return 2*len(p.solved()) - len(p.runs) }

// held reports whether most runs were solved, so that the median is known.
func (p point) held() bool { return p.lead() > 0 }

// run returns each algorithm's points, up to the first that it loses. The algorithms take turns at each
// instance, so that a change in the machine's speed hits all alike.
func (e *experiment) run(planted bool, algorithms []agentd.Algorithm, limits limits) (all []point, err error) {
	for _, x := range e.values {
		points := make([]point, len(algorithms))
		for i, algorithm := range algorithms {
			points[i] = point{setting: setting{e, planted, x}, algorithm: algorithm}
		}
		for left := limits.instances; left > 0; left-- {
			for i := range points {
				if points[i].lead() <= -min(lostLead, left) {
					continue
				}
				if err := points[i].runNext(limits.time); err != nil {
					return nil, err
				}
			}
		}
		all, algorithms = append(all, points...), nil
		for _, p := range points {
			if p.held() {
				algorithms = append(algorithms, p.algorithm)
			}
		}
	}
	return all, nil
}

func (p *point) runNext(limit time.Duration) error {
	problem, err := p.experiment.generate(p.x, uint64(len(p.runs)+1), !p.planted)
	if err != nil {
		return err
	}
	runtime.GC() // so that no run pays for the one before
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	result, err := agentd.Solve(ctx, problem, agentd.Options{Algorithm: p.algorithm, MaxMemory: memoryLimit})
	if err != nil {
		return fmt.Errorf("%s: %w", p.describe(len(p.runs)), err)
	}
	p.runs = append(p.runs, result)
	return nil
}

func (p point) describe(run int) string {
	return fmt.Sprintf("%s at %s %v, %s, seed %d, %s", p.experiment.name, p.experiment.axis, p.x, planting(p.planted), run+1, p.algorithm)
}

// checkAgreement fails if two algorithms proved different things of one instance, or if a planted one was infeasible.
func checkAgreement(points []point) error {
	type instance struct {
		setting
		run int
	}
	answers := map[instance]string{}
	for _, p := range points {
		for i, run := range p.runs {
			if !isSolved(run) {
				continue
			}
			answer := fmt.Sprint(run.Status, " ", run.Cost)
			if p.planted && run.Status == agentd.Infeasible {
				return fmt.Errorf("%s: a planted problem was called infeasible", p.describe(i))
			}
			if other, known := answers[instance{p.setting, i}]; known && other != answer {
				return fmt.Errorf("%s: got %s, but another algorithm got %s", p.describe(i), answer, other)
			}
			answers[instance{p.setting, i}] = answer
		}
	}
	return nil
}
