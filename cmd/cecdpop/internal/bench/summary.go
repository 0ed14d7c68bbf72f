package bench

import (
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// estimate is a figure with its 95% confidence interval. Each is infinite where it falls among runs that have no figure.
type estimate struct{ value, low, high float64 }

func isKnown(value float64) bool { return !math.IsInf(value, 0) && !math.IsNaN(value) }

// median's interval lies between two of the values, and assumes nothing of their distribution. Fewer than six allow none.
func median(values []float64) estimate {
	count := len(values)
	if count == 0 || slices.ContainsFunc(values, math.IsNaN) {
		return estimate{math.NaN(), math.NaN(), math.NaN()}
	}
	values = slices.Sorted(slices.Values(values))
	e := estimate{(values[(count-1)/2] + values[count/2]) / 2, math.NaN(), math.NaN()}
	for outside, chance := 0, 0.0; ; outside++ {
		chance += binomial(count, outside)
		if chance > 0.025 {
			return e
		}
		e.low, e.high = values[outside], values[count-1-outside]
	}
}

// binomial returns the chance of so many heads in some tosses of a fair coin.
func binomial(tosses, heads int) float64 {
	logFactorial := func(n int) float64 {
		value, _ := math.Lgamma(float64(n + 1))
		return value
	}
	return math.Exp(logFactorial(tosses) - logFactorial(heads) - logFactorial(tosses-heads) - float64(tosses)*math.Ln2)
}

// effort counts a run that was cut short as larger than all others.
func (p Point) effort(m metric) estimate {
	values := make([]float64, len(p.Runs))
	for i, run := range p.Runs {
		values[i] = m.of(run)
		if isCutShort(run.Result) {
			values[i] = math.Inf(1)
		}
	}
	return median(values)
}

// solved returns the share of the runs that are proved, with Wilson's interval.
func (p Point) solved() estimate {
	const z = 1.96
	count := float64(len(p.Runs))
	share := float64(p.count(isProved)) / count
	centre, spread := share+z*z/2/count, z*math.Sqrt(share*(1-share)/count+z*z/4/count/count)
	return estimate{share, max(0, (centre-spread)/(1+z*z/count)), min(1, (centre+spread)/(1+z*z/count))}
}

// totals returns the median cost and bound after some time. A run with none yet counts as the worst.
func (p Point) totals(seconds float64) (cost, bound estimate) {
	costs, bounds, worst := make([]float64, len(p.Runs)), make([]float64, len(p.Runs)), math.Inf(1)
	if slices.ContainsFunc(p.Runs, func(run Trial) bool { return run.Objective == dcop.Maximize }) {
		worst = -worst
	}
	for i, run := range p.Runs {
		costs[i], bounds[i] = worst, -worst
		for _, point := range run.History {
			if point.Seconds <= seconds && point.Cost != nil {
				costs[i] = point.Cost.Float()
			}
			if point.Seconds <= seconds && point.Bound != nil {
				bounds[i] = point.Bound.Float()
			}
		}
	}
	return median(costs), median(bounds)
}

func (p Point) cost() estimate {
	cost, _ := p.totals(math.Inf(1))
	return cost
}
