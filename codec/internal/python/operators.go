package python

import (
	"math"
	"math/big"
	"slices"
	"strings"
)

type operator int

const (
	or operator = iota
	xor
	and
	shiftLeft
	shiftRight
	plus
	minus
	times
	divide
	floorDivide
	modulo
	power
)

var operatorSymbols = []string{"|", "^", "&", "<<", ">>", "+", "-", "*", "/", "//", "%", "**"}

// operatorOf returns -1 for a symbol that is no binary operator.
func operatorOf(symbol string) operator { return operator(slices.Index(operatorSymbols, symbol)) }

// level is how tightly an operator binds. It is -1 for none, and for power, which has a rule of its own.
func (o operator) level() int { return [...]int{-1, 0, 1, 2, 3, 3, 4, 4, 5, 5, 5, 5, -1}[o+1] }

func overflow() { failAtLimit("a whole number passes the limit of 64 bits (9.2e18)") }

func (m *machine) apply(o operator, a, b value) value {
	switch {
	case a.kind == boolKind && b.kind == boolKind && o <= and:
		return boolean(intOperation(o, a.n, b.n) != 0)
	case !a.isNumber() || !b.isNumber():
		return m.containerOperation(o, a, b)
	case o == power && (a.kind == floatKind || b.kind == floatKind || b.n < 0):
		m.charge(preciseSteps)
		return float(floatPower(a.float(), b.float()))
	case o == power && (a.n > 1 || a.n < -1) && b.n > 1 && (b.n > 2 || a.n > 1<<31 || a.n < -1<<31) && math.Abs(math.Pow(a.float(), b.float())) >= leastHuge:
		return huge(math.Pow(a.float(), b.float()))
	case o >= divide && o <= modulo && !b.truth():
		fail("division by zero")
	case a.isInt() && b.isInt() && o == divide:
		return float(m.quotient(a.n, b.n))
	case a.isInt() && b.isInt():
		return integer(intOperation(o, a.n, b.n))
	case o < plus:
		fail("%s needs whole numbers, not a float", operatorSymbols[o])
	}
	if o >= floorDivide && math.Abs(a.float()) > math.Abs(b.float())*(1<<32) {
		m.charge(50 * preciseSteps) // math.Mod takes a turn for each bit of the quotient
	}
	return float(floatOperation(o, a.float(), b.float()))
}

func intOperation(o operator, a, b int64) int64 {
	switch o {
	case or:
		return a | b
	case xor:
		return a ^ b
	case and:
		return a & b
	case shiftLeft, shiftRight:
		return shift(o, a, b)
	case plus:
		return fits(a+b, (a+b > a) == (b > 0))
	case minus:
		return fits(a-b, (a-b < a) == (b > 0))
	case times:
		return fits(a*b, a == 0 || a*b/a == b && (a != -1 || b != math.MinInt64))
	case power:
		return intPower(a, b)
	}
	quotient, rest := a/b, a%b
	if rest != 0 && (rest < 0) != (b < 0) {
		quotient, rest = quotient-1, rest+b
	}
	if o == modulo {
		return rest
	}
	return fits(quotient, b != -1 || a != math.MinInt64)
}

func fits(n int64, ok bool) int64 {
	if !ok {
		overflow()
	}
	return n
}

func shift(o operator, a, b int64) int64 {
	if b < 0 {
		fail("a shift count is negative")
	}
	if o == shiftRight {
		return a >> b
	}
	return fits(a<<b, a<<b>>b == a)
}

func intPower(base, exponent int64) int64 {
	result := int64(1)
	for ; exponent > 0; exponent >>= 1 {
		if exponent&1 == 1 {
			result = intOperation(times, result, base)
		}
		if exponent > 1 {
			base = intOperation(times, base, base)
		}
	}
	return result
}

func exactAsFloat(n int64) bool { return -1<<53 <= n && n <= 1<<53 }

func (m *machine) quotient(a, b int64) float64 {
	if a == 0 || exactAsFloat(a) && exactAsFloat(b) {
		return float64(a) / float64(b)
	}
	m.charge(preciseSteps)
	f, _ := big.NewRat(a, b).Float64()
	return f
}

func floatOperation(o operator, a, b float64) float64 {
	switch o {
	case plus:
		return a + b
	case minus:
		return a - b
	case times:
		return a * b
	case divide:
		return a / b
	}
	rest := math.Mod(a, b)
	quotient := (a - rest) / b
	if rest == 0 {
		rest = math.Copysign(0, b)
	} else if (rest < 0) != (b < 0) {
		quotient, rest = quotient-1, rest+b
	}
	switch floor := math.Floor(quotient); {
	case o == modulo:
		return rest
	case quotient == 0:
		return math.Copysign(0, a/b)
	case quotient-floor > 0.5:
		return floor + 1
	default:
		return floor
	}
}

func floatPower(a, b float64) float64 {
	finite := !math.IsInf(a, 0) && !math.IsInf(b, 0)
	if finite && a == 0 && b < 0 {
		fail("division by zero")
	}
	if finite && a < 0 && b != math.Trunc(b) && !math.IsNaN(b) {
		fail("a negative number to a fractional power is not a real number")
	}
	result := precisePower(a, b)
	if finite && math.IsInf(result, 0) {
		fail("a power is too large for a float")
	}
	return result
}

func signed(symbol byte, v value) value {
	switch {
	case symbol == '~':
		return integer(^v.int())
	case v.kind == hugeKind && symbol == '-':
		return huge(-v.roughly())
	case v.isInt() && symbol == '-':
		return integer(intOperation(minus, 0, v.n))
	case v.isInt():
		return integer(v.n)
	case symbol == '-':
		return float(-v.float())
	}
	return float(v.float())
}

func (m *machine) containerOperation(o operator, a, b value) value {
	switch {
	case a.isSymbol() || b.isSymbol():
		return m.tracer.operate(o, a, b)
	case a.kind == hugeKind || b.kind == hugeKind:
		return hugeOperation(o, a, b)
	case o == modulo && a.kind == strKind:
		return m.interpolate(a.text, b)
	case o == plus && a.kind == strKind && b.kind == strKind:
		m.charge(len(a.text) + len(b.text))
		return str(a.text + b.text)
	case o == plus && a.isSequence() && a.kind == b.kind:
		return m.container(a.kind, slices.Concat(a.items, b.items))
	case o == times && a.isInt() && !b.isNumber():
		return m.containerOperation(o, b, a)
	case o == times && b.isInt() && (a.kind == strKind || a.isSequence()):
		count := int(min(max(b.n, 0), maxSteps+1))
		m.charge(int(min(int64(count)*int64(len(a.text)+len(a.items)), maxSteps+1)))
		if a.kind == strKind {
			return str(strings.Repeat(a.text, count))
		}
		return m.container(a.kind, slices.Repeat(a.items, count))
	case a.kind == setKind && b.kind == setKind && (o <= and || o == minus):
		return m.container(setKind, slices.DeleteFunc(slices.Concat(a.items, b.items), func(member value) bool {
			inA, inB := m.contains(a, member), m.contains(b, member)
			return o == and && inA != inB || o == xor && inA == inB || o == minus && inB
		}))
	}
	fail("%s cannot join a %s and a %s", operatorSymbols[o], a.kind, b.kind)
	return none
}

// inPlace is "a op= b", which changes a list itself, for everyone who holds it.
func (m *machine) inPlace(o operator, a, b value) value {
	if a.isSymbol() {
		return m.tracer.operateInPlace(o, a, b)
	} else if a.kind != listKind && a.kind != setKind {
		return m.apply(o, a, b)
	}
	m.checkChange(a)
	if a.kind == listKind && o == plus {
		a.items = append(a.items, slices.Collect(m.inOrder(b))...)
	} else {
		*a.object = *m.apply(o, a, b).object
	}
	return a
}
