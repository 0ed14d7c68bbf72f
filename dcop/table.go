package dcop

import (
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// MaxTableCells is the most cells that a table may allow. A table whose default is [Forbidden]
	// may span more, up to 2^62, since only its listed cells count.
	MaxTableCells = 1 << 26

	maxSparseSpan = 1 << 62
	// A table lists its cells one by one until they are this share of all, so its memory follows its file's size.
	denseShare = 3
)

// Table gives a cost to each combination of values. Cells are numbered in row-major order: the last
// variable of the scope varies fastest. Build one with [NewTable] or [NewSumTable].
// It never changes, so constraints may share it.
type Table struct {
	sizes    []int
	cells    int64
	fallback Cost
	listed   []int64 // ascending cell numbers; nil when costs holds every cell
	costs    costColumn
	sum      *Sum // if set, it takes the place of the cells
}

// Sizes returns the domain size of each dimension. The caller must not change it.
func (t *Table) Sizes() []int { return t.sizes }

// Cells returns the number of combinations, or math.MaxInt64 if a sum has more.
func (t *Table) Cells() int64 { return t.cells }

// Default returns the cost of the cells that [Table.Listed] leaves out.
func (t *Table) Default() Cost { return t.fallback }

// Listed yields, in ascending order, the cells whose cost is not the default.
func (t *Table) Listed() iter.Seq2[int64, Cost] {
	if t.sum != nil {
		return t.sumCellsExcept(t.fallback)
	}
	return func(yield func(int64, Cost) bool) {
		for i := range t.costs.whole {
			cell, cost := int64(i), t.costs.at(i)
			if t.listed != nil {
				cell = t.listed[i]
			}
			if cost != t.fallback && !yield(cell, cost) {
				return
			}
		}
	}
}

// Allowed yields, in ascending order, the cells that are not forbidden.
func (t *Table) Allowed() iter.Seq2[int64, Cost] {
	if t.sum != nil {
		return t.sumCellsExcept(Forbidden())
	}
	if t.fallback.IsForbidden() {
		return t.Listed()
	}
	return func(yield func(int64, Cost) bool) {
		next := 0
		for cell := range t.cells {
			cost := t.fallback
			if t.listed == nil || next < len(t.listed) && t.listed[next] == cell {
				cost = t.costs.at(next)
				next++
			}
			if !cost.IsForbidden() && !yield(cell, cost) {
				return
			}
		}
	}
}

func (t *Table) sumCellsExcept(unwanted Cost) iter.Seq2[int64, Cost] {
	return func(yield func(int64, Cost) bool) {
		for cell, cost := range t.sum.cells {
			if cost != unwanted && !yield(cell, cost) {
				return
			}
		}
	}
}

// Costs yields every cost that some cell has, [Forbidden] included, at least once. For a sum it yields the cost of
// each step, also of one whose totals no combination has.
func (t *Table) Costs() iter.Seq[Cost] {
	return func(yield func(Cost) bool) {
		if t.sum != nil {
			for _, step := range t.sum.Steps {
				if !yield(step.Cost) {
					return
				}
			}
			return
		}
		if int64(len(t.costs.whole)) < t.cells && !yield(t.fallback) {
			return
		}
		for i := range t.costs.whole {
			if !yield(t.costs.at(i)) {
				return
			}
		}
	}
}

// At returns the cost of a combination, given as one index into each domain.
func (t *Table) At(indices ...int) Cost {
	if t.sum != nil {
		return t.sum.Price(t.sum.Total(indices))
	}
	cell := cellNumber(t.sizes, indices)
	if t.listed == nil {
		return t.costs.at(int(cell))
	}
	if i, found := slices.BinarySearch(t.listed, cell); found {
		return t.costs.at(i)
	}
	return t.fallback
}

// Indices writes the combination that a cell number stands for into indices, one for each dimension.
func (t *Table) Indices(cell int64, indices []int) {
	for i, size := range slices.Backward(t.sizes) {
		cell, indices[i] = cell/int64(size), int(cell%int64(size))
	}
}

func cellNumber(sizes, indices []int) (cell int64) {
	for i, size := range sizes {
		cell = cell*int64(size) + int64(indices[i])
	}
	return cell
}

// TableBuilder collects the cells of a [Table].
type TableBuilder struct {
	table     Table
	unordered bool
}

// NewTable starts a table over domains of the given sizes in which every cell costs fallback.
// It fails if the table would pass [MaxTableCells].
func NewTable(sizes []int, fallback Cost) (*TableBuilder, error) {
	limit := int64(MaxTableCells)
	if fallback.IsForbidden() {
		limit = maxSparseSpan
	}
	cells := int64(1)
	for _, size := range sizes {
		if size < 1 {
			return nil, errkind.Errorf(domainSizeKind(size), "a table cannot span a domain of %d values", size)
		}
		if cells > limit/int64(size) {
			return nil, errkind.Errorf(errPastLimit, "a table over domains of sizes %v passes the limit of %d cells; split the constraint into smaller ones", sizes, limit)
		}
		cells *= int64(size)
	}
	return &TableBuilder{table: Table{sizes: slices.Clone(sizes), cells: cells, fallback: fallback, listed: []int64{}}}, nil
}

// Expect makes room for count calls of Set. It is optional, and count should be one that the input can back.
func (b *TableBuilder) Expect(count int) {
	if t := &b.table; t.listed != nil && int64(count)*denseShare >= t.cells {
		b.makeDense()
	} else if t.listed != nil {
		t.listed, t.costs.whole = slices.Grow(t.listed, count), slices.Grow(t.costs.whole, count)
	}
}

// Set prices a combination, given as one index into each domain. The last call for a cell wins.
func (b *TableBuilder) Set(indices []int, cost Cost) {
	b.SetCell(cellNumber(b.table.sizes, indices), cost)
}

// SetCell prices a cell by its number.
func (b *TableBuilder) SetCell(cell int64, cost Cost) {
	t := &b.table
	if t.listed != nil && int64(len(t.listed)+1)*denseShare >= t.cells {
		b.makeDense()
	}
	if t.listed == nil {
		t.costs.set(int(cell), cost)
		return
	}
	b.unordered = b.unordered || len(t.listed) > 0 && cell <= t.listed[len(t.listed)-1]
	t.listed = append(t.listed, cell)
	t.costs.add(cost)
}

// Table returns the finished table. The builder must not be used again.
func (b *TableBuilder) Table() *Table {
	if b.table.listed != nil && b.unordered {
		b.sortListed()
	}
	return &b.table
}

func (b *TableBuilder) makeDense() {
	t := &b.table
	dense := costColumn{whole: make([]int64, t.cells)}
	if t.fallback != (Cost{}) {
		for i := range dense.whole {
			dense.set(i, t.fallback)
		}
	}
	for i, cell := range t.listed {
		dense.set(int(cell), t.costs.at(i))
	}
	t.listed, t.costs = nil, dense
}

func (b *TableBuilder) sortListed() {
	t := &b.table
	order := make([]int, len(t.listed))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		if t.listed[i] == t.listed[j] {
			return j - i // the last call first, so that compacting keeps it
		}
		return int(max(-1, min(1, t.listed[i]-t.listed[j])))
	})
	order = slices.CompactFunc(order, func(i, j int) bool { return t.listed[i] == t.listed[j] })
	listed, costs := make([]int64, len(order)), costColumn{whole: make([]int64, len(order))}
	for i, from := range order {
		listed[i] = t.listed[from]
		costs.set(i, t.costs.at(from))
	}
	t.listed, t.costs = listed, costs
}

// costColumn stores costs in 8 bytes each until one has a fraction.
type costColumn struct {
	whole, fraction []int64
}

func (c *costColumn) at(i int) Cost {
	if c.fraction == nil {
		return Cost{whole: c.whole[i]}
	}
	return Cost{c.whole[i], c.fraction[i]}
}

func (c *costColumn) set(i int, cost Cost) {
	c.whole[i] = cost.whole
	if c.fraction == nil && cost.fraction != 0 {
		c.fraction = make([]int64, len(c.whole))
	}
	if c.fraction != nil {
		c.fraction[i] = cost.fraction
	}
}

func (c *costColumn) add(cost Cost) {
	c.whole = append(c.whole, 0)
	if c.fraction != nil {
		c.fraction = append(c.fraction, 0)
	}
	c.set(len(c.whole)-1, cost)
}
