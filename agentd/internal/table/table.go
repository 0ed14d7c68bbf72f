// Package table joins cost tables and projects variables out of them.
//
// A table is dense, with a cell for each combination, or sparse, with a trie of the allowed rows.
// [Join] picks the form, and with it the kernel, table by table. All costs are whole numbers and lower is better.
//
// All tables of a join order their variables alike, with the eliminated one last. Cells are stored above a base, in
// 1, 2, 4 or 8 bytes as their range needs. The form follows from the inputs' densities and, in doubt, from random probes
// with a fixed seed: sparse if fewer than one cell in [SparseRowCost] would be allowed.
//
// A dense join projects in the same pass, so the joined table never exists. The result is cut into tiles that fit the
// cache, and the cores share them. For each tile the inputs are transposed into one run for each value of the eliminated
// variable. A kernel then adds the runs and takes the minimum, in lanes of 16, 32 or 64 bits with saturating sums.
// It is assembly on amd64 with AVX2 and on arm64. Elsewhere, and with the build tag purego, it packs lanes into words.
//
// A sparse join walks the variables depth first, and keeps the values that all later ones can still take in one bit
// vector, which each choice narrows. The cores share the prefixes.
package table

import "slices"

// Dimension is one variable of a table.
type Dimension struct {
	// Variable is the caller's number for it. Dimensions are in ascending order, and the last varies fastest.
	Variable int
	Size     int
}

// Table gives a cost to each combination of values. It never changes once built.
type Table struct {
	scope   []Dimension
	base    int64 // is added to every cell
	largest int64 // no allowed cell is above it
	rows    int64 // the allowed combinations
	cells   Cells
	levels  []level // nil if dense
}

// Constant returns a table over no variables. A cost of [Infinite] forbids everything.
func Constant(cost int64) *Table {
	if cost >= Infinite {
		return &Table{cells: forbiddenCells(1, 1)}
	}
	return &Table{base: cost, rows: 1, cells: newCells(1, 1)}
}

// Scope returns the table's dimensions. The caller must not change them.
func (t *Table) Scope() []Dimension { return t.scope }

// Rows returns the number of allowed combinations.
func (t *Table) Rows() int64 { return t.rows }

// Density returns the share of combinations that are allowed.
func (t *Table) Density() float64 { return float64(t.rows) / Combinations(t.scope) }

// Spread returns a bound on the difference between two allowed costs.
func (t *Table) Spread() int64 { return t.largest }

// Bytes returns the memory that the table holds.
func (t *Table) Bytes() int64 {
	bytes := int64(len(t.cells.Bytes))
	for i := range t.levels {
		bytes += int64(len(t.levels[i].words)) * 12
	}
	return bytes
}

// Ends reports whether variable is the table's last dimension.
func (t *Table) Ends(variable int) bool {
	return len(t.scope) > 0 && t.scope[len(t.scope)-1].Variable == variable
}

// At returns the cost of a combination. Values are indexed by variable number.
func (t *Table) At(values []int) int64 {
	at := 0
	for i, dimension := range t.scope {
		switch value := values[dimension.Variable]; {
		case t.levels == nil:
			at = at*dimension.Size + value
		case t.levels[i].has(at, value):
			at = t.levels[i].child(at, value)
		default:
			return Infinite
		}
	}
	if cost := t.cells.At(at); cost < Infinite {
		return t.base + cost
	}
	return Infinite
}

// Row is [Table.At] for values that are given in the order of the table's own scope.
func (t *Table) Row(values []int) int64 {
	own := Table{scope: make([]Dimension, len(t.scope)), base: t.base, cells: t.cells, levels: t.levels}
	for i, dimension := range t.scope {
		own.scope[i] = Dimension{Variable: i, Size: dimension.Size}
	}
	return own.At(values)
}

func (t *Table) sparse() bool { return t.levels != nil }

// forbids reports whether some combination is forbidden.
func (t *Table) forbids() bool { return t.Density() < 1 }

// Combinations returns the number of cells that a dense table over scope has.
func Combinations(scope []Dimension) float64 {
	product := 1.0
	for _, dimension := range scope {
		product *= float64(dimension.Size)
	}
	return product
}

// Union returns the dimensions of all the tables. The caller must not change them.
func Union(tables ...*Table) []Dimension {
	var union []Dimension
	for _, t := range tables {
		if Covers(t.scope, union) {
			union = slices.Clip(t.scope)
		} else if !Covers(union, t.scope) {
			union = Merge(union, t.scope)
		}
	}
	return union
}

// Merge returns the dimensions that are in either scope.
func Merge(a, b []Dimension) []Dimension {
	merged := slices.Concat(a, b)
	slices.SortFunc(merged, func(x, y Dimension) int { return x.Variable - y.Variable })
	return slices.Compact(merged)
}

// Covers reports whether outer has every dimension of inner.
func Covers(outer, inner []Dimension) bool {
	for _, dimension := range outer {
		if len(inner) > 0 && inner[0].Variable == dimension.Variable {
			inner = inner[1:]
		}
	}
	return len(inner) == 0
}

// place returns the index of a variable within a scope, or -1.
func place(scope []Dimension, variable int) int {
	return slices.IndexFunc(scope, func(d Dimension) bool { return d.Variable == variable })
}
