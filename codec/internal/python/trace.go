package python

import (
	"math"
	"slices"
)

// tracer runs a function once for all cells. Whatever depends on one variable is worked out for each of its values, and
// whatever joins variables is kept as a [symbol]. Code that has no rule for a symbol fails, as it does for any wrong type.
type tracer struct {
	*machine
	sizes []int // of the domains
	// live has, for each variable, the values for which the running code is reached. Nil means all.
	live [][]bool
	path *path
	// changes are the assignments of the running branches.
	changes  []change
	branches int
	// noted are the symbols that join variables. Any may fail in some cell, also one that the result does not use.
	noted []value

	symbols, comprehensions, work int
}

const (
	// maxWork is the most steps for reading one function as sums.
	maxWork = 150_000_000
	// caseWork is the price of keeping one case, so that work bounds memory too.
	caseWork = 5
)

func (t *tracer) spend(work int) {
	t.work += work
	if t.work > maxWork {
		failAtLimit("it passes the limit of %d steps of work for one sum", maxWork)
	}
}

func (t *tracer) newSymbol(s *symbol) value {
	t.spend(8 * caseWork)
	t.symbols++
	s.age, s.line, s.path = t.symbols, t.line, t.path
	return value{kind: symbolKind, object: &object{symbol: s}}
}

// term works out a function of one variable.
func (t *tracer) term(variable int, at func(index int) value) value {
	cases, live := make([]value, t.sizes[variable]), t.live[variable]
	t.spend(caseWork * len(cases))
	steps, epoch := t.steps, t.epoch
	for i := range cases {
		if live != nil && !live[i] {
			continue
		}
		t.steps, t.epoch = 0, nil // so that no case changes what another sees
		cases[i] = at(i)
		t.spend(t.steps)
		if cases[i].isSymbol() {
			fail("one variable picks among values that depend on others")
		}
	}
	t.steps, t.epoch = steps, epoch
	return t.newSymbol(&symbol{cases: cases, variable: variable})
}

// act does an action at once if at most one variable has a say in it, and otherwise notes it.
func (t *tracer) act(a *action, operands ...value) value {
	variable, sole := soleVariable(operands...)
	if !sole {
		return t.note(a, operands...)
	} else if variable < 0 {
		return a.do(t.machine, operands)
	}
	plain := make([]value, len(operands))
	return t.term(variable, func(index int) value {
		for i, operand := range operands {
			plain[i] = operand.inCase(index)
		}
		return a.do(t.machine, plain)
	})
}

func (t *tracer) note(a *action, operands ...value) value {
	for _, operand := range operands {
		t.freeze(operand)
	}
	result := t.newSymbol(&symbol{action: a, operands: slices.Clone(operands)})
	t.noted = append(t.noted, result)
	return result
}

// risks returns symbols that fail wherever Python would, apart from where the result does.
func (t *tracer) risks(result value) (risks []value) {
	noted := t.noted
	for _, v := range noted {
		for i, operand := range v.operands {
			switch {
			case !operand.isSymbol():
			case v.form != choice || i == 0:
				operand.covered = operand.covered || operand.path == v.path
			case operand.path != nil:
				operand.covered = operand.covered || *operand.path == path{guard{v.operands[0], i == 1}, v.path}
			}
		}
	}
	for _, risk := range noted {
		if risk.covered || risk.isLongSum() || risk == result && risk.path == nil {
			continue
		}
		for p := risk.path; p != nil; p = p.outer {
			risk = t.newSymbol(&symbol{action: choose, operands: p.around(risk, integer(0))})
		}
		risks = append(risks, risk)
	}
	return risks
}

// freeze keeps an operand as it is now, since its action runs later.
func (t *tracer) freeze(v value) {
	if v.kind == iteratorKind || v.kind == functionKind && v.home == inConstraint {
		fail("a %s is used on a total", v.kind)
	}
	if v.object != nil && v.epoch != nil {
		v.epoch = nil
		t.spend(len(v.items))
		for _, item := range slices.Concat(v.items, v.values) {
			t.freeze(item)
		}
	}
}

// operate is "a o b".
func (t *tracer) operate(o operator, a, b value) value {
	if _, sole := soleVariable(a, b); sole {
		result := t.act(arithmeticActions[o], a, b)
		if result.isSymbol() && (o == plus || o == minus) {
			result.action, result.operands = arithmeticActions[o], []value{a, b}
		}
		return result
	}
	if o == times && !a.isSymbol() && a.isNumber() {
		a, b = b, a
	}
	result := t.note(arithmeticActions[o], a, b)
	left, leftIsSum := a.asSum()
	right, rightIsSum := b.asSum()
	var s size
	switch {
	case !leftIsSum || !rightIsSum:
		return result
	case o == plus || o == minus:
		s = left.plus(right)
	case o == times && !b.isSymbol():
		s = left.times(right)
	case o == divide && !b.isSymbol() && b.truth():
		s = left.times(size{largest: 1 / right.largest, bits: binaryPlaces(1 / right.largest), mayBeFloat: true})
		if fraction, _ := math.Frexp(right.largest); fraction != 0.5 {
			s.bits = manyBits
		}
	default:
		return result
	}
	if s.largest <= maxSize {
		result.size = &s
	}
	return result
}

// operateInPlace is "a o= b", which would change a list for all who hold it.
func (t *tracer) operateInPlace(o operator, a, b value) value {
	if a.has(selection) || slices.ContainsFunc(a.cases, func(v value) bool { return v.kind == listKind || v.kind == setKind }) {
		fail("a list that depends on a variable is changed")
	}
	return t.operate(o, a, b)
}

func (t *tracer) sign(symbol byte, v value) value {
	switch {
	case v.isTerm() || symbol == '~':
		return t.act(&action{name: `"~"`, do: func(_ *machine, v []value) value { return signed(symbol, v[0]) }}, v)
	case symbol == '-':
		return t.operate(times, v, integer(-1))
	}
	return t.operate(times, v, integer(1))
}

// comparisonAction returns the action of a comparison's symbol.
func comparisonAction(symbol string) *action {
	holds := comparatorOf(symbol)
	a := &action{name: `"` + symbol + `"`, do: func(m *machine, v []value) value { return boolean(holds(m, v[0], v[1])) }}
	switch symbol[0] {
	case '<', '>':
		a.form = ordering
	case '=', '!':
		a.form = equality
	}
	return a
}

var mirrored = map[string]string{`"<"`: ">", `"<="`: ">=", `">"`: "<", `">="`: "<=", `"=="`: "==", `"!="`: "!="}

// compare brings the terms of both sides to the left, so that a comparison of two sums is about one total.
func (t *tracer) compare(comparison *action, a, b value) value {
	if _, sole := soleVariable(a, b); sole || comparison.form == opaque {
		return t.act(comparison, a, b)
	}
	if !a.isSymbol() || a.isTerm() && !b.isTerm() {
		comparison, a, b = comparisonAction(mirrored[comparison.name]), b, a
	}
	_, leftIsSum := a.asSum()
	_, rightIsSum := b.asSum()
	switch {
	case leftIsSum && rightIsSum:
		return t.note(comparison, t.operate(minus, a, b), integer(0))
	case rightIsSum && comparison.form == ordering && a.has(monotone) && (a.name == "max()" || a.name == "min()") && allSums(a.operands):
		// The largest is within a limit if each is.
		each := make([]value, len(a.operands))
		for i, operand := range a.operands {
			each[i] = t.compare(comparison, operand, b)
		}
		return t.quantify(each, (a.name == "max()") == (comparison.name[1] == '<'))
	}
	return t.note(comparison, a, b)
}

func allSums(values []value) bool {
	return !slices.ContainsFunc(values, func(v value) bool {
		_, isSum := v.asSum()
		return !isSum
	})
}

// chain goes on with comparisons such as "a < b < c" from their first symbol.
func (t *tracer) chain(f *frame, links []link, left, right value) value {
	holds := t.compare(links[0].action, left, right)
	if len(links) == 1 {
		return holds
	}
	return t.either(holds, func() value { return t.chain(f, links[1:], right, links[1].operand(f)) }, func() value { return boolean(false) })
}

var (
	indexing = &action{name: "an index"}
	slicing  = &action{name: "a slice"}
)

func init() {
	indexing.do = func(m *machine, v []value) value { return m.item(v[0], v[1]) }
	slicing.do = func(m *machine, v []value) value { return m.slice(v[0], v[1], v[2], v[3]) }
}

// member is "owner.name".
func (t *tracer) member(owner value, name string) value {
	if owner.has(selection) && name == "count" {
		return function(name, func(c call) value { return t.count(owner, c.takes(1, 1)[0]) })
	}
	return t.act(&action{name: "." + name, do: func(m *machine, v []value) value { return m.attribute(v[0], name) }}, owner)
}

// attempt returns the failure of some work, with the tracer as it was before.
func (t *tracer) attempt(work func()) (failure *Error) {
	depth, epoch, line, noted := t.depth, t.epoch, t.line, len(t.noted)
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case *Error:
			failure = caught
			t.place(failure)
			t.depth, t.epoch, t.line, t.noted = depth, epoch, line, t.noted[:noted]
		default:
			panic(caught)
		}
	}()
	work()
	return nil
}
