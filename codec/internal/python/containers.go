package python

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// key is what a value is looked up by: equal values, such as 1, 1.0 and True, have one key.
type key struct {
	kind kind
	n    int64
	text string
}

// hashSteps is the price of one look-up in a set or a dict.
const hashSteps = 4

func (m *machine) keyOf(v value) key {
	m.charge(hashSteps)
	switch v.kind {
	case noneKind:
		return key{kind: noneKind}
	case boolKind, intKind:
		return key{kind: intKind, n: v.n}
	case floatKind:
		if f := v.float(); f == math.Trunc(f) && -1<<63 <= f && f < 1<<63 {
			return key{kind: intKind, n: int64(f)}
		} else if !math.IsNaN(f) {
			return key{kind: floatKind, n: v.n}
		}
	case strKind:
		m.charge(len(v.text) / 16)
		return key{kind: strKind, text: v.text}
	case tupleKind:
		m.descend()
		var text strings.Builder
		for _, item := range v.items {
			part := m.keyOf(item)
			m.charge(4*hashSteps + len(part.text))
			fmt.Fprintf(&text, "%d %d %d:%s", part.kind, part.n, len(part.text), part.text)
		}
		m.depth--
		return key{kind: tupleKind, text: text.String()}
	}
	text, _ := v.spelling()
	fail("%s cannot be a key or a member of a set", text)
	return key{}
}

// now returns the current epoch. It is made on demand, so that plain arithmetic allocates nothing.
func (m *machine) now() *int {
	if m.epoch == nil {
		m.epoch = new(int)
	}
	return m.epoch
}

// container makes a tuple, list, set or view, or a dict from pairs. It keeps items.
func (m *machine) container(kind kind, items []value) value {
	m.charge(4 + len(items))
	result := value{kind: kind, object: &object{epoch: m.now()}}
	if kind != setKind && kind != dictKind {
		result.items = items
		return result
	}
	result.places = make(map[key]int, len(items))
	for _, item := range items {
		if kind == setKind {
			m.put(result, item, none)
		} else if item.isSequence() && len(item.items) == 2 {
			m.put(result, item.items[0], item.items[1])
		} else {
			fail("a dict is made of pairs, not of a %s", item.kind)
		}
	}
	return result
}

func (m *machine) put(container, k, v value) {
	hashed := m.keyOf(k)
	if place, known := container.places[hashed]; known {
		container.values[place] = v
		return
	}
	container.places[hashed] = len(container.items)
	container.items, container.values = append(container.items, k), append(container.values, v)
}

// pairs returns a dict's items.
func (m *machine) pairs(dict value) []value {
	if dict.kind != dictKind {
		fail("** needs a dict, not a %s", dict.kind)
	}
	items := make([]value, len(dict.items))
	for i := range items {
		items[i] = m.container(tupleKind, []value{dict.items[i], dict.values[i]})
	}
	return items
}

func (m *machine) checkChange(v value) {
	if v.epoch != m.now() && m.tracer != nil {
		fail("a %s is changed in a way that depends on a variable", v.kind)
	} else if v.epoch != m.now() {
		fail("this %s is shared by all cells, so it cannot be changed or used up", v.kind)
	}
}

func (m *machine) iterator(generate func(ordered bool) iter.Seq[value]) value {
	return value{kind: iteratorKind, object: &object{generate: generate, epoch: m.now()}}
}

// inOrder walks over a container for a caller whose answer may depend on the order.
func (m *machine) inOrder(v value) iter.Seq[value] { return m.walk(v, true) }

func (m *machine) walk(v value, ordered bool) iter.Seq[value] {
	if m.tracer != nil {
		return certain(m.walkAll(v, ordered))
	}
	return m.walkAll(v, ordered)
}

// walkAll also yields the optional items of a [tracer].
func (m *machine) walkAll(v value, ordered bool) iter.Seq[value] {
	switch {
	case v.isSymbol():
		return m.tracer.itemsOf(v)
	case v.kind == iteratorKind:
		generate := v.generate
		m.checkChange(v)
		if generate == nil {
			fail("a generator is used twice; make it a list")
		}
		v.generate = nil
		return generate(ordered)
	case v.kind == strKind:
		v = m.characters(v)
	case v.kind == setKind && ordered && len(v.items) > 1:
		fail("the answer would depend on the order of a set; use sorted() or a list")
	case v.kind < strKind || v.kind > iteratorKind:
		fail("a %s has no items to go through", v.kind)
	}
	return func(yield func(value) bool) {
		size := m.length(v)
		for i := int64(0); i < m.length(v); i++ {
			m.charge(1)
			if !yield(v.at(i)) {
				return
			}
			if v.kind != listKind && m.length(v) != size {
				fail("a %s changes size during a loop over it", v.kind)
			}
		}
	}
}

func (m *machine) characters(text value) value {
	m.charge(4 * len(text.text))
	var items []value
	for _, r := range text.text {
		items = append(items, str(string(r)))
	}
	return m.container(tupleKind, items)
}

func (v value) at(i int64) value {
	if v.kind == rangeKind {
		return integer(v.start + i*v.step)
	}
	return v.items[i]
}

func (m *machine) length(v value) int64 {
	switch {
	case v.kind == strKind:
		m.charge(len(v.text) / 4)
		return int64(utf8.RuneCountInString(v.text))
	case v.kind == rangeKind:
		return v.n
	case v.kind < strKind || v.kind > viewKind:
		fail("a %s has no length", v.kind)
	}
	return int64(len(v.items))
}

func (m *machine) index(sequence, k value) int64 {
	size := m.length(sequence)
	if k.int() < -size || k.n >= size {
		fail("the index %d is outside a %s of %d", k.n, sequence.kind, size)
	}
	if k.n < 0 {
		return k.n + size
	}
	return k.n
}

func (m *machine) item(container, k value) value {
	if container.isSymbol() || k.isSymbol() {
		return m.tracer.act(indexing, container, k)
	}
	switch container.kind {
	case dictKind:
		place, found := container.places[m.keyOf(k)]
		if !found {
			text, _ := k.spelling()
			fail("the dict has no key %.40s", text)
		}
		return container.values[place]
	case strKind:
		return m.characters(container).at(m.index(container, k))
	case tupleKind, listKind, rangeKind:
		return container.at(m.index(container, k))
	}
	fail("a %s cannot be indexed", container.kind)
	return none
}

func (m *machine) setItem(container, k, v value) {
	if container.kind != listKind && container.kind != dictKind {
		fail("an item of a %s cannot be assigned to", container.kind)
	}
	m.checkChange(container)
	if container.kind == dictKind {
		m.put(container, k, v)
	} else {
		container.items[m.index(container, k)] = v
	}
}

func (m *machine) slice(sequence, start, stop, stride value) value {
	if sequence.isSymbol() || start.isSymbol() || stop.isSymbol() || stride.isSymbol() {
		return m.tracer.act(slicing, sequence, start, stop, stride)
	}
	if sequence.kind == strKind {
		var text strings.Builder
		for _, character := range m.slice(m.characters(sequence), start, stop, stride).items {
			text.WriteString(character.text)
		}
		return str(text.String())
	}
	if !sequence.isSequence() {
		fail("a %s cannot be sliced here", sequence.kind)
	}
	size, step := int64(len(sequence.items)), int64(1)
	if stride != none {
		step = min(max(stride.int(), -size-1), size+1)
	}
	first, end := int64(0), size
	if step == 0 {
		fail("a slice's step is zero")
	} else if step < 0 {
		first, end = size-1, -1
	}
	bound := func(v value, fallback int64) int64 {
		if v == none {
			return fallback
		}
		if v.int() < 0 {
			v.n += size
		}
		return min(max(v.n, min(first, end)), max(first, end))
	}
	places := newRange(bound(start, first), bound(stop, end), step)
	items := slices.Collect(m.inOrder(places))
	for i, place := range items {
		items[i] = sequence.items[place.n]
	}
	return m.container(sequence.kind, items)
}

func newRange(start, stop, step int64) value {
	if step == 0 {
		fail("a range's step is zero")
	}
	length := intOperation(floorDivide, intOperation(minus, start, stop), step)
	return value{kind: rangeKind, n: max(0, intOperation(minus, 0, length)), object: &object{start: start, step: step}}
}
