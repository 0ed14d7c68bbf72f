package table

import (
	"iter"
	"math/bits"
	"slices"
)

// Rows yields allowed combinations in ascending order, as one value for each dimension, with their costs.
// It may reuse the slice, and it can be run more than once.
type Rows = iter.Seq2[[]int, int64]

// extent is the number and the range of a table's allowed costs.
type extent struct {
	rows            int64
	lowest, highest int64
}

func emptyExtent() extent { return extent{lowest: Infinite, highest: -Infinite} }

func (e *extent) add(cost int64) {
	e.rows++
	e.lowest, e.highest = min(e.lowest, cost), max(e.highest, cost)
}

func (e *extent) merge(other extent) {
	e.rows += other.rows
	e.lowest, e.highest = min(e.lowest, other.lowest), max(e.highest, other.highest)
}

func measure(rows Rows) extent {
	e := emptyExtent()
	for _, cost := range rows {
		e.add(cost)
	}
	return e
}

// start returns a table with no cells yet for costs of this extent.
func (e extent) start(scope []Dimension) *Table {
	return &Table{scope: scope, base: e.lowest, largest: e.highest - e.lowest, rows: e.rows}
}

// Dense builds a table from the cost of every combination, in order.
func Dense(scope []Dimension, costs iter.Seq[int64]) *Table {
	e := emptyExtent()
	for cost := range costs {
		if cost < Infinite {
			e.add(cost)
		}
	}
	if e.rows == 0 {
		return Constant(Infinite)
	}
	t := e.start(scope)
	t.cells = forbiddenCells(int(Combinations(scope)), widthFor(t.largest))
	at := 0
	for cost := range costs {
		if cost < Infinite {
			t.cells.set(at, cost-t.base)
		}
		at++
	}
	return t
}

// Build builds a table from its allowed rows, in the form that suits their number.
func Build(scope []Dimension, rows Rows) *Table {
	switch e := measure(rows); {
	case e.rows == 0:
		return Constant(Infinite)
	case Combinations(scope) <= max(smallTable, float64(e.rows)*SparseRowCost):
		return buildDense(scope, rows, e)
	default:
		return buildSparse(scope, rows, e)
	}
}

// BuildBytes returns about the most memory that [Build] takes for so many rows, if cells have their usual width.
// A node of a trie has a bit for every value, so over large domains it can far outweigh its rows.
func BuildBytes(scope []Dimension, rows float64) float64 {
	const bytesPerBit = 12.0 / 64
	if cells := Combinations(scope); cells <= max(smallTable, rows*SparseRowCost) {
		return cells * UsualCellBytes
	}
	bytes := rows * UsualCellBytes
	for depth, dimension := range scope {
		bytes += min(rows, Combinations(scope[:depth])) * float64(int(1)<<newLevel(dimension.Size).shift) * bytesPerBit
	}
	return bytes
}

func buildDense(scope []Dimension, rows Rows, e extent) *Table {
	t := e.start(scope)
	t.cells = forbiddenCells(int(Combinations(scope)), widthFor(t.largest))
	for values, cost := range rows {
		at := 0
		for i, dimension := range scope {
			at = at*dimension.Size + values[i]
		}
		t.cells.set(at, cost-t.base)
	}
	return t
}

func buildSparse(scope []Dimension, rows Rows, e extent) *Table {
	t := e.start(scope)
	t.cells = newCells(int(e.rows), widthFor(t.largest))
	writer := newTrieWriter(scope, len(scope))
	at := 0
	for values, cost := range rows {
		writer.add(values)
		t.cells.set(at, cost-t.base)
		at++
	}
	t.levels = writer.finish()
	return t
}

// trieWriter writes the first levels of a trie from paths that come in ascending order.
type trieWriter struct {
	levels   []level
	previous []int
	started  bool
}

func newTrieWriter(scope []Dimension, depth int) *trieWriter {
	return &trieWriter{levels: newLevels(scope[:depth]), previous: make([]int, depth)}
}

func newLevels(scope []Dimension) []level {
	levels := make([]level, len(scope))
	for i, dimension := range scope {
		levels[i] = newLevel(dimension.Size)
	}
	return levels
}

func (w *trieWriter) add(path []int) {
	fork := 0
	for w.started && w.previous[fork] == path[fork] {
		fork++
	}
	for i := fork; i < len(w.levels); i++ {
		if w.started && i > fork {
			w.levels[i].nodes++
		}
		w.levels[i].mark(path[i])
	}
	copy(w.previous, path)
	w.started = true
}

func (w *trieWriter) finish() []level {
	for i := range w.levels {
		w.levels[i].nodes++
		w.levels[i].index()
	}
	return w.levels
}

// Free stands, in a context, for a variable that is not fixed.
const Free = -1

// Slice fixes some variables and returns the table over the others. Pins are indexed by variable number.
func (t *Table) Slice(context []int) *Table {
	fixed := func(d Dimension) bool { return context[d.Variable] != Free }
	if !slices.ContainsFunc(t.scope, fixed) {
		return t
	}
	free := slices.DeleteFunc(slices.Clone(t.scope), fixed)
	if !t.sparse() && Combinations(free) <= Small {
		return t.sliceSmall(context, free)
	}
	return Build(free, t.matching(context))
}

func (t *Table) extent() extent { return extent{t.rows, t.base, t.base + t.largest} }

// toDense and toSparse keep the base, which a join has already added up.
func (t *Table) toDense() *Table {
	if !t.sparse() {
		return t
	}
	return buildDense(t.scope, t.matching(nil), t.extent())
}

func (t *Table) toSparse() *Table {
	if t.sparse() || len(t.scope) == 0 {
		return t
	}
	rows, e := t.matching(nil), t.extent()
	e.rows = measure(rows).rows // counted afresh, since a peer may have stated it
	return buildSparse(t.scope, rows, e)
}

// matching yields the rows that agree with a context, without the fixed dimensions. A nil context fixes nothing.
func (t *Table) matching(context []int) Rows {
	return func(yield func([]int, int64) bool) {
		t.visit(context, 0, 0, make([]int, 0, len(t.scope)), yield)
	}
}

func (t *Table) visit(context []int, depth, at int, path []int, yield func([]int, int64) bool) bool {
	if depth == len(t.scope) {
		cost := t.cells.At(at)
		return cost >= Infinite || yield(path, t.base+cost)
	}
	dimension := t.scope[depth]
	if context != nil && context[dimension.Variable] != Free {
		value := context[dimension.Variable]
		if !t.sparse() {
			return t.visit(context, depth+1, at*dimension.Size+value, path, yield)
		}
		return !t.levels[depth].has(at, value) || t.visit(context, depth+1, t.levels[depth].child(at, value), path, yield)
	}
	if !t.sparse() {
		for value := range dimension.Size {
			if !t.visit(context, depth+1, at*dimension.Size+value, append(path, value), yield) {
				return false
			}
		}
		return true
	}
	level := &t.levels[depth]
	next := level.child(at, 0)
	for word := range wordsFor(dimension.Size) {
		for set := level.branches(at, word); set != 0; set &= set - 1 {
			if !t.visit(context, depth+1, next, append(path, 64*word+bits.TrailingZeros64(set)), yield) {
				return false
			}
			next++
		}
	}
	return true
}

func wordsFor(size int) int { return (size + 63) / 64 }
