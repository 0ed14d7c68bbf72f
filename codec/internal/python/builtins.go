package python

import (
	"iter"
	"math"
	"slices"
	"sync"
)

var builtins = sync.OnceValue(func() map[string]value {
	return functions(map[string]func(call) value{
		"abs":        absolute,
		"all":        func(c call) value { return boolean(!c.finds(false)) },
		"any":        func(c call) value { return boolean(c.finds(true)) },
		"bool":       func(c call) value { return boolean(c.takes(1, 1)[0].truth()) },
		"dict":       collect(dictKind),
		"divmod":     divmod,
		"enumerate":  enumerate,
		"filter":     filter,
		"format":     func(c call) value { return str(c.format(c.takes(1, 2)[0], append(c.arguments, str(""))[1].string())) },
		"isinstance": isInstance,
		"map":        mapItems,
		"print":      discardOutput,
		"repr":       func(c call) value { return str(c.repr(c.takes(1, 1)[0])) },
		"reversed":   reversed,
		"float":      toFloat,
		"int":        toInt,
		"len":        func(c call) value { return integer(c.length(c.takes(1, 1)[0])) },
		"list":       collect(listKind),
		"max":        extreme(1),
		"min":        extreme(-1),
		"pow":        pow,
		"range":      toRange,
		"round":      round,
		"set":        collect(setKind),
		"sorted":     sorted,
		"str":        toStr,
		"sum":        fold(plus, 0),
		"tuple":      collect(tupleKind),
		"zip":        zip,
	})
})

func functions(bodies map[string]func(call) value) map[string]value {
	named := make(map[string]value, len(bodies))
	for name, body := range bodies {
		named[name] = function(name, body)
	}
	return named
}

func (c call) finds(truth bool) bool {
	for item := range c.walk(c.takes(1, 1)[0], false) {
		if item.truth() == truth {
			return true
		}
	}
	return false
}

func collect(kind kind) func(call) value {
	return func(c call) value {
		if given := len(c.arguments) - len(c.keywords); kind == dictKind && c.keywords != nil {
			dict := collect(kind)(call{c.machine, c.name, c.arguments[:given], nil})
			for i, name := range c.keywords {
				c.put(dict, str(name), c.arguments[given+i])
			}
			return dict
		}
		if len(c.takes(0, 1)) == 0 {
			return c.container(kind, nil)
		}
		from := c.arguments[0]
		if kind == dictKind && from.kind == dictKind {
			duplicate := c.container(dictKind, nil)
			for i, k := range from.items {
				c.put(duplicate, k, from.values[i])
			}
			return duplicate
		}
		return c.container(kind, slices.Collect(c.walk(from, kind != setKind)))
	}
}

// fold is sum, and math.prod.
func fold(o operator, start int64) func(call) value {
	return func(c call) value {
		total := c.second("start", integer(start))
		for item := range c.walk(c.arguments[0], !total.isNumber()) {
			if total.kind == strKind {
				fail("%s() cannot join strings", c.name)
			}
			total = c.apply(o, total, item)
		}
		return total
	}
}

// ranking returns what an item is compared by, and whether that is a key function's answer.
func (c *call) ranking() (rank func(value) value, keyed bool) {
	by := c.keyword("key")
	if by.kind <= noneKind {
		return func(item value) value { return item }, false
	}
	m := c.machine
	return func(item value) value { return m.invoke(by, nil, item) }, true
}

func extreme(side int) func(call) value {
	return func(c call) value {
		fallback := c.keyword("default")
		rank, keyed := c.ranking()
		items := slices.Values(c.takes(1, math.MaxInt))
		if len(c.arguments) == 1 {
			items = c.walk(c.arguments[0], keyed)
		}
		best, bestRank := fallback, value{}
		for item := range items {
			if itemRank := rank(item); bestRank.kind == unsetKind || c.order(itemRank, bestRank) == side {
				best, bestRank = item, itemRank
			}
		}
		if best.kind == unsetKind {
			fail("%s() has nothing to choose from", c.name)
		}
		return best
	}
}

func sorted(c call) value {
	direction := 1
	if c.keyword("reverse").truth() {
		direction = -1
	}
	rank, keyed := c.ranking()
	var ranked [][2]value
	for item := range c.walk(c.takes(1, 1)[0], keyed) {
		ranked = append(ranked, [2]value{rank(item), item})
	}
	slices.SortStableFunc(ranked, func(a, b [2]value) int {
		c.charge(hashSteps)
		order := c.order(a[0], b[0])
		if order == unordered {
			fail("sorted() has items that have no order")
		}
		return direction * order
	})
	items := make([]value, len(ranked))
	for i, pair := range ranked {
		items[i] = pair[1]
	}
	return c.container(listKind, items)
}

func toRange(c call) value {
	if bounds := append(c.takes(1, 3), integer(1)); len(c.arguments) > 1 {
		return newRange(bounds[0].int(), bounds[1].int(), bounds[2].int())
	}
	return newRange(0, c.arguments[0].int(), 1)
}

func enumerate(c call) value {
	count := c.second("start", integer(0)).int()
	return c.iterator(func(bool) iter.Seq[value] {
		return func(yield func(value) bool) {
			for item := range c.inOrder(c.arguments[0]) {
				if !yield(c.container(tupleKind, []value{integer(count), item})) {
					return
				}
				count = intOperation(plus, count, 1)
			}
		}
	})
}

func zip(c call) value {
	sources := c.takes(1, math.MaxInt)
	return c.iterator(func(bool) iter.Seq[value] {
		columns, shortest := make([][]value, len(sources)), math.MaxInt
		for i, source := range sources {
			columns[i] = slices.Collect(c.inOrder(source))
			shortest = min(shortest, len(columns[i]))
		}
		rows := make([]value, shortest)
		for i := range rows {
			row := make([]value, len(columns))
			for j, column := range columns {
				row[j] = column[i]
			}
			rows[i] = c.container(tupleKind, row)
		}
		return slices.Values(rows)
	})
}

func toStr(c call) value { return str(c.text(append(c.takes(0, 1), str(""))[0])) }

// discardOutput is print, which changes no cost.
func discardOutput(c call) value {
	for _, name := range []string{"sep", "end", "flush"} {
		c.keyword(name)
	}
	c.takes(0, math.MaxInt)
	return none
}

func mapItems(c call) value {
	change, sources := c.takes(2, math.MaxInt)[0], c.arguments[1:]
	if len(sources) > 1 {
		rows := zip(call{c.machine, c.name, sources, nil})
		return c.lazily(rows, func(row value) (value, bool) { return c.invoke(change, nil, slices.Clone(row.items)...), true })
	}
	return c.lazily(sources[0], func(item value) (value, bool) { return c.invoke(change, nil, item), true })
}

func filter(c call) value {
	test := c.takes(2, 2)[0]
	return c.lazily(c.arguments[1], func(item value) (value, bool) {
		kept := item
		if test != none {
			kept = c.invoke(test, nil, item)
		}
		if kept.isSymbol() {
			return c.tracer.onlyIf(kept, item), true
		}
		return item, kept.truth()
	})
}

func (m *machine) lazily(source value, next func(value) (result value, kept bool)) value {
	return m.iterator(func(ordered bool) iter.Seq[value] {
		return func(yield func(value) bool) {
			m.descend()
			defer func() { m.depth-- }()
			if m.tracer != nil {
				m.tracer.comprehensions++
			}
			for item := range m.walk(source, ordered) {
				if result, kept := next(item); kept && !yield(result) {
					return
				}
			}
		}
	})
}

func reversed(c call) value {
	source := c.takes(1, 1)[0]
	if source.kind == setKind || source.kind == iteratorKind {
		fail("a %s cannot be reversed", source.kind)
	}
	if source.object != nil {
		source.epoch = nil // Python would see later changes, and this copy would not
	}
	items := slices.Collect(c.inOrder(source))
	slices.Reverse(items)
	return c.lazily(c.container(tupleKind, items), func(item value) (value, bool) { return item, true })
}

func isInstance(c call) value {
	subject, types := c.takes(2, 2)[0], c.arguments[1:]
	if types[0].kind == tupleKind {
		types = types[0].items
	}
	if subject.kind == hugeKind {
		subject = integer(0)
	}
	return boolean(slices.ContainsFunc(types, func(t value) bool {
		if t.kind != functionKind || t.home != builtIn || !slices.Contains([]string{"bool", "int", "float", "str", "tuple", "list", "set", "dict", "range"}, t.text) {
			fail("isinstance() needs a type such as int or str")
		}
		return t.text == subject.kind.String() || t.text == "int" && subject.isInt()
	}))
}
