package python

import (
	"errors"
	"strconv"
	"strings"
)

type (
	expression func(*frame) value
	assigner   func(*frame, value)
)

// term is an expression that was just read. It may yet turn out to be the target of an assignment.
type term struct {
	evaluate expression
	// assignable declares the term's names and returns how to assign to it. It is nil for most terms.
	assignable func() assigner
	// container and key are set for container[key].
	container, key expression
	// starred is set for *items in a display or a target.
	starred bool
}

func (t term) target() assigner {
	if t.assignable == nil {
		fail(`syntax error: only a name or an item can be assigned to; write "==" to compare`)
	}
	return t.assignable()
}

func constant(v value) term { return term{evaluate: func(*frame) value { return v }} }

func (p *parser) expressionList() term { return p.commaList(p.expression) }

// commaList reads one term, or a tuple without brackets.
func (p *parser) commaList(parse func() term) term {
	terms := []term{p.starrable(parse)}
	if !p.sees(",") && terms[0].starred {
		fail("syntax error: a * needs a list or a tuple around it")
	} else if !p.sees(",") {
		return terms[0]
	}
	for p.accept(",") && p.peek().kind != newlineToken && !p.sees(")", "]", "=", "in", ":", ";") {
		terms = append(terms, p.starrable(parse))
	}
	return display(tupleKind, terms)
}

// starrable reads a term that may have a * before it.
func (p *parser) starrable(parse func() term) term {
	starred := p.accept("*")
	result := parse()
	result.starred = starred
	return result
}

func (p *parser) expression() term {
	defer p.nest()()
	if p.accept("lambda") {
		return p.lambda()
	}
	first := p.disjunction()
	if !p.accept("if") {
		return first
	}
	condition := p.disjunction().evaluate
	p.expect("else")
	yes, no := first.evaluate, p.expression().evaluate
	return term{evaluate: func(f *frame) value {
		if c := condition(f); c.isSymbol() {
			return f.tracer.either(c, func() value { return yes(f) }, func() value { return no(f) })
		} else if c.truth() {
			return yes(f)
		}
		return no(f)
	}}
}

func (p *parser) disjunction() term { return p.shortCircuit("or", p.conjunction) }

func (p *parser) conjunction() term { return p.shortCircuit("and", p.negation) }

func (p *parser) shortCircuit(word string, operand func() term) term {
	result, decisive := operand(), word == "or"
	for p.accept(word) {
		left, right := result.evaluate, operand().evaluate
		result = term{evaluate: func(f *frame) value {
			if v := left(f); v.isSymbol() {
				same, other := func() value { return v }, func() value { return right(f) }
				if decisive {
					return f.tracer.either(v, same, other)
				}
				return f.tracer.either(v, other, same)
			} else if v.truth() == decisive {
				return v
			}
			return right(f)
		}}
	}
	return result
}

func (p *parser) negation() term {
	if !p.accept("not") {
		return p.comparison()
	}
	defer p.nest()()
	operand := p.negation().evaluate
	return term{evaluate: func(f *frame) value {
		v := operand(f)
		if v.isSymbol() {
			return f.tracer.act(negate, v)
		}
		return boolean(!v.truth())
	}}
}

// link is one comparison of a chain, with its right side.
type link struct {
	holds   comparator
	action  *action
	operand expression
}

func (p *parser) comparison() term {
	first := p.binary(0)
	var chain []link
	for p.sees("<", ">", "==", ">=", "<=", "!=", "in", "not", "is") {
		symbol := p.next().text
		if symbol == "not" {
			p.expect("in")
			symbol = "not in"
		} else if symbol == "is" && p.accept("not") {
			symbol = "is not"
		}
		start := p.mark()
		operand := p.binary(0).evaluate
		if strings.HasSuffix(symbol, "in") {
			operand = p.once(start, operand)
		}
		chain = append(chain, link{comparatorOf(symbol), comparisonAction(symbol), operand})
	}
	if chain == nil {
		return first
	}
	return term{evaluate: func(f *frame) value {
		left := first.evaluate(f)
		for i, link := range chain {
			right := link.operand(f)
			if left.isSymbol() || right.isSymbol() {
				return f.tracer.chain(f, chain[i:], left, right)
			}
			if !link.holds(f.machine, left, right) {
				return boolean(false)
			}
			left = right
		}
		return boolean(true)
	}}
}

// binary reads the operators that bind at least as tightly as the given level.
func (p *parser) binary(level int) term {
	result := p.unary()
	for p.peek().kind == symbolToken {
		operator := operatorOf(p.peek().text)
		if operator.level() < level {
			break
		}
		p.next()
		result = operation(operator, result.evaluate, p.binary(operator.level()+1).evaluate)
	}
	return result
}

func operation(operator operator, left, right expression) term {
	return term{evaluate: func(f *frame) value { return f.apply(operator, left(f), right(f)) }}
}

func (p *parser) unary() term {
	if p.sees("-", "+", "~") {
		defer p.nest()()
		symbol := p.next().text[0]
		operand := p.unary().evaluate
		return term{evaluate: func(f *frame) value {
			v := operand(f)
			if v.isSymbol() {
				return f.tracer.sign(symbol, v)
			}
			return signed(symbol, v)
		}}
	}
	base := p.primary()
	if !p.accept("**") {
		return base
	}
	defer p.nest()()
	return operation(power, base.evaluate, p.unary().evaluate)
}

func (p *parser) primary() term {
	start := p.mark()
	result := p.atom()
	for {
		switch owner := result.evaluate; {
		case p.sees("("):
			result = p.call(owner)
		case p.sees("["):
			result = p.subscript(p.once(start, owner))
		case p.accept("."):
			member := p.expectKind(nameToken, "a name").text
			result = term{evaluate: func(f *frame) value { return f.attribute(owner(f), member) }}
		default:
			return result
		}
	}
}

// mark is a place in the parser's progress.
type mark struct{ names, weight int }

func (p *parser) mark() mark { return mark{len(p.names), p.weight} }

// once makes what was read since start run only once if it mentions no name, so that a look-up table is not rebuilt for each cell.
func (p *parser) once(start mark, evaluate expression) expression {
	if len(p.names) > start.names {
		return evaluate
	}
	p.weight = start.weight + 1
	var result value
	skeleton, turn := p.skeleton, 0
	return func(f *frame) value {
		if result.kind == unsetKind || turn != skeleton.turn {
			current := f.epoch
			f.epoch = nil
			result, turn = evaluate(f), skeleton.turn
			f.epoch = current
		}
		return result
	}
}

func (p *parser) subscript(container expression) term {
	p.expect("[")
	bound := func(parse func() term) expression {
		if p.sees(":", "]") {
			return constant(none).evaluate
		}
		return parse().evaluate
	}
	key := bound(p.expressionList)
	if p.accept(":") {
		stop, step := bound(p.expression), constant(none).evaluate
		if p.accept(":") {
			step = bound(p.expression)
		}
		p.expect("]")
		return term{evaluate: func(f *frame) value { return f.slice(container(f), key(f), stop(f), step(f)) }}
	}
	p.expect("]")
	return term{
		evaluate:  func(f *frame) value { return f.item(container(f), key(f)) },
		container: container,
		key:       key,
		assignable: func() assigner {
			return func(f *frame, v value) { f.setItem(container(f), key(f), v) }
		},
	}
}

func (p *parser) atom() term {
	switch kind := p.peek().kind; {
	case kind == nameToken:
		return p.variable()
	case kind == numberToken:
		skeleton, index := p.skeleton, len(p.skeleton.numbers)
		skeleton.numbers = append(skeleton.numbers, number(p.next().text))
		return term{evaluate: func(*frame) value { return skeleton.numbers[index] }}
	case kind == stringToken || p.sees(formatStart):
		return p.strings()
	case p.sees("True", "False"):
		return constant(boolean(p.next().text == "True"))
	case p.accept("None"):
		return constant(none)
	case !p.sees("(", "[", "{"):
		p.unexpected("a value")
	}
	return p.bracketed()
}

func (p *parser) variable() term {
	n := p.mention()
	return term{evaluate: n.load, assignable: func() assigner {
		n.scope.declare(n.text)
		return func(f *frame, v value) { f.set(n.slot, v) }
	}}
}

func number(text string) value {
	if text[0] != '0' && len(text) < 10 && !strings.Contains(text, ".") {
		if n, err := strconv.Atoi(text); err == nil {
			return integer(int64(n))
		}
	}
	if strings.ContainsAny(text, ".eE") && !strings.ContainsAny(text, "xX") {
		f, err := strconv.ParseFloat(text, 64)
		if errors.Is(err, strconv.ErrSyntax) {
			fail("syntax error: %.40q is not a number", text)
		}
		return float(f)
	}
	n, err := strconv.ParseInt(text, 0, 64)
	if errors.Is(err, strconv.ErrRange) {
		f, _ := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
		if text[0] == '0' {
			overflow()
		}
		return huge(f)
	} else if err != nil || n != 0 && text[0] == '0' && text[1]|0x20 < 'a' || n != 0 && strings.HasPrefix(text, "0_") {
		fail("syntax error: %.40q is not a number", text)
	}
	return integer(n)
}
