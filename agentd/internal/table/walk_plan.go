package table

import "slices"

// A sparse join walks the variables in order, depth first. It keeps the values that are still possible for all
// later variables in one bit vector, which each choice narrows, so that it meets few dead ends.

// maxPairMasks bounds the words spent on turning two-variable tables into masks over that vector.
const maxPairMasks = 1 << 17

// walkPlan is what a sparse join does at each variable. Its workers share it.
type walkPlan struct {
	*shape
	steps   []step // one for each kept variable
	start   step   // what happens before the first choice
	fields  []field
	initial []uint64
	// tops has the top bit of each field of one word, and lows the other bits, to find an empty field in one go.
	tops, lows []uint64
	cursors    int
}

// field is the place of one variable's possible values in the bit vector.
type field struct {
	word, words int
	shift       uint
	mask        uint64
}

type step struct {
	pairMasks []uint64 // for each value, what it leaves of the vector
	moves     []move
	narrows   []narrow
	prices    []reading // tables that end here
	folds     []reading // tables that have only the eliminated variable left
}

// move advances a table's cursor by the chosen value: down its trie, or to a dense table's next offset.
type move struct {
	level    *level
	from, to int
}

// narrow keeps only those values of a later variable that a trie has below its cursor.
type narrow struct {
	level  *level
	cursor int
	field  field
}

type reading struct {
	cells  Cells
	level  *level // the last level, for folding a sparse table
	cursor int
}

func planWalk(s *shape) *walkPlan {
	p := &walkPlan{shape: s, steps: make([]step, len(s.kept)), cursors: 1}
	scope := append(slices.Clone(s.kept), s.last)
	p.layOut(scope)
	values := 0
	for _, dimension := range s.kept {
		values += dimension.Size
	}
	for _, t := range s.tables {
		switch {
		case t.sparse() || !t.forbids():
		case len(t.scope) == 2 && values*len(p.initial) <= maxPairMasks:
			p.addPairMasks(t, scope)
			if t.largest == 0 {
				continue
			}
		case t.cells.count() <= tileCells:
			t = t.toSparse() // a trie can narrow the vector ahead of time
		}
		p.addTable(t, scope)
	}
	return p
}

func (p *walkPlan) layOut(scope []Dimension) {
	used := uint(64)
	for _, dimension := range scope {
		size := uint(dimension.Size)
		f := field{word: len(p.initial) - 1, words: wordsFor(dimension.Size), shift: used, mask: ^uint64(0) >> (64 - min(size, 64))}
		if used+size > 64 {
			f.word, f.shift = len(p.initial), 0
			grown := make([]uint64, f.words)
			p.initial, p.tops, p.lows = append(p.initial, grown...), append(p.tops, grown...), append(p.lows, grown...)
		}
		used = min(f.shift+size, 64)
		for value := range dimension.Size {
			p.initial[f.word+value/64] |= 1 << (f.shift + uint(value%64))
		}
		if f.words == 1 {
			p.tops[f.word] |= 1 << (used - 1)
			p.lows[f.word] |= f.mask >> 1 << f.shift
		}
		p.fields = append(p.fields, f)
	}
}

func (p *walkPlan) addPairMasks(t *Table, scope []Dimension) {
	first, second := t.scope[0], t.scope[1]
	st, f := &p.steps[place(scope, first.Variable)], p.fields[place(scope, second.Variable)]
	if st.pairMasks == nil {
		st.pairMasks = slices.Repeat(p.initial, first.Size)
	}
	for a := range first.Size {
		mask := st.pairMasks[a*len(p.initial):]
		for b := range second.Size {
			if t.cells.At(a*second.Size+b) == Infinite {
				mask[f.word+b/64] &^= 1 << (f.shift + uint(b%64))
			}
		}
	}
}

func (p *walkPlan) addTable(t *Table, scope []Dimension) {
	st, cursor := &p.start, 0 // cursor 0 is always zero: the root of each trie, the first cell of each dense table
	priced := t.largest > 0 || !t.sparse() && t.forbids()
	for i, dimension := range t.scope {
		depth := place(scope, dimension.Variable)
		var l *level
		if t.sparse() {
			l = &t.levels[i]
			st.narrows = append(st.narrows, narrow{l, cursor, p.fields[depth]})
		}
		if i == len(t.scope)-1 && !priced {
			return
		}
		if dimension == p.last {
			st.folds = append(st.folds, reading{t.cells, l, cursor})
			return
		}
		st = &p.steps[depth]
		st.moves = append(st.moves, move{l, cursor, p.cursors})
		cursor = p.cursors
		p.cursors++
	}
	if priced {
		st.prices = append(st.prices, reading{cells: t.cells, cursor: cursor})
	}
}
