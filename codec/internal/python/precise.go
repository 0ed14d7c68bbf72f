package python

import "math"

// Go's Pow, Exp and Log can be a unit in the last place away from the C library's, which are all but always
// correctly rounded. That turns int(math.log10(1000)) into 2, so these functions work at twice the precision.

// preciseSteps is the price of one of them.
const preciseSteps = 40

// wide is the number high + low. The float64 conversions below keep the compiler from fusing operations.
type wide struct{ high, low float64 }

func normal(high, low float64) wide {
	sum := high + low
	return wide{sum, low - (sum - high)}
}

func (a wide) plus(b wide) wide {
	sum := a.high + b.high
	part := sum - a.high
	return normal(sum, (a.high-(sum-part))+(b.high-part)+a.low+b.low)
}

func (a wide) times(b wide) wide {
	product := float64(a.high * b.high)
	return normal(product, math.FMA(a.high, b.high, -product)+float64(a.high*b.low)+float64(a.low*b.high))
}

func (a wide) over(b wide) wide {
	first := a.high / b.high
	return normal(first, a.plus(b.times(wide{high: -first})).high/b.high)
}

func (a wide) scaled(exponent int) wide {
	return wide{math.Ldexp(a.high, exponent), math.Ldexp(a.low, exponent)}
}

var ln2 = wide{math.Ln2, 2.3190468138462996e-17}

func expOf(x wide) wide {
	const halvings, terms = 6, 10
	twos := math.Round(x.high / math.Ln2)
	small := x.plus(ln2.times(wide{high: -twos})).scaled(-halvings)
	var excess wide // over 1
	for term := terms; term > 0; term-- {
		excess = small.times(excess.plus(wide{high: 1})).over(wide{high: float64(term)})
	}
	for range halvings {
		excess = excess.times(excess.plus(wide{high: 2}))
	}
	return excess.plus(wide{high: 1}).scaled(int(twos))
}

// logOf improves Go's answer by one step of Newton's method.
func logOf(x float64) wide {
	guess := math.Log(x)
	return expOf(wide{high: -guess}).times(wide{high: x}).plus(wide{high: -1}).plus(wide{high: guess})
}

// moderate reports whether x is far enough from the ends of float64 for wide arithmetic.
func moderate(x float64) bool { return 1e-280 < x && x < 1e280 }

func preciseExp(x float64) float64 {
	if rough := math.Exp(x); !moderate(rough) {
		return rough
	}
	return expOf(wide{high: x}).high
}

func preciseLog(x float64, logOfBase wide) float64 {
	if !moderate(x) {
		return math.Log(x) / logOfBase.high
	}
	return logOf(x).over(logOfBase).high
}

func precisePower(base, exponent float64) float64 {
	rough := math.Pow(base, exponent)
	if exponent == 2 || exponent == 0.5 || !moderate(math.Abs(rough)) || !moderate(math.Abs(base)) || !moderate(math.Abs(exponent)) {
		return rough
	}
	return math.Copysign(expOf(logOf(math.Abs(base)).times(wide{high: exponent})).high, rough)
}

func preciseHypot(x, y float64) float64 {
	rough := math.Hypot(x, y)
	if !moderate(rough * rough) {
		return rough
	}
	a, b := wide{high: x}, wide{high: y}
	excess := a.times(a).plus(b.times(b)).plus(wide{high: rough}.times(wide{high: -rough}))
	return rough + excess.high/(2*rough)
}
