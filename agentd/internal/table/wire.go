package table

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// Parts is a table taken apart for sending.
type Parts struct {
	Scope               []Dimension
	Base, Largest, Rows int64
	Cells               Cells
	// Levels holds the bits of each level of a sparse table, as little-endian 64-bit words.
	Levels [][]byte
}

// Parts takes the table apart. The cells are shared, not copied.
func (t *Table) Parts() Parts {
	parts := Parts{Scope: t.scope, Base: t.base, Largest: t.largest, Rows: t.rows, Cells: t.cells}
	for i := range t.levels {
		data := make([]byte, 0, 8*len(t.levels[i].words))
		for _, word := range t.levels[i].words {
			data = binary.LittleEndian.AppendUint64(data, word)
		}
		parts.Levels = append(parts.Levels, data)
	}
	return parts
}

// ErrMalformed says that the parts of a table do not fit together.
var ErrMalformed = errors.New("malformed table")

// Assemble puts a table together again, after checking everything that reading it relies on.
// The scope is the caller's own, and is trusted.
func Assemble(parts Parts) (*Table, error) {
	t := &Table{scope: parts.Scope, base: parts.Base, largest: parts.Largest, rows: parts.Rows, cells: parts.Cells}
	combinations := Combinations(t.scope)
	if t.base <= -Infinite || t.base >= Infinite || t.largest < 0 || t.largest >= Infinite || t.rows < 0 || float64(t.rows) > combinations {
		return nil, ErrMalformed
	}
	count := int(min(combinations, maxRows+1))
	if len(parts.Levels) > 0 {
		var ok bool
		count, ok = t.readLevels(parts.Levels)
		if !ok || int64(count) != t.rows {
			return nil, ErrMalformed
		}
	}
	if count > maxRows || !t.cells.Holds(count) {
		return nil, ErrMalformed
	}
	if t.rows == 0 {
		return Constant(Infinite), nil
	}
	return t, nil
}

func (t *Table) readLevels(data [][]byte) (rows int, ok bool) {
	if len(data) != len(t.scope) {
		return 0, false
	}
	t.levels = newLevels(t.scope)
	nodes := 1
	for i := range t.levels {
		l := &t.levels[i]
		l.nodes = nodes
		if int64(nodes)<<l.shift > 8*int64(len(data[i])) || len(data[i]) != 8*l.wordCount() {
			return 0, false
		}
		l.words = make([]uint64, l.wordCount())
		for w := range l.words {
			l.words[w] = binary.LittleEndian.Uint64(data[i][8*w:])
		}
		if !l.inRange(t.scope[i].Size) {
			return 0, false
		}
		nodes = l.index()
	}
	return nodes, true
}

// inRange reports whether every set bit belongs to a node and to a value below size.
func (l *level) inRange(size int) bool {
	stride := 1 << l.shift
	valid := make([]uint64, wordsFor(stride))
	for bit := range 64 * len(valid) {
		if bit%stride < size {
			valid[bit/64] |= 1 << (bit % 64)
		}
	}
	for i, word := range l.words {
		if word&^valid[i&(len(valid)-1)] != 0 {
			return false
		}
	}
	last := len(l.words) - 1
	return last < 0 || 64*last+bits.Len64(l.words[last]) <= l.nodes<<l.shift
}
