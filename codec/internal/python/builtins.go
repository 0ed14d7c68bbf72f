package python

import (
	"iter"
	"math"
	"slices"
	"sync"
)

var builtins = sync.OnceValue(func() map[string]value {
	return functions(map[string]func(call) value{
		"abs":       absolute,
		"all":       func(c call) value { return boolean(!c.finds(false)) },
		"any":       func(c call) value { return boolean(c.finds(true)) },
		"bool":      func(c call) value { return boolean(c.takes(1, 1)[0].truth()) },
		"dict":      collect(dictKind),
		"divmod":    divmod,
		"enumerate": enumerate,
		"float":     toFloat,
		"int":       toInt,
		"len":       func(c call) value { return integer(c.length(c.takes(1, 1)[0])) },
		"list":      collect(listKind),
		"max":       extreme(1),
		"min":       extreme(-1),
		"pow":       pow,
		"range":     toRange,
		"round":     round,
		"set":       collect(setKind),
		"sorted":    sorted,
		"str":       toStr,
		"sum":       fold(plus, 0),
		"tuple":     collect(tupleKind),
		"zip":       zip,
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
		total := append(c.takes(1, 2), integer(start))[1]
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
	count := append(c.takes(1, 2), integer(0))[1].int()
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

func toStr(c call) value {
	text, ok := c.takes(1, 1)[0].spelling()
	if !ok {
		fail("str() of %s is not supported", text)
	}
	return str(text)
}
