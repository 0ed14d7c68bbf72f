package python

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

type comparator func(m *machine, a, b value) bool

// unordered is the order of a pair in which neither is below, equal to or above the other, as with NaN.
const unordered = 2

func comparatorOf(symbol string) comparator {
	switch symbol {
	case "==", "!=":
		wanted := symbol == "=="
		return func(m *machine, a, b value) bool { return m.equal(a, b) == wanted }
	case "in", "not in":
		wanted := symbol == "in"
		return func(m *machine, a, b value) bool { return m.contains(b, a) == wanted }
	case "is", "is not":
		wanted := symbol == "is"
		return func(_ *machine, a, b value) bool {
			if a.kind > boolKind && b.kind > boolKind {
				fail(`"is" works only with None, True and False; write "==" to compare values`)
			}
			return (a == b) == wanted
		}
	}
	side, orEqual := 1, len(symbol) == 2
	if symbol[0] == '<' {
		side = -1
	}
	return func(m *machine, a, b value) bool {
		order := m.order(a, b)
		return order == side || orEqual && order == 0
	}
}

func numberOrder(a, b value) int {
	if a.kind != floatKind && b.kind != floatKind {
		return cmp.Compare(a.n, b.n)
	}
	x, y := a.float(), b.float()
	switch {
	case math.IsNaN(x) || math.IsNaN(y):
		return unordered
	case x != y || a.kind == b.kind:
		return cmp.Compare(x, y)
	case a.kind == floatKind:
		return -numberOrder(b, a)
	case y >= 1<<63: // the int was rounded up to it
		return -1
	}
	return cmp.Compare(a.n, int64(y))
}

// order returns -1, 0, 1 or unordered.
func (m *machine) order(a, b value) int {
	switch {
	case a.isNumber() && b.isNumber():
		return numberOrder(a, b)
	case a.kind != b.kind:
	case a.kind == strKind:
		m.charge(len(a.text) / 16)
		return strings.Compare(a.text, b.text)
	case a.isSequence():
		for i := range min(len(a.items), len(b.items)) {
			if !m.sameItem(a.items[i], b.items[i]) {
				return m.order(a.items[i], b.items[i])
			}
		}
		return cmp.Compare(len(a.items), len(b.items))
	case a.kind == setKind:
		if sizes := cmp.Compare(len(a.items), len(b.items)); sizes <= 0 && m.within(a, b) || sizes > 0 && m.within(b, a) {
			return sizes
		}
		return unordered
	}
	fail("a %s and a %s cannot be ordered", a.kind, b.kind)
	return unordered
}

func (m *machine) within(a, b value) bool {
	return !slices.ContainsFunc(a.items, func(member value) bool { return !m.contains(b, member) })
}

func (m *machine) equal(a, b value) bool {
	switch {
	case a.isNumber() && b.isNumber():
		return numberOrder(a, b) == 0
	case a.kind >= rangeKind || b.kind >= rangeKind:
		fail("a %s and a %s cannot be compared here", a.kind, b.kind)
	case a.kind != b.kind:
		return false
	case a.kind == strKind || a.kind == setKind:
		return m.order(a, b) == 0
	case a.isSequence():
		return slices.EqualFunc(a.items, b.items, m.sameItem)
	case a.kind == dictKind:
		return len(a.items) == len(b.items) && !slices.ContainsFunc(a.items, func(k value) bool {
			return !m.contains(b, k) || !m.sameItem(m.item(a, k), m.item(b, k))
		})
	}
	return true // None
}

// sameItem is equality inside a container, where CPython's answer for NaN depends on which object it is.
func (m *machine) sameItem(a, b value) bool {
	if a.kind == floatKind && b.kind == floatKind && math.IsNaN(a.float()) && math.IsNaN(b.float()) {
		fail("nan cannot be looked for in a container")
	}
	m.charge(1)
	m.descend()
	same := m.equal(a, b)
	m.depth--
	return same
}

func (m *machine) contains(container, v value) bool {
	switch container.kind {
	case strKind:
		m.charge(len(container.text))
		return strings.Contains(container.text, v.string())
	case setKind, dictKind:
		_, found := container.places[m.keyOf(v)]
		return found
	}
	for item := range m.walk(container, false) {
		if m.sameItem(item, v) {
			return true
		}
	}
	return false
}
