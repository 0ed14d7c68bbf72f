package relation

import "slices"

// MaxPairs is the largest matrix that is kept. Pruning leaves larger pairs of domains alone, which is always sound.
const MaxPairs = 1 << 22

// Matrix is the paper's consistency matrix: the pairs of values that two variables may take together.
// A nil *Matrix allows every pair.
type Matrix struct {
	Rows, Columns int
	words         []uint64
}

// Fits reports whether a matrix of this shape is kept.
func Fits(rows, columns int) bool { return int64(rows)*int64(columns) <= MaxPairs }

// NewMatrix returns a matrix that allows nothing.
func NewMatrix(rows, columns int) *Matrix {
	return &Matrix{Rows: rows, Columns: columns, words: make([]uint64, rows*wordsFor(columns))}
}

// Row returns the columns that go with one row. It is a view, not a copy.
func (m *Matrix) Row(row int) Set {
	stride := wordsFor(m.Columns)
	return m.words[row*stride : (row+1)*stride]
}

// Count returns the number of allowed pairs.
func (m *Matrix) Count() int { return Set(m.words).Count() }

// Pairs returns the number of all pairs, and 0 for a nil matrix. They are the constraint checks of [Matrix.Revise].
func (m *Matrix) Pairs() float64 {
	if m == nil {
		return 0
	}
	return float64(m.Rows) * float64(m.Columns)
}

// TimesChecks returns the constraint checks of [Matrix.Times]: one for each allowed pair and each column of other.
func (m *Matrix) TimesChecks(other *Matrix) float64 {
	if m == nil || other == nil || !Fits(m.Rows, other.Columns) {
		return 0
	}
	return float64(m.Count()) * float64(other.Columns)
}

// Transpose returns the same relation seen from the other variable.
func (m *Matrix) Transpose() *Matrix {
	if m == nil {
		return nil
	}
	transposed := NewMatrix(m.Columns, m.Rows)
	for row := range m.Rows {
		for column := range m.Row(row).All() {
			transposed.Row(column).Add(row)
		}
	}
	return transposed
}

// And returns the pairs that both matrices allow. It may return one of them.
func (m *Matrix) And(other *Matrix) *Matrix {
	if m == nil {
		return other
	}
	if other == nil {
		return m
	}
	both := &Matrix{Rows: m.Rows, Columns: m.Columns, words: slices.Clone(m.words)}
	Set(both.words).Keep(other.words)
	return both
}

// Times returns the boolean product: the pairs (a, c) for which some b has (a, b) in m and (b, c) in other.
// It returns nil if either allows everything or the product would not fit.
func (m *Matrix) Times(other *Matrix) *Matrix {
	if m == nil || other == nil || !Fits(m.Rows, other.Columns) {
		return nil
	}
	product := NewMatrix(m.Rows, other.Columns)
	for row := range m.Rows {
		reached := product.Row(row)
		for middle := range m.Row(row).All() {
			for i, word := range other.Row(middle) {
				reached[i] |= word
			}
		}
	}
	return product
}

// Within returns the pairs of m whose values are still live, or nil if that is all pairs of live values.
func (m *Matrix) Within(rows, columns Set) *Matrix {
	if m == nil {
		return nil
	}
	within := NewMatrix(m.Rows, m.Columns)
	for row := range rows.All() {
		copy(within.Row(row), m.Row(row))
		within.Row(row).Keep(columns)
	}
	if within.Count() == rows.Count()*columns.Count() {
		return nil
	}
	return within
}

// Revise removes from rows each value that goes with none of columns, and reports whether there were any.
func (m *Matrix) Revise(rows, columns Set) (changed bool) {
	if m == nil {
		return false
	}
	for row := range rows.All() {
		if !m.Row(row).Meets(columns) {
			rows.Remove(row)
			changed = true
		}
	}
	return changed
}

// Bytes returns the rows one after another, each as [Set.Bytes] writes it. A nil matrix gives nil.
func (m *Matrix) Bytes() []byte {
	if m == nil {
		return nil
	}
	data := make([]byte, 0, m.Rows*bytesFor(m.Columns))
	for row := range m.Rows {
		data = m.Row(row).appendBytes(data, m.Columns)
	}
	return data
}

// ParseMatrix reads what [Matrix.Bytes] writes. It reports false if data is not a matrix of that shape.
func ParseMatrix(data []byte, rows, columns int) (*Matrix, bool) {
	if len(data) == 0 {
		return nil, true
	}
	if rows < 1 || columns < 1 || rows > MaxPairs || columns > MaxPairs || !Fits(rows, columns) || len(data) != rows*bytesFor(columns) {
		return nil, false
	}
	matrix, stride := NewMatrix(rows, columns), bytesFor(columns)
	for row := range rows {
		if !matrix.Row(row).readBytes(data[row*stride:(row+1)*stride], columns) {
			return nil, false
		}
	}
	return matrix, true
}
