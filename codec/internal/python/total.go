package python

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/cecdpop/cecdpop/dcop"
)

// total is a sum of one-variable terms in whole numbers. The sum's value is unit × total + offset.
type total struct {
	variables    []int // ascending
	sum          dcop.Sum
	unit, offset *big.Rat
	// rounded says that the amounts had too many digits to be kept.
	rounded bool

	lowest, highest, stride int64
}

// addend is a term with the product of the factors around it.
type addend struct {
	term   value
	factor *big.Rat
}

// addends takes a sum apart, and adds its constants to offset.
func (t *tracer) addends(sum value, offset *big.Rat) (found []addend) {
	for pending := []addend{{sum, big.NewRat(1, 1)}}; len(pending) > 0; {
		t.spend(10)
		v, factor := pending[len(pending)-1].term, pending[len(pending)-1].factor
		pending = pending[:len(pending)-1]
		switch {
		case !v.isSymbol():
			offset.Add(offset, product(factor, exact(v)))
		case v.isTerm():
			found = append(found, addend{v, factor})
		case v.operator == plus:
			pending = append(pending, addend{v.operands[1], factor}, addend{v.operands[0], factor})
		case v.operator == minus:
			pending = append(pending, addend{v.operands[1], new(big.Rat).Neg(factor)}, addend{v.operands[0], factor})
		default:
			pending = append(pending, addend{v.operands[0], t.scaled(factor, v)})
		}
	}
	return found
}

// scaled returns a factor with that of a product or a quotient.
func (t *tracer) scaled(factor *big.Rat, operation value) *big.Rat {
	if factor.Num().BitLen()+factor.Denom().BitLen() > 4096 {
		failAtLimit("the factors around a sum have too many digits")
	}
	t.spend(100)
	if operation.operator == divide {
		return new(big.Rat).Quo(factor, exact(operation.operands[1]))
	}
	return product(factor, exact(operation.operands[1]))
}

func product(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

// exact returns the number that was meant by a float: 3/10 for 0.1 + 0.2.
func exact(v value) *big.Rat {
	if v.isInt() {
		return big.NewRat(v.n, 1)
	}
	f := v.float()
	if binaryPlaces(f) < manyBits {
		return new(big.Rat).SetFloat64(f)
	}
	if d := denominator(f, 0); d > 0 {
		return big.NewRat(int64(math.Round(f*float64(d))), d)
	}
	decimal, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'e', 14, 64))
	return decimal
}

// denominator returns that of the short decimal or the simple fraction that f stands for, or 0 if there is none.
// Noise is the error that f may have beyond that of its own last places.
func denominator(f, noise float64) int64 {
	f = math.Abs(f)
	fits := func(d float64) bool { return f*d < 1e15 && math.Abs(f-math.Round(f*d)/d) <= 5e-16*f+noise }
	for d := 1.0; d <= 1e12; d *= 10 {
		if fits(d) {
			return int64(d)
		}
	}
	// The convergents of a continued fraction are the best fractions for their size.
	for before, d, rest := 0.0, 1.0, f-math.Floor(f); rest > 0 && d <= 1e5; rest -= math.Floor(rest) {
		rest = 1 / rest
		before, d = d, math.Floor(rest)*d+before
		if d <= 1e5 && fits(d) {
			return int64(d)
		}
	}
	return 0
}

// commonDenominator returns a number that makes all of a term's amounts whole, or 0.
func (t *tracer) commonDenominator(term value) int64 {
	s, _ := term.asSum()
	if s.bits < manyBits {
		return 1 << s.bits
	}
	t.spend(10 * len(term.cases))
	common := int64(1)
	for _, v := range term.cases {
		if v.kind != floatKind || v.float() == math.Trunc(v.float()) {
			continue
		}
		d := denominator(v.float(), 4e-16*min(s.largest, 1000))
		if d == 0 {
			return 0
		}
		rest := common
		for other := d; other != 0; {
			rest, other = other, rest%other
		}
		if float64(common/rest)*float64(d) > 1e15 {
			return 0
		}
		common = common / rest * d
	}
	return common
}

// totalOf turns a sum into whole numbers.
func (t *tracer) totalOf(sum value) *total {
	result := &total{offset: new(big.Rat)}
	addends := t.addends(sum, result.offset)
	amounts, span := map[int][]int64{}, 0.0
	for _, a := range addends {
		s, _ := a.term.asSum()
		factor, _ := a.factor.Float64()
		span += math.Abs(factor) * s.largest
		t.spend(50 + 2*len(a.term.cases))
		if amounts[a.term.variable] == nil {
			amounts[a.term.variable] = make([]int64, len(a.term.cases))
		}
	}
	if span > dcop.MaxSumSpan {
		failAtLimit("the amounts of its sum add up to more than 2^52")
	}
	result.unit = t.addExactly(amounts, addends, span)
	if result.unit == nil {
		result.unit, result.rounded = addRounded(amounts, addends, span), true
	}
	result.variables = slices.Sorted(maps.Keys(amounts))
	for _, variable := range result.variables {
		result.sum.Terms = append(result.sum.Terms, amounts[variable])
	}
	result.lowest, result.highest = result.sum.Range()
	result.stride = result.sum.Stride()
	return result
}

// addExactly fills amounts and returns their unit. It does nothing and returns nil if no unit is fine enough for all.
func (t *tracer) addExactly(amounts map[int][]int64, addends []addend, span float64) (unit *big.Rat) {
	denominators, factors, common := make([]int64, len(addends)), make([]*big.Rat, len(addends)), big.NewInt(1)
	for i, a := range addends {
		denominators[i], factors[i] = t.commonDenominator(a.term), a.factor
		if denominators[i] == 0 {
			return nil
		} else if denominators[i] > 1 {
			factors[i] = product(a.factor, big.NewRat(1, denominators[i]))
		}
		if !factors[i].IsInt() {
			d := factors[i].Denom()
			common.Mul(common, new(big.Int).Quo(d, new(big.Int).GCD(nil, nil, common, d)))
		}
		if !common.IsInt64() || span*float64(common.Int64()) > dcop.MaxSumSpan {
			return nil
		}
	}
	for i, a := range addends {
		whole := new(big.Int).Mul(factors[i].Num(), common)
		factor, row := whole.Quo(whole, factors[i].Denom()).Int64(), amounts[a.term.variable]
		for index, v := range a.term.cases {
			if v.kind == floatKind {
				row[index] += factor * int64(math.Round(v.float()*float64(denominators[i])))
			} else {
				row[index] += factor * v.n * denominators[i]
			}
		}
	}
	return new(big.Rat).SetFrac(big.NewInt(1), common)
}

// addRounded fills amounts with as many decimal places as fit, and returns their unit.
func addRounded(amounts map[int][]int64, addends []addend, span float64) (unit *big.Rat) {
	places := int(min(math.Floor(math.Log10(dcop.MaxSumSpan/2/span)), 300))
	for _, a := range addends {
		factor, _ := a.factor.Float64()
		for index, v := range a.term.cases {
			if v.kind != unsetKind {
				amounts[a.term.variable][index] += int64(math.Round(factor * v.float() * math.Pow10(places)))
			}
		}
	}
	unit, _ = new(big.Rat).SetString("1e" + strconv.Itoa(-places))
	return unit
}

// inTermsOf returns slope and offset such that s's total is slope × base's + offset in every cell, if there are any.
func (s *total) inTermsOf(base *total) (slope, offset *big.Rat, ok bool) {
	if s == base {
		return big.NewRat(1, 1), new(big.Rat), true
	} else if !slices.Equal(s.variables, base.variables) {
		return nil, nil, false
	}
	var own, other, ownFirst, otherFirst int64 // the first two are a pair of differences that sets the slope
	for i, row := range s.sum.Terms {
		baseRow := base.sum.Terms[i]
		ownFirst, otherFirst = ownFirst+row[0], otherFirst+baseRow[0]
		for index := range row {
			a, b := row[index]-row[0], baseRow[index]-baseRow[0]
			if other == 0 && b != 0 {
				own, other = a, b
			}
			// The floats agree on the leading digits, and the wrapped products on the rest.
			if x, y := float64(a)*float64(other), float64(b)*float64(own); b == 0 && a != 0 || a*other != b*own || math.Abs(x-y) > 1<<62 {
				return nil, nil, false
			}
		}
	}
	slope = big.NewRat(own, max(other, -other, 1))
	if other < 0 {
		slope.Neg(slope)
	}
	return slope, new(big.Rat).Sub(big.NewRat(ownFirst, 1), product(slope, big.NewRat(otherFirst, 1))), true
}
