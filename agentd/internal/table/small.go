package table

import "slices"

// Most tables of a problem with many agents have a few dozen cells. Tiles, vectors and iterators would cost more than
// the work itself, so these are done in plain loops on the stack. They give the same tables, byte for byte.

// Small is the most cells that such a table or join has.
const Small = smallTable

// FromCosts is [Dense] for costs that are at hand.
func FromCosts(scope []Dimension, costs []int64) *Table {
	e := extentOf(costs)
	if e.rows == 0 {
		return Constant(Infinite)
	}
	t := e.start(scope)
	t.cells = packAbove(e.lowest, costs, widthFor(t.largest))
	return t
}

func extentOf(costs []int64) extent {
	e := emptyExtent()
	for _, cost := range costs {
		if cost < Infinite {
			e.add(cost)
		}
	}
	return e
}

func packAbove(floor int64, costs []int64, width int) Cells {
	cells := newCells(len(costs), width)
	for i, cost := range costs {
		if cost < Infinite {
			cost -= floor
		}
		cells.set(i, cost)
	}
	return cells
}

// appendOffsets appends, for each combination of some dimensions in order, the number of its cell in a table over scope.
// The table may lack some of them, and its others are at their first values.
func appendOffsets(offsets []int32, dimensions, scope []Dimension) []int32 {
	offsets = append(offsets, 0)
	for _, dimension := range slices.Backward(dimensions) {
		stride, inner := strideOf(scope, dimension.Variable), offsets
		for value := 1; value < dimension.Size; value++ {
			for _, offset := range inner {
				offsets = append(offsets, offset+int32(value*stride))
			}
		}
	}
	return offsets
}

// sliceSmall is [Table.Slice] for a dense table, if the free dimensions are small.
func (t *Table) sliceSmall(context []int, free []Dimension) *Table {
	first := 0
	for _, dimension := range t.scope {
		first = first*dimension.Size + max(context[dimension.Variable], 0)
	}
	costs := make([]int64, 0, Small)
	for _, offset := range appendOffsets(make([]int32, 0, Small), free, t.scope) {
		cost := t.cells.At(first + int(offset))
		if cost < Infinite {
			cost += t.base
		}
		costs = append(costs, cost)
	}
	return FromCosts(free, costs)
}

// joinSmall is the dense join, with lanes of some width, if the joined table is small.
func joinSmall(s *shape, laneWidth int) *Table {
	var sums [Small]int64
	values := s.last.Size
	joined, offsets := append(append(make([]Dimension, 0, 16), s.kept...), s.last), make([]int32, 0, Small)
	for _, t := range s.tables {
		t.toDense().cells.addEach(sums[:], appendOffsets(offsets, joined, t.scope))
	}
	lowest := sums[:int(Combinations(s.kept))]
	for cell := range lowest {
		row := sums[cell*values:][:values]
		for value := range s.marginal {
			s.marginal[value] = min(s.marginal[value], row[value])
		}
		lowest[cell] = slices.Min(row)
	}
	e := extentOf(lowest)
	if e.rows == 0 || s.marginal != nil {
		return Constant(Infinite)
	}
	floor, width := e.narrowest(laneWidth)
	return &Table{scope: s.kept, base: s.base + floor, largest: e.highest - floor, rows: e.rows, cells: packAbove(floor, lowest, width)}
}

// addEach adds the cell at each offset to the sum of the same index. A forbidden cell makes its sum [Infinite].
func (c Cells) addEach(sums []int64, offsets []int32) {
	switch c.Width {
	case 1:
		addEach(sums, c.Bytes, offsets)
	case 2:
		addEach(sums, view[uint16](c), offsets)
	case 4:
		addEach(sums, view[uint32](c), offsets)
	default:
		addEach(sums, view[uint64](c), offsets)
	}
}

func addEach[T cell](sums []int64, cells []T, offsets []int32) {
	sums = sums[:len(offsets)]
	for i, offset := range offsets {
		sums[i] = int64(min(uint64(sums[i])+min(uint64(costOf(cells[offset])), Infinite), Infinite))
	}
}
