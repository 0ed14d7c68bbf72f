package pydcop

import (
	"math"

	"github.com/cecdpop/cecdpop/dcop"
)

// run is some steps of a sum at even distances, whose costs lie on a line or a parabola.
type run struct {
	from, every, count int64
	// rise is what the second step adds to cost, and bend what each later step adds to rise.
	cost, rise, bend dcop.Cost
}

// runsOf covers steps with runs, so that a price such as abs or a square takes a few lines at any range of totals.
func runsOf(steps []dcop.Step) (runs []run) {
	const shortest = 5
	for len(steps) > 0 {
		r := run{from: steps[0].From, cost: steps[0].Cost, count: 1}
		if longer := longestRun(steps); longer.count >= shortest {
			r = longer
		}
		runs, steps = append(runs, r), steps[r.count:]
	}
	return runs
}

func longestRun(steps []dcop.Step) run {
	if len(steps) < 3 || !isModerate(steps[0].Cost) || !isModerate(steps[1].Cost) || !isModerate(steps[2].Cost) {
		return run{}
	}
	r := run{from: steps[0].From, every: steps[1].From - steps[0].From, cost: steps[0].Cost, rise: steps[1].Cost.Add(steps[0].Cost.Neg())}
	r.bend = steps[2].Cost.Add(steps[1].Cost.Neg()).Add(r.rise.Neg())
	for step := range r.steps {
		if r.count == int64(len(steps)) || steps[r.count] != step || !isModerate(step.Cost) {
			break
		}
		r.count++
	}
	return r
}

// steps yields a run's steps, and goes on past its count.
func (r run) steps(yield func(dcop.Step) bool) {
	for step, rise := (dcop.Step{From: r.from, Cost: r.cost}), r.rise; yield(step); rise = rise.Add(r.bend) {
		step = dcop.Step{From: step.From + r.every, Cost: step.Cost.Add(rise)}
	}
}

// isModerate reports whether a few costs like this one can be added without overflow.
func isModerate(cost dcop.Cost) bool {
	const limit = math.MaxInt64 / 32
	return cost.Compare(dcop.Whole(limit)) < 0 && cost.Compare(dcop.Whole(-limit)) > 0
}
