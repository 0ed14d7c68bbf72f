package python

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"sync"
)

func absolute(c call) value {
	v := c.takes(1, 1)[0]
	if !v.isInt() {
		return float(math.Abs(v.float()))
	}
	return integer(max(v.n, intOperation(minus, 0, v.n)))
}

func pow(c call) value {
	pair := c.takes(2, 2)
	return c.apply(power, pair[0], pair[1])
}

func divmod(c call) value {
	pair := c.takes(2, 2)
	return c.container(tupleKind, []value{c.apply(floorDivide, pair[0], pair[1]), c.apply(modulo, pair[0], pair[1])})
}

func toFloat(c call) value {
	v := c.takes(1, 1)[0]
	if v.kind != strKind {
		return float(v.float())
	}
	c.charge(len(v.text))
	f, err := strconv.ParseFloat(strings.TrimSpace(v.text), 64)
	if errors.Is(err, strconv.ErrSyntax) || strings.ContainsAny(v.text, "xX") {
		fail("float() cannot read %.40q", v.text)
	}
	return float(f)
}

func toInt(c call) value {
	v := c.takes(1, 1)[0]
	if v.kind != strKind {
		return whole(v, math.Trunc)
	}
	c.charge(len(v.text))
	n, err := strconv.ParseInt(strings.TrimSpace(v.text), 10, 64)
	if err != nil {
		fail("int() cannot read %.40q", v.text)
	}
	return integer(n)
}

func whole(v value, rounding func(float64) float64) value {
	if v.isInt() {
		return integer(v.n)
	}
	f := rounding(v.float())
	if math.IsNaN(f) || math.IsInf(f, 0) {
		fail("%s cannot be made a whole number", spellFloat(f))
	}
	return integer(fits(int64(f), -1<<63 <= f && f < 1<<63))
}

func round(c call) value {
	places := c.keyword("ndigits")
	if len(c.takes(1, 2)) == 2 {
		places = c.arguments[1]
	}
	v := c.arguments[0]
	switch {
	case places.kind <= noneKind:
		return whole(v, math.RoundToEven)
	case v.isInt():
		return integer(roundInt(v.n, places.int(), false))
	case math.IsNaN(v.float()) || math.IsInf(v.float(), 0) || places.int() > 323:
		return v
	case places.n < 0:
		below := whole(v, math.Floor).n
		return float(math.Copysign(float64(roundInt(below, places.n, float64(below) != v.float())), v.float()))
	}
	// Printing rounds the exact binary value, as CPython does: round(2.675, 2) is 2.67.
	c.charge(preciseSteps + 4*int(places.n))
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v.float(), 'f', int(places.n), 64), 64)
	return float(rounded)
}

// roundInt rounds half to even. Above says that the true number is a fraction more than n.
func roundInt(n, places int64, above bool) int64 {
	if places >= 0 {
		return n
	}
	unit := intPower(10, -max(places, -100))
	units, rest := intOperation(floorDivide, n, unit), intOperation(modulo, n, unit)
	if rest > unit/2 || rest == unit/2 && (above || units&1 == 1) {
		units++
	}
	return intOperation(times, units, unit)
}

var mathModule = sync.OnceValue(func() value {
	rounder := func(rounding func(float64) float64) func(call) value {
		return func(c call) value { return whole(c.takes(1, 1)[0], rounding) }
	}
	members := functions(map[string]func(call) value{
		"ceil":  rounder(math.Ceil),
		"floor": rounder(math.Floor),
		"trunc": rounder(math.Trunc),
		"isinf": func(c call) value { return boolean(math.IsInf(c.takes(1, 1)[0].float(), 0)) },
		"isnan": func(c call) value { return boolean(math.IsNaN(c.takes(1, 1)[0].float())) },
		"prod":  fold(times, 1),
		"fabs":  realFunction(math.Abs),
		"sqrt":  realFunction(math.Sqrt),
		"exp":   realFunction(preciseExp),
		"log":   logarithm,
		"log2":  realFunction(func(x float64) float64 { return preciseLog(x, logOf(2)) }),
		"log10": realFunction(func(x float64) float64 { return preciseLog(x, logOf(10)) }),
		"sin":   realFunction(math.Sin),
		"cos":   realFunction(math.Cos),
		"tan":   realFunction(math.Tan),
		"atan":  realFunction(math.Atan),
		"atan2": realPair(math.Atan2),
		"hypot": realPair(preciseHypot),
		"pow":   realPair(floatPower),
	})
	members["pi"], members["e"], members["inf"] = float(math.Pi), float(math.E), float(math.Inf(1))
	return moduleOf("math", members)
})

func realFunction(compute func(float64) float64) func(call) value {
	return func(c call) value {
		c.charge(preciseSteps)
		x := c.takes(1, 1)[0].float()
		y := compute(x)
		if math.IsNaN(y) && !math.IsNaN(x) || math.IsInf(y, 0) && !math.IsInf(x, 0) {
			fail("math.%s(%s) has no finite value", c.name, spellFloat(x))
		}
		return float(y)
	}
}

func realPair(compute func(x, y float64) float64) func(call) value {
	return func(c call) value {
		c.charge(preciseSteps)
		pair := c.takes(2, 2)
		return float(compute(pair[0].float(), pair[1].float()))
	}
}

func logarithm(c call) value {
	natural := func(x value) value {
		one := call{machine: c.machine, name: c.name, arguments: []value{x}}
		return realFunction(func(x float64) float64 { return preciseLog(x, wide{high: 1}) })(one)
	}
	if len(c.takes(1, 2)) == 1 {
		return natural(c.arguments[0])
	}
	return c.apply(divide, natural(c.arguments[0]), natural(c.arguments[1]))
}
