package python

import "math"

// leastHuge is the size from which a power or a literal is kept as a huge number. Such a number is known only as well as
// a float, so it can be a penalty, and be added to or multiplied, but not much else.
const leastHuge = 1e19

func huge(f float64) value {
	if !(math.Abs(f) >= leastHuge) || math.IsInf(f, 0) {
		overflow()
	}
	return value{kind: hugeKind, n: float(f).n}
}

// roughly returns a number or a huge number as a float.
func (v value) roughly() float64 {
	if v.kind == hugeKind {
		return math.Float64frombits(uint64(v.n))
	} else if !v.isInt() {
		overflow()
	}
	return v.float()
}

func hugeOperation(o operator, a, b value) value {
	x, y := a.roughly(), b.roughly()
	result := floatOperation(min(max(o, plus), times), x, y)
	switch {
	case o == times && (x == 0 || y == 0):
		return integer(0)
	case o < plus || o > times, o != times && math.Abs(result) < max(math.Abs(x), math.Abs(y))/2: // the digits that are left would be noise
		overflow()
	}
	return huge(result)
}
