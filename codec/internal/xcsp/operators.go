package xcsp

import (
	"cmp"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// number is a whole number, or a float once a decimal constant takes part. True is 1 and false is 0.
type number struct {
	whole   int64
	real    float64
	isFloat bool
}

var (
	errOverflow = errkind.Errorf(dcop.ErrLimit, "a whole number passes the limit of 64 bits (9.2e18)")
	errZero     = errors.New("division by zero")
)

func parseNumber(word string) (number, bool) {
	if whole, err := strconv.ParseInt(word, 10, 64); err == nil {
		return number{whole: whole}, true
	}
	if lower := strings.ToLower(word); lower == "true" || lower == "false" {
		return truth(lower == "true"), true
	}
	f, err := strconv.ParseFloat(word, 64)
	return number{real: f, isFloat: true}, err == nil && !math.IsNaN(f)
}

func truth(holds bool) number {
	if holds {
		return number{whole: 1}
	}
	return number{}
}

func (n number) truth() bool { return n.float() != 0 }

func (n number) float() float64 { return n.real + float64(n.whole) }

func (n number) compare(other number) int {
	if n.isFloat || other.isFloat {
		return cmp.Compare(n.float(), other.float())
	}
	return cmp.Compare(n.whole, other.whole)
}

type binary func(a, b number) (number, error)

type operator struct {
	operands int
	// chains allows more operands, as in add(a,b,c).
	chains bool
	// apply of a unary operator gets 0 and the operand.
	apply binary
	// settled reports whether the result so far is final, so that and(ne(b,0),gt(div(a,b),1)) divides by no zero.
	settled func(number) bool
}

var (
	subtract = arithmetic(func(a, b float64) float64 { return a - b }, func(a, b int64) (int64, error) { return fits(a-b, (a-b < a) == (b > 0)) })

	operators = map[string]operator{
		"if":  {operands: 3},
		"neg": {operands: 1, apply: subtract},
		"abs": {operands: 1, apply: absolute},
		"not": {operands: 1, apply: logic(func(_, b bool) bool { return !b })},
		"add": {operands: 2, chains: true, apply: arithmetic(func(a, b float64) float64 { return a + b }, add)},
		"sub": {operands: 2, apply: subtract},
		"mul": {operands: 2, chains: true, apply: arithmetic(func(a, b float64) float64 { return a * b }, multiply)},
		"div": {operands: 2, apply: division(func(a, b float64) float64 { return a / b }, divide)},
		"mod": {operands: 2, apply: division(math.Mod, func(a, b int64) (int64, error) { return a % b, nil })},
		"pow": {operands: 2, apply: arithmetic(math.Pow, power)},
		"min": {operands: 2, chains: true, apply: arithmetic(math.Min, func(a, b int64) (int64, error) { return min(a, b), nil })},
		"max": {operands: 2, chains: true, apply: arithmetic(math.Max, func(a, b int64) (int64, error) { return max(a, b), nil })},
		"eq":  comparison(0, 0),
		"ne":  comparison(-1, 1),
		"lt":  comparison(-1, -1),
		"le":  comparison(-1, 0),
		"gt":  comparison(1, 1),
		"ge":  comparison(1, 0),
		"and": {operands: 2, chains: true, apply: logic(func(a, b bool) bool { return a && b }), settled: func(n number) bool { return !n.truth() }},
		"or":  {operands: 2, chains: true, apply: logic(func(a, b bool) bool { return a || b }), settled: number.truth},
		"xor": {operands: 2, apply: logic(func(a, b bool) bool { return a != b })},
		"iff": {operands: 2, apply: logic(func(a, b bool) bool { return a == b })},
	}
)

func (o operator) over(operands []expression) expression {
	return func(parameters []number) (number, error) {
		result, err := operands[0](parameters)
		if err == nil && o.operands == 1 {
			return o.apply(number{}, result)
		}
		for _, operand := range operands[1:] {
			if err != nil || o.settled != nil && o.settled(result) {
				return truth(result.truth()), err
			}
			var next number
			if next, err = operand(parameters); err == nil {
				result, err = o.apply(result, next)
			}
		}
		return result, err
	}
}

func choice(operands []expression) expression {
	return func(parameters []number) (number, error) {
		condition, err := operands[0](parameters)
		if err != nil {
			return condition, err
		} else if condition.truth() {
			return operands[1](parameters)
		}
		return operands[2](parameters)
	}
}

// comparison holds where the operands compare as either of two orders.
func comparison(one, other int) operator {
	return operator{operands: 2, apply: func(a, b number) (number, error) {
		order := a.compare(b)
		return truth(order == one || order == other), nil
	}}
}

func logic(holds func(a, b bool) bool) binary {
	return func(a, b number) (number, error) { return truth(holds(a.truth(), b.truth())), nil }
}

func arithmetic(real func(a, b float64) float64, whole func(a, b int64) (int64, error)) binary {
	return func(a, b number) (number, error) {
		if !a.isFloat && !b.isFloat {
			result, err := whole(a.whole, b.whole)
			return number{whole: result}, err
		}
		result := real(a.float(), b.float())
		if math.IsNaN(result) {
			return number{}, errors.New("the result is not a number")
		}
		return number{real: result, isFloat: true}, nil
	}
}

func division(real func(a, b float64) float64, whole func(a, b int64) (int64, error)) binary {
	apply := arithmetic(real, whole)
	return func(a, b number) (number, error) {
		if !b.truth() {
			return number{}, errZero
		}
		return apply(a, b)
	}
}

func absolute(zero, n number) (number, error) {
	if n.float() < 0 {
		return subtract(zero, n)
	}
	return n, nil
}

func fits(n int64, ok bool) (int64, error) {
	if !ok {
		return 0, errOverflow
	}
	return n, nil
}

func add(a, b int64) (int64, error) { return fits(a+b, (a+b > a) == (b > 0)) }

func multiply(a, b int64) (int64, error) {
	return fits(a*b, a == 0 || a*b/a == b && (a != -1 || b != math.MinInt64))
}

func divide(a, b int64) (int64, error) { return fits(a/b, b != -1 || a != math.MinInt64) }

func power(base, exponent int64) (result int64, err error) {
	if exponent < 0 {
		return 0, errors.New("pow has a negative exponent")
	}
	if -1 <= base && base <= 1 && exponent > 2 {
		exponent = 2 - exponent%2
	}
	for result = 1; exponent > 0 && err == nil; exponent-- {
		result, err = multiply(result, base)
	}
	return result, err
}
