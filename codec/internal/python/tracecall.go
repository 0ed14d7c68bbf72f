package python

import (
	"iter"
	"slices"
)

// call calls a function whose arguments may be symbols, or hold some.
func (t *tracer) call(callee value, keywords []string, arguments []value) (result value) {
	plainly := func() value { return callee.run(call{t.machine, callee.text, slices.Clone(arguments), keywords}) }
	hasSymbol := slices.ContainsFunc(arguments, value.isSymbol)
	switch {
	case callee.isSymbol():
		return t.callForEach(callee, keywords, arguments)
	case callee.home == inModule && hasSymbol:
		// A module never changes, so its function can also be called for each value or total, whatever its code is like.
		failure := t.attempt(func() { result = plainly() })
		if failure != nil && t.attempt(func() { result = t.callForEach(callee, keywords, arguments) }) != nil {
			panic(failure)
		}
		return result
	case callee.home != builtIn, slices.Contains([]string{"append", "extend", "print"}, callee.text):
		return plainly()
	case callee.text == "sum" && len(arguments) == 2 && slices.Equal(keywords, []string{"start"}):
		return t.call(callee, nil, arguments)
	case keywords == nil && len(arguments) > 0:
		if result, ok := t.aggregate(callee, arguments); ok {
			return result
		}
	}
	if hasSymbol && !slices.Contains([]string{"zip", "enumerate", "map", "filter", "reversed"}, callee.text) {
		return t.callForEach(callee, keywords, arguments)
	}
	return plainly()
}

var builtinForms = map[string]form{
	"abs": magnitude, "fabs": magnitude,
	"min": monotone, "max": monotone, "int": monotone, "float": monotone, "round": monotone, "floor": monotone, "ceil": monotone, "trunc": monotone,
}

func (t *tracer) callForEach(callee value, keywords []string, arguments []value) value {
	if callee.isSymbol() {
		method := &action{name: "a method", do: func(m *machine, v []value) value { return m.invoke(v[0], keywords, v[1:]...) }}
		return t.act(method, append([]value{callee}, arguments...)...)
	}
	a := &action{name: callee.text + "()"}
	if callee.home == builtIn && keywords == nil && (callee.text != "round" || len(arguments) == 1 || !arguments[1].isSymbol()) {
		a.form = builtinForms[callee.text]
	}
	if callee.receiver != nil {
		t.freeze(*callee.receiver)
	}
	a.do = func(m *machine, v []value) value { return callee.run(call{m, callee.text, v, keywords}) }
	return t.act(a, arguments...)
}

// aggregate has the rules for the functions that go through a list of symbols.
func (t *tracer) aggregate(callee value, arguments []value) (result value, ok bool) {
	first, alone := arguments[0], len(arguments) == 1
	switch name := callee.text; {
	case name == "count" && alone && callee.receiver != nil && callee.receiver.isSequence():
		return t.count(*callee.receiver, first), true
	case first.isTerm() && alone:
	case name == "sum" && len(arguments) <= 2:
		total := append(slices.Clip(arguments), integer(0))[1]
		if !total.isSymbol() && !total.isNumber() {
			break
		}
		for kept, item := range t.optionalItems(first) {
			total = t.apply(plus, total, t.ifKept(kept, item, integer(0)))
		}
		return total, true
	case !alone:
	case name == "len" && first.has(selection):
		total := integer(0)
		for kept := range t.optionalItems(first) {
			total = t.apply(plus, total, t.ifKept(kept, integer(1), integer(0)))
		}
		return total, true
	case name == "list":
		return t.list(t.walkAll(first, true)), true
	case name == "any" || name == "all":
		var each []value
		for kept, item := range t.optionalItems(first) {
			each = append(each, t.ifKept(kept, item, boolean(name == "all")))
			if last := each[len(each)-1]; !last.isSymbol() && last.truth() != (name == "all") {
				break
			}
		}
		return t.quantify(each, name == "all"), true
	case name == "max" || name == "min":
		items := slices.Collect(t.walk(first, false))
		if len(items) == 1 {
			return items[0], true
		} else if len(items) > 1 {
			return t.callForEach(callee, nil, items), true
		}
		fail("%s() has nothing to choose from", name)
	}
	return value{}, false
}

func (t *tracer) ifKept(kept, item, otherwise value) value {
	if !kept.isSymbol() {
		return item
	}
	return t.merge(kept, item, otherwise)
}

func (t *tracer) count(list, wanted value) value {
	total, equals := integer(0), &action{name: "count()", form: equality, do: func(m *machine, v []value) value { return boolean(m.sameItem(v[0], v[1])) }}
	for kept, item := range t.optionalItems(list) {
		same := boolean(false)
		t.under(guard{kept, true}, func() { same = t.act(equals, item, wanted) })
		total = t.apply(plus, total, t.ifKept(kept, same, boolean(false)))
	}
	return total
}

// quantify is all() or any(). Over one-variable terms it is a count.
func (t *tracer) quantify(items []value, all bool) value {
	if !slices.ContainsFunc(items, func(v value) bool { return v.isSymbol() && !v.isTerm() }) {
		falses := integer(0)
		for _, item := range items {
			falses = t.apply(plus, falses, t.act(negate, item))
		}
		if all {
			return t.compare(comparisonAction("<="), falses, integer(0))
		}
		return t.compare(comparisonAction("<"), falses, integer(int64(len(items))))
	}
	result := boolean(all)
	for _, item := range slices.Backward(items) {
		sides := guard{item, all}.around(result, boolean(!all))
		result = t.either(item, func() value { return sides[1] }, func() value { return sides[2] })
	}
	return result
}

// optionalItems yields each item with the condition on which it is there.
func (t *tracer) optionalItems(items value) iter.Seq2[value, value] {
	return func(yield func(kept, item value) bool) {
		for item := range t.walkAll(items, false) {
			if !yield(item.unwrapped()) {
				return
			}
		}
	}
}

func (v value) unwrapped() (kept, item value) {
	if v.has(optional) {
		return v.operands[0], v.operands[1]
	}
	return boolean(true), v
}

// onlyIf makes an item optional.
func (t *tracer) onlyIf(condition, v value) value {
	kept, item := v.unwrapped()
	if kept.isSymbol() {
		condition = t.merge(condition, kept, boolean(false))
	}
	if !condition.isSymbol() {
		return item
	}
	return t.newSymbol(&symbol{action: keep, operands: []value{condition, item}})
}

// list makes a list whose items may be optional.
func (t *tracer) list(from iter.Seq[value]) value {
	items := slices.Collect(from)
	if slices.ContainsFunc(items, func(v value) bool { return v.has(optional) }) {
		return t.newSymbol(&symbol{action: selected, operands: items})
	}
	return t.container(listKind, items)
}

// certain refuses optional items, for the code that has no rule for them.
func certain(items iter.Seq[value]) iter.Seq[value] {
	return func(yield func(value) bool) {
		for item := range items {
			if item.has(optional) {
				fail("a list whose length depends on a variable is used other than by sum(), len() or count()")
			}
			if !yield(item) {
				return
			}
		}
	}
}

// itemsOf goes through a filtered list, or a sequence that depends on one variable.
func (t *tracer) itemsOf(v value) iter.Seq[value] {
	if v.has(selection) {
		t.charge(len(v.operands))
		return slices.Values(v.operands)
	} else if !v.isTerm() {
		fail("a total has no items to go through")
	}
	lengths := t.term(v.variable, func(index int) value {
		if kind := v.cases[index].kind; kind != tupleKind && kind != listKind && kind != rangeKind {
			fail("a loop goes through a %s that depends on a variable", kind)
		}
		return integer(t.length(v.cases[index]))
	})
	return func(yield func(value) bool) {
		for i, longer := int64(0), comparisonAction(">"); ; i++ {
			t.charge(1)
			var item value
			there := t.act(longer, lengths, integer(i))
			if !t.under(guard{there, true}, func() { item = t.act(indexing, v, integer(i)) }) {
				return
			}
			if t.under(guard{there, false}, func() {}) {
				item = t.onlyIf(there, item)
			}
			if !yield(item) {
				return
			}
		}
	}
}

// comprehend runs a comprehension from one of its clauses on.
func (t *tracer) comprehend(c *comprehension, f *frame, level int, items value, ordered bool, yield func(value) bool) bool {
	clause := c.clauses[level]
	t.comprehensions++
	var filter func(condition value, rest []expression, yield func(value) bool) bool
	filter = func(condition value, rest []expression, yield func(value) bool) bool {
		switch {
		case condition.isSymbol():
			var found []value
			t.under(guard{condition, true}, func() {
				found = slices.Collect(func(yield func(value) bool) { filter(boolean(true), rest, yield) })
			})
			return !slices.ContainsFunc(found, func(item value) bool { return !yield(t.onlyIf(condition, item)) })
		case !condition.truth():
			return true
		case len(rest) > 0:
			return filter(rest[0](f), rest[1:], yield)
		case level+1 < len(c.clauses):
			return t.comprehend(c, f, level+1, c.clauses[level+1].items(f), ordered, yield)
		}
		return yield(c.element(f))
	}
	for next := range t.walkAll(items, ordered) {
		t.charge(c.steps)
		kept, item := next.unwrapped()
		t.under(guard{kept, true}, func() { clause.assign(f, item) })
		if !filter(kept, clause.conditions, yield) {
			return false
		}
	}
	return true
}
