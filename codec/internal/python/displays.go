package python

import (
	"iter"
	"slices"
)

// bracketed reads whatever starts with a bracket: a group, a container or a comprehension.
func (p *parser) bracketed() (result term) {
	opening := p.next()
	closing := ")"
	switch opening.text {
	case "[":
		closing = "]"
	case "{":
		closing = "}"
	}
	switch {
	case opening.holdsFor:
		result = p.comprehension(closing)
	case closing == "}":
		result = p.setOrDict()
	case closing == ")" && !p.sees(")"):
		result = p.expressionList()
	case closing == ")":
		result = display(tupleKind, nil)
	default:
		var terms []term
		for more := true; more && !p.sees("]"); more = p.accept(",") {
			terms = append(terms, p.starrable(p.expression))
		}
		result = display(listKind, terms)
	}
	p.expect(closing)
	return result
}

// display is a tuple, list or set that is written out.
func display(kind kind, terms []term) term {
	result := term{evaluate: func(f *frame) value {
		items := make([]value, 0, len(terms))
		for i := range terms {
			switch item := terms[i].evaluate(f); {
			case !terms[i].starred:
				items = append(items, item)
			case kind == dictKind:
				items = append(items, f.pairs(item)...)
			default:
				items = slices.AppendSeq(items, f.walk(item, kind != setKind))
			}
		}
		return f.container(kind, items)
	}}
	if kind == tupleKind || kind == listKind {
		result.assignable = func() assigner { return unpacker(terms) }
	}
	return result
}

func unpacker(terms []term) assigner {
	targets := make([]assigner, len(terms))
	star := -1
	for i, t := range terms {
		targets[i] = t.target()
		if t.starred && star >= 0 {
			fail("syntax error: two targets have a *")
		} else if t.starred {
			star = i
		}
	}
	return func(f *frame, v value) {
		items := slices.Collect(f.inOrder(v))
		if end := star + len(items) - len(targets) + 1; star >= 0 && end >= star {
			items = slices.Replace(items, star, end, f.container(listKind, slices.Clone(items[star:end])))
		}
		if len(items) != len(targets) {
			fail("%d values cannot be unpacked into %d", len(items), len(targets))
		}
		for i, assign := range targets {
			assign(f, items[i])
		}
	}
}

// entry reads a set's member, or a dict's key and value as a pair.
func (p *parser) entry() (term, kind) {
	key := p.expression()
	if p.accept(":") {
		return display(tupleKind, []term{key, p.expression()}), dictKind
	}
	return key, setKind
}

func (p *parser) setOrDict() term {
	var terms []term
	whole := dictKind
	for more := true; more && !p.sees("}"); more = p.accept(",") {
		var entry term
		var kind kind
		switch {
		case p.accept("**"):
			entry, kind = term{evaluate: p.expression().evaluate, starred: true}, dictKind
		case p.sees("*"):
			entry, kind = p.starrable(p.expression), setKind
		default:
			entry, kind = p.entry()
		}
		if terms != nil && kind != whole {
			fail("syntax error: some entries have a key and some have none")
		}
		terms, whole = append(terms, entry), kind
	}
	return display(whole, terms)
}

// clause is one "for … in … if …" of a comprehension.
type clause struct {
	assign     assigner
	items      expression
	conditions []expression
}

type comprehension struct {
	element expression
	clauses []clause
	steps   int
}

func (p *parser) comprehension(closing string) term {
	outer, before := p.scope, p.weight
	inner := p.openScope()
	element, kind := p.entry()
	if closing != "}" && kind == dictKind {
		fail("syntax error: a key and value need { }")
	} else if closing == "]" {
		kind = listKind
	}
	c := &comprehension{element: element.evaluate}
	for p.expect("for"); ; {
		next := clause{assign: p.loopTarget()}
		start := p.weight
		if c.clauses == nil {
			p.scope = outer // Python looks up the first source outside
		}
		next.items, p.scope = p.disjunction().evaluate, inner
		if c.clauses == nil {
			before += p.weight - start // and runs it only once
		}
		for p.accept("if") {
			next.conditions = append(next.conditions, p.disjunction().evaluate)
		}
		c.clauses = append(c.clauses, next)
		if !p.accept("for") {
			break
		}
	}
	p.scope, c.steps = outer, p.weight-before
	return term{evaluate: func(f *frame) value {
		local, first := f.child(f.machine, inner), c.clauses[0].items(f)
		generator := f.iterator(func(ordered bool) iter.Seq[value] {
			return func(yield func(value) bool) { c.run(local, 0, first, ordered, yield) }
		})
		if closing == ")" {
			return generator
		} else if f.tracer != nil && kind == listKind {
			return f.tracer.list(f.walkAll(generator, true))
		}
		return f.container(kind, slices.Collect(f.walk(generator, kind != setKind)))
	}}
}

func (c *comprehension) run(f *frame, level int, items value, ordered bool, yield func(value) bool) bool {
	if f.tracer != nil {
		return f.tracer.comprehend(c, f, level, items, ordered, yield)
	}
	clause := c.clauses[level]
	for item := range f.walk(items, ordered) {
		f.charge(c.steps)
		clause.assign(f, item)
		switch {
		case slices.ContainsFunc(clause.conditions, func(holds expression) bool { return !holds(f).truth() }):
		case level+1 < len(c.clauses):
			if !c.run(f, level+1, c.clauses[level+1].items(f), ordered, yield) {
				return false
			}
		case !yield(c.element(f)):
			return false
		}
	}
	return true
}
