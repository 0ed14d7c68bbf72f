package python

import (
	"math"
	"math/bits"
	"slices"
)

// symbol is a value that depends on the problem's variables. A [tracer] runs code with symbols as its arguments.
type symbol struct {
	// age orders symbols by when they were made.
	age int
	// cases is set for a function of one variable. It has an entry for each value of the domain, which is unset where
	// the code never got this far.
	cases    []value
	variable int
	// Any other symbol is an action on operands. A function of one variable keeps them only if it is an addition.
	*action
	operands []value
	line     int
	// path is where it was made. Covered says that a later symbol works it out wherever Python does.
	path    *path
	covered bool
	// size is set if the symbol is a sum of one-variable terms.
	size     *size
	measured bool
}

// action is one step of Python, as a function of plain values.
type action struct {
	name string
	do   func(m *machine, operands []value) value
	form form
	// operator is set for the form arithmetic.
	operator operator
}

// form is what is known of an action beyond its results.
type form uint8

const (
	opaque form = iota
	arithmetic
	// monotone actions never turn back as one operand grows.
	monotone
	ordering // < <= > >=
	equality
	magnitude // abs
	negation  // not
	// choice takes its second operand if the first is true, and otherwise its third.
	choice
	// optional is an item, its second operand, that a filter keeps only if the first is true.
	optional
	// selection is a list with optional items.
	selection
)

// size bounds every number that Python meets as it works out a sum.
type size struct {
	largest float64
	// bits is the number of binary places that they need.
	bits int
	// Both are set if the type depends on the values.
	mayBeFloat, mayBeInt bool
}

const (
	// maxSize leaves room to subtract two sums without overflow.
	maxSize = 1 << 61
	// manyBits stands for the places of a number such as 0.1.
	manyBits = 10
)

// rounds reports whether Python's floats may miss the exact sum.
func (s size) rounds() bool {
	return s.mayBeFloat && (s.bits >= manyBits || math.Ldexp(s.largest, s.bits) > 1<<52)
}

func (s size) plus(other size) size {
	return size{s.largest + other.largest, max(s.bits, other.bits), s.mayBeFloat || other.mayBeFloat, s.mayBeInt && other.mayBeInt}
}

func (s size) times(other size) size {
	return size{s.largest * max(other.largest, 1), min(s.bits+other.bits, manyBits), s.mayBeFloat || other.mayBeFloat, s.mayBeInt && other.mayBeInt}
}

func binaryPlaces(f float64) int {
	scaled := math.Abs(f) * (1 << manyBits)
	if f == math.Trunc(f) {
		return 0
	} else if scaled != math.Trunc(scaled) {
		return manyBits
	}
	return manyBits - bits.TrailingZeros64(uint64(scaled))
}

// measure returns the size of some cases, if they are all moderate numbers.
func measure(cases ...value) (s size, ok bool) {
	for _, v := range cases {
		switch v.kind {
		case unsetKind:
			continue
		case floatKind:
			s.mayBeFloat, s.bits = true, max(s.bits, binaryPlaces(v.float()))
		case intKind, boolKind:
			s.mayBeInt = true
		default:
			return s, false
		}
		s.largest = max(s.largest, math.Abs(v.float()))
	}
	return s, s.largest <= maxSize
}

// asSum returns the size of a number, a one-variable term or a sum of those. For anything else, ok is false.
func (v value) asSum() (s size, ok bool) {
	if !v.isSymbol() {
		return measure(v)
	}
	if v.isTerm() && !v.measured {
		v.measured = true
		if s, ok := measure(v.cases...); ok {
			v.size = &s
		}
	}
	if v.size == nil {
		return s, false
	}
	return *v.size, true
}

func (v value) isSymbol() bool { return v.kind == symbolKind }

// isTerm reports whether v is a function of one variable.
func (v value) isTerm() bool { return v.isSymbol() && v.cases != nil }

// isLongSum reports whether v is a sum of terms of several variables.
func (v value) isLongSum() bool { return v.isSymbol() && v.cases == nil && v.size != nil }

func (v value) has(f form) bool { return v.isSymbol() && v.action != nil && v.form == f }

func (v value) isOperation(operators ...operator) bool {
	return v.has(arithmetic) && slices.Contains(operators, v.operator)
}

// inCase returns what a plain value or a term is for one value of the variable.
func (v value) inCase(index int) value {
	if v.isSymbol() {
		return v.cases[index]
	}
	return v
}

// soleVariable returns the one variable that some values depend on. It is -1 if they are all plain.
func soleVariable(values ...value) (variable int, ok bool) {
	variable = -1
	for _, v := range values {
		if !v.isSymbol() {
			continue
		}
		if v.cases == nil || variable >= 0 && v.variable != variable {
			return 0, false
		}
		variable = v.variable
	}
	return variable, true
}

var (
	arithmeticActions [power + 1]*action

	choose   = &action{name: "a condition", form: choice}
	keep     = &action{name: "a filter", form: optional}
	selected = &action{name: "a filtered list", form: selection}
	negate   = &action{name: `"not"`, form: negation, do: func(_ *machine, v []value) value { return boolean(!v[0].truth()) }}
)

func init() {
	for o := range power + 1 {
		arithmeticActions[o] = &action{name: `"` + operatorSymbols[o] + `"`, form: arithmetic, operator: o,
			do: func(m *machine, v []value) value { return m.apply(o, v[0], v[1]) }}
	}
}
