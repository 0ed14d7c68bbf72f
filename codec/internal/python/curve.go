package python

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"
)

// span holds the values of a curve over a range of totals. The zero span says that nothing is known of them.
type span struct{ low, high value }

func (s span) known() bool { return s.low.kind != unsetKind }

func (s span) constant() bool { return s.known() && s.low == s.high }

// within reports whether a span is of numbers no larger than a limit.
func (s span) within(limit float64) bool {
	return s.low.isNumber() && s.high.isNumber() && math.Abs(s.low.float()) <= limit && math.Abs(s.high.float()) <= limit
}

func (s span) holdsZero() bool { return s.low.float() <= 0 && 0 <= s.high.float() }

// truth returns the truth of all of a span's values, if they agree.
func (s span) truth() (truth, agreed bool) {
	if s.constant() {
		return s.low.truth(), true
	}
	return true, s.within(math.MaxFloat64) && !s.holdsZero()
}

// curve is a function of a total. Over a range of totals it gives bounds, so that a hard limit is found by halving the
// range. Over one total it gives the value.
type curve func(lowest, highest int64) span

// plotter turns a symbol into a curve, if all its sums are one total in different guises.
type plotter struct {
	*reading
	base   *total
	first  value // the sum that gave base
	curves map[*symbol]curve
	// inexact says that Python's floats may give other values in some cell.
	inexact bool
	// hasFloat is set by the first sum of floats.
	hasFloat bool
}

func (p *plotter) plot(v value, parent value) curve {
	p.spend(20)
	switch {
	case !v.isSymbol():
		return func(int64, int64) span { return span{v, v} }
	case v.isLongSum():
		return p.line(v, parent)
	case v.isTerm():
		p.refuse(parent, v)
	case v.has(selection) || v.has(optional):
		fail("a list whose length depends on a variable is used other than by sum(), len() or count()")
	}
	if p.curves[v.symbol] == nil {
		operands := make([]curve, len(v.operands))
		for i, operand := range v.operands {
			operands[i] = p.plot(operand, v)
		}
		p.inexact = p.inexact || p.hasFloat && v.form == opaque // it might tell -0.0 from 0.0
		p.curves[v.symbol] = p.combine(v, operands)
	}
	return p.curves[v.symbol]
}

// refuse blames an action for an operand that is not about the total.
func (p *plotter) refuse(operation, operand value) {
	p.machine.line = operation.line
	for _, other := range operation.operands {
		if other.isSymbol() && other != operand && (operand.isTerm() || p.base == nil) {
			fail("%s joins %s with %s", operation.name, p.describe(operand), p.describe(other))
		}
	}
	if p.base == nil {
		fail("%s is used on %s", operation.name, p.describe(operand))
	}
	fail("%s brings in %s beside %s", operation.name, p.describe(operand), p.describe(p.first))
}

func (r *reading) describe(v value) string {
	const shown = 3
	var names []string
	var visit func(v value)
	visit = func(v value) {
		r.spend(1)
		switch {
		case len(names) > shown || !v.isSymbol():
		case !v.isTerm():
			for _, operand := range v.operands {
				visit(operand)
			}
		case !slices.Contains(names, r.names[v.variable]):
			names = append(names, r.names[v.variable])
		}
	}
	visit(v)
	if len(names) > shown {
		names[shown] = "..."
	}
	switch list := strings.Join(names, ", "); {
	case v.isTerm():
		return list
	case v.isLongSum():
		return fmt.Sprintf("a sum over (%s)", list)
	default:
		return fmt.Sprintf("a function of (%s)", list)
	}
}

// peel takes the constants from around a sum, so that its terms are gone through only once: v is slope × core + offset.
func (t *tracer) peel(v value) (core value, slope, offset *big.Rat) {
	slope, offset = big.NewRat(1, 1), new(big.Rat)
	for v.isLongSum() && (v.operands[0].isLongSum() && !v.operands[1].isSymbol() || v.operands[1].isLongSum() && !v.operands[0].isSymbol()) {
		t.spend(100)
		left, right := v.operands[0], v.operands[1]
		switch {
		case v.operator == times || v.operator == divide:
			v, slope = left, t.scaled(slope, v)
		case !left.isSymbol():
			offset.Add(offset, product(slope, exact(left)))
			if v.operator == minus {
				slope.Neg(slope)
			}
			v = right
		case v.operator == minus:
			v, offset = left, offset.Sub(offset, product(slope, exact(right)))
		default:
			v, offset = left, offset.Add(offset, product(slope, exact(right)))
		}
	}
	return v, slope, offset
}

// line is the curve of a sum.
func (p *plotter) line(v, parent value) curve {
	core, slope, offset := p.peel(v)
	if p.totals[core.symbol] == nil {
		p.totals[core.symbol] = p.totalOf(core)
	}
	own := p.totals[core.symbol]
	if p.base == nil {
		p.base, p.first = own, v
	} else if own != p.base {
		p.spend(len(own.variables))
	}
	ratio, shift, ok := own.inTermsOf(p.base)
	if !ok {
		p.refuse(parent, v)
	}
	offset.Add(offset, product(slope, own.offset))
	slope.Mul(slope, own.unit)
	offset.Add(offset, product(slope, shift))
	slope.Mul(slope, ratio)

	p.rounded, p.hasFloat = p.rounded || own.rounded, p.hasFloat || v.size.mayBeFloat
	if (parent.has(ordering) || parent.has(equality)) && parent.operands[1] == integer(0) {
		p.inexact = p.inexact || own.rounded || v.size.rounds() && p.base.comesNear(slope, offset, 1e-9*v.size.largest)
	} else {
		p.inexact = p.inexact || own.rounded || v.size.rounds() || v.size.mayBeFloat && v.size.mayBeInt
	}
	at, rises := p.lineValue(slope, offset, v.size.mayBeFloat), slope.Sign() >= 0
	return func(lowest, highest int64) span {
		if rises {
			return span{at(lowest), at(highest)}
		}
		return span{at(highest), at(lowest)}
	}
}

// comesNear reports whether slope × total + offset may be within a distance of 0.
func (s *total) comesNear(slope, offset *big.Rat, distance float64) bool {
	a, _ := slope.Float64()
	b, _ := offset.Float64()
	nearest := float64(s.lowest)
	if a != 0 {
		strides := math.Round((-b/a - nearest) / float64(s.stride))
		nearest = min(nearest+max(strides, 0)*float64(s.stride), float64(s.highest))
	}
	return !(math.Abs(a*nearest+b) > distance)
}

// lineValue returns slope × total + offset as an int, or as the nearest float.
func (p *plotter) lineValue(slope, offset *big.Rat, isFloat bool) func(total int64) value {
	a, b := new(big.Int).Mul(slope.Num(), offset.Denom()), new(big.Int).Mul(offset.Num(), slope.Denom())
	d := new(big.Int).Mul(slope.Denom(), offset.Denom())
	if largest := max(p.base.highest, -p.base.lowest); a.BitLen()+big.NewInt(largest).BitLen() <= 52 && b.BitLen() <= 52 && d.BitLen() <= 53 {
		a, b, d := a.Int64(), b.Int64(), d.Int64()
		if isFloat {
			return func(total int64) value { return float(float64(a*total+b) / float64(d)) }
		}
		return func(total int64) value { return integer((a*total + b) / d) }
	}
	return func(total int64) value {
		p.spend(100)
		result := product(slope, big.NewRat(total, 1))
		result.Add(result, offset)
		if !isFloat {
			return integer(result.Num().Int64())
		}
		f, _ := result.Float64()
		return float(f)
	}
}

func (p *plotter) combine(v value, operands []curve) curve {
	if v.form == choice {
		return func(lowest, highest int64) span {
			p.spend(1)
			if truth, agreed := operands[0](lowest, highest).truth(); !agreed {
				return span{}
			} else if truth {
				return operands[1](lowest, highest)
			}
			return operands[2](lowest, highest)
		}
	}
	spans, arguments := make([]span, len(operands)), make([]value, len(operands))
	// corner runs the action on the high ends of the operands that have a bit set, and on the low ends of the others.
	corner := func(high int) value {
		for i, s := range spans {
			arguments[i] = s.low
			if high>>min(i, 1)&1 == 1 {
				arguments[i] = s.high
			}
		}
		p.steps, p.epoch, p.machine.line = 0, nil, v.line
		result := v.do(p.machine, arguments)
		p.spend(2 + p.steps)
		if result.isSymbol() {
			fail("%s uses a total and other variables together", v.name)
		}
		return result
	}
	return func(lowest, highest int64) span {
		constant := true
		for i, operand := range operands {
			spans[i] = operand(lowest, highest)
			if !spans[i].known() {
				return span{}
			}
			constant = constant && spans[i].constant()
		}
		if constant {
			result := corner(0)
			return span{result, result}
		}
		return bounds(v.action, spans, corner)
	}
}

// bounds returns the span of an action whose operands vary. Rounding keeps the order of floats, so the ends decide.
func bounds(a *action, operands []span, corner func(high int) value) span {
	limit := float64(maxSize) // below which the action cannot overflow
	if a.form == ordering || a.form == equality {
		limit = math.Inf(1)
	}
	if slices.ContainsFunc(operands, func(s span) bool { return !s.within(limit) }) {
		return span{}
	}
	left, right := operands[0], operands[len(operands)-1]
	corners := func() span {
		results := []value{corner(0), corner(1), corner(2), corner(3)}
		return span{slices.MinFunc(results, numberOrder), slices.MaxFunc(results, numberOrder)}
	}
	folded := func() span {
		result := corners()
		if left.holdsZero() {
			result.low = integer(0)
		}
		return result
	}
	switch o := a.operator; a.form {
	case ordering, monotone:
		return corners()
	case magnitude:
		return folded()
	case equality:
		if numberOrder(left.high, right.low) < 0 || numberOrder(right.high, left.low) < 0 {
			return corners()
		}
	case negation:
		if !left.holdsZero() {
			return corners()
		}
	case arithmetic:
		size := func(s span) float64 { return max(math.Abs(s.low.float()), math.Abs(s.high.float())) }
		switch {
		case o == plus, o == minus, o == times && size(left)*size(right) < maxSize, (o == divide || o == floorDivide) && !right.holdsZero():
			return corners()
		case o == power && right == span{integer(2), integer(2)} && left.within(1<<30):
			return folded()
		}
	}
	return span{}
}
