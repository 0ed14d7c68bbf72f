package python

import (
	"math"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/hugecost"
)

// Piece is a sum over some of a function's Names, which Variables gives by index, in ascending order.
type Piece struct {
	Variables []int
	Sum       dcop.Sum
}

// Sums is a function as pieces whose costs add up to its own.
type Sums struct {
	Pieces []Piece
	// Exact says that every cell costs just what [Function.Call] gives. Otherwise the totals are exact decimals where
	// Python's floats would round, or the function was taken apart.
	Exact bool
	// Rounded says that some amounts had too many digits for a total, and lost the last.
	Rounded bool
}

// SumRequest says how to read a function as sums.
type SumRequest struct {
	// Domains has the values of each of the function's Names.
	Domains [][]dcop.Value
	// Fixed marks the Names that are constants, with a domain of one value.
	Fixed []bool
	// Cost turns a result into a cost.
	Cost func(dcop.Value) (dcop.Cost, error)
	// MaxTotals is the most totals to work out a price for, one by one.
	MaxTotals int64
	// KeepWhole prefers one piece for a function that only adds terms, which would otherwise have one for each variable.
	KeepWhole bool
}

// reading is one run of [Function.Sums].
type reading struct {
	*tracer
	SumRequest
	names  []string
	totals map[*symbol]*total

	pieces           []Piece
	inexact, rounded bool
}

// Sums reads the function as prices on totals, without going through its cells, and returns the steps that this took.
// The error says what stands in the way. The function may yet be right in every cell.
func (f *Function) Sums(request SumRequest) (_ Sums, steps int, err error) {
	f.enter()
	f.machine = machine{}
	t := &tracer{machine: &f.machine, live: make([][]bool, len(f.Names))}
	f.machine.tracer = t
	defer func() { steps, f.frame.rest = t.work+t.steps, nil }()
	defer f.machine.catch(&err)
	clear(f.frame.slots)
	defer clear(f.frame.slots)
	f.frame.result = none
	for i, domain := range request.Domains {
		t.sizes = append(t.sizes, len(domain))
		f.frame.slots[f.slots[i]] = fromDomain(domain[0])
		if !request.Fixed[i] {
			f.frame.slots[f.slots[i]] = t.term(i, func(index int) value { return fromDomain(domain[index]) })
		}
	}
	f.body(&f.frame)
	result := f.frame.result
	f.frame.result = none
	t.spend(t.steps)

	r := &reading{tracer: t, SumRequest: request, names: f.Names, totals: map[*symbol]*total{}}
	risks := t.risks(result)
	r.read(result)
	for _, risk := range risks {
		r.check(risk)
	}
	return Sums{Pieces: r.pieces, Exact: !r.inexact, Rounded: r.rounded}, 0, nil
}

// read makes pieces of a cost: one if it can, or else one for each addend or hard limit.
func (r *reading) read(cost value) {
	var failure *Error
	if !cost.isLongSum() || r.KeepWhole {
		failure = r.attempt(func() { r.addPiece(cost) })
		if failure == nil {
			return
		}
	}
	r.inexact = true
	switch {
	case cost.isOperation(plus, minus) || isScaling(cost):
		for _, addend := range r.separate(cost) {
			r.read(addend)
		}
	case cost.has(choice) && r.forbids(cost.operands[1]):
		r.forbid(guard{cost.operands[0], true}, cost.operands[1])
		r.read(cost.operands[2])
	case cost.has(choice) && r.forbids(cost.operands[2]):
		r.forbid(guard{cost.operands[0], false}, cost.operands[2])
		r.read(cost.operands[1])
	default:
		panic(failure)
	}
}

func isScaling(v value) bool {
	return !v.isTerm() && v.isOperation(times, divide) && v.operands[1].isNumber() && canSeparate(v.operands[0])
}

func canSeparate(v value) bool { return !v.isTerm() && v.isOperation(plus, minus) || isScaling(v) }

// separate returns a cost's addends, with those of each variable joined.
func (r *reading) separate(cost value) (addends []value) {
	if cost.isTerm() {
		r.addPiece(cost) // to fail again
	}
	places := map[int]int{}
	var visit func(v value, around func(value) value)
	visit = func(v value, around func(value) value) {
		r.spend(10)
		switch {
		case isScaling(v):
			visit(v.operands[0], func(addend value) value { return around(r.apply(v.operator, addend, v.operands[1])) })
		case canSeparate(v) && v.operator == plus:
			visit(v.operands[0], around)
			visit(v.operands[1], around)
		case canSeparate(v):
			visit(v.operands[0], around)
			visit(v.operands[1], func(addend value) value { return around(r.apply(times, addend, integer(-1))) })
		case v.isTerm():
			r.under(guard{r.reached(v), true}, func() {
				if place, seen := places[v.variable]; seen {
					r.under(guard{r.reached(addends[place]), true}, func() { addends[place] = r.apply(plus, addends[place], around(v)) })
				} else {
					places[v.variable], addends = len(addends), append(addends, around(v))
				}
			})
		default:
			addends = append(addends, around(v))
		}
	}
	visit(cost, func(addend value) value { return addend })
	return addends
}

// reached is true where a term has a case.
func (t *tracer) reached(term value) value {
	return t.term(term.variable, func(index int) value { return boolean(term.cases[index].kind != unsetKind) })
}

// forbids reports whether a cost is infinite, or so large that it will count as that.
func (r *reading) forbids(v value) bool {
	return v.kind == hugeKind || v.isNumber() && math.Abs(v.float()) >= hugecost.Least
}

// forbid makes a piece of each reason for a guard to hold.
func (r *reading) forbid(g guard, forbidden value) {
	r.spend(10)
	c := g.condition
	decides := func(side int) bool {
		v := c.operands[side]
		return v == c.operands[0] && (side == 1) == g.holds || !v.isSymbol() && v.truth() == g.holds
	}
	switch {
	case !c.isSymbol():
		if c.truth() == g.holds {
			r.addPiece(forbidden)
		}
	case c.has(negation):
		r.forbid(guard{c.operands[0], !g.holds}, forbidden)
	case c.has(choice) && decides(1):
		r.forbid(guard{c.operands[0], true}, forbidden)
		r.forbid(guard{c.operands[2], g.holds}, forbidden)
	case c.has(choice) && decides(2):
		r.forbid(guard{c.operands[0], false}, forbidden)
		r.forbid(guard{c.operands[1], g.holds}, forbidden)
	default:
		sides := g.around(forbidden, integer(0))
		r.addPiece(r.merge(c, sides[1], sides[2]))
	}
}

func (r *reading) costOf(result value) dcop.Cost {
	cost, err := r.Cost(toResult(result))
	if err != nil {
		fail("%v", err)
	}
	return cost
}

// addPiece adds a cost that is a constant, a term, or a function of one total.
func (r *reading) addPiece(cost value) {
	var piece Piece
	switch {
	case !cost.isSymbol():
		piece.Sum.Steps = []dcop.Step{{Cost: r.costOf(cost)}}
	case cost.isTerm():
		piece = Piece{Variables: []int{cost.variable}, Sum: dcop.Sum{Terms: [][]int64{make([]int64, len(cost.cases))}}}
		for index, v := range cost.cases {
			step := dcop.Step{From: int64(index)}
			if v.kind != unsetKind { // otherwise another piece forbids the value
				step.Cost = r.costOf(v)
			}
			piece.Sum.Terms[0][index], piece.Sum.Steps = step.From, append(piece.Sum.Steps, step)
		}
	default:
		p := &plotter{reading: r, curves: map[*symbol]curve{}}
		price := p.plot(cost, cost)
		piece = Piece{Variables: p.base.variables, Sum: dcop.Sum{Terms: p.base.sum.Terms}}
		p.sweep(price, span.constant, func(from int64, s span) {
			r.spend(10)
			if cost, steps := r.costOf(s.low), piece.Sum.Steps; len(steps) == 0 || steps[len(steps)-1].Cost != cost {
				piece.Sum.Steps = append(steps, dcop.Step{From: from, Cost: cost})
			}
		})
		r.inexact = r.inexact || p.inexact
	}
	r.pieces = append(r.pieces, piece)
}

// check fails if a symbol does at some total.
func (r *reading) check(risk value) {
	var values curve
	p := &plotter{reading: r, curves: map[*symbol]curve{}}
	if r.attempt(func() { values = p.plot(risk, risk) }) != nil {
		r.inexact = true
		return
	}
	p.sweep(values, span.known, func(int64, span) {})
	r.inexact = r.inexact || p.inexact
}

// sweep halves the range of totals until each part's span is settled, and visits the parts in order.
func (p *plotter) sweep(c curve, settled func(span) bool, visit func(from int64, s span)) {
	const few = 16
	base, visits := p.base, int64(0)
	var halve func(first, count int64)
	halve = func(first, count int64) {
		s := c(first, first+(count-1)*base.stride)
		switch {
		case count == 1 || settled(s):
			visits++
			if visits > p.MaxTotals {
				failAtLimit("its price would be needed for more than %d totals, of the %d that its amounts allow (fewer digits would help)",
					p.MaxTotals, (base.highest-base.lowest)/base.stride+1)
			}
			visit(first, s)
		case count <= few:
			for i := range count {
				halve(first+i*base.stride, 1)
			}
		default:
			halve(first, count/2)
			halve(first+count/2*base.stride, count-count/2)
		}
	}
	halve(base.lowest, (base.highest-base.lowest)/base.stride+1)
}
