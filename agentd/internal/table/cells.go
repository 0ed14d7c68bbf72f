package table

import (
	"math"
	"unsafe"

	"github.com/cecdpop/cecdpop/internal/hugepage"
)

// Infinite is the cost of a forbidden row. Finite costs and their sums stay far enough below it
// that adding one to it cannot overflow.
const Infinite = 1 << 62

// cell is a type in which costs are stored. Its largest value means forbidden.
type cell interface {
	uint8 | uint16 | uint32 | uint64
}

// Cells is a column of costs that are not negative, each Width bytes wide, little-endian.
type Cells struct {
	Width int
	Bytes []byte
}

// widthFor returns the narrowest width that holds largest and still has a value to spare for forbidden.
func widthFor(largest int64) int {
	switch {
	case largest < math.MaxUint8:
		return 1
	case largest < math.MaxUint16:
		return 2
	case largest < math.MaxUint32:
		return 4
	default:
		return 8
	}
}

func newCells(count, width int) Cells { return Cells{width, hugepage.Make(count * width)} }

func forbiddenCells(count, width int) Cells {
	cells := newCells(count, width)
	fill(cells.Bytes, math.MaxUint8)
	return cells
}

// Pack stores costs as narrowly as they allow.
func Pack(costs []int64) Cells { return packAbove(0, costs, widthFor(extentOf(costs).highest)) }

// Holds reports whether c is well formed and has count cells.
func (c Cells) Holds(count int) bool {
	return (c.Width == 1 || c.Width == 2 || c.Width == 4 || c.Width == 8) &&
		len(c.Bytes)%c.Width == 0 && len(c.Bytes)/c.Width == count
}

func (c Cells) count() int { return len(c.Bytes) / c.Width }

// At returns one cost, which is [Infinite] if it is forbidden.
func (c Cells) At(i int) int64 {
	switch c.Width {
	case 1:
		return costOf(c.Bytes[i])
	case 2:
		return costOf(view[uint16](c)[i])
	case 4:
		return costOf(view[uint32](c)[i])
	default:
		return int64(min(view[uint64](c)[i], Infinite))
	}
}

func (c Cells) set(i int, cost int64) {
	if cost >= Infinite {
		cost = -1
	}
	switch c.Width {
	case 1:
		c.Bytes[i] = uint8(cost)
	case 2:
		view[uint16](c)[i] = uint16(cost)
	case 4:
		view[uint32](c)[i] = uint32(cost)
	default:
		view[uint64](c)[i] = uint64(cost)
	}
}

// addTo adds the cells from start on to sums. A forbidden cell makes its sum at least Infinite.
func (c Cells) addTo(sums []int64, start int) {
	switch c.Width {
	case 1:
		addCells(sums, c.Bytes[start:])
	case 2:
		addCells(sums, view[uint16](c)[start:])
	case 4:
		addCells(sums, view[uint32](c)[start:])
	default:
		addCells(sums, view[uint64](c)[start:])
	}
}

func addCells[T cell](sums []int64, cells []T) {
	for i, value := range cells[:len(sums)] {
		sum := sums[i] + int64(value)
		if value == ^T(0) {
			sum = Infinite
		}
		sums[i] = sum
	}
}

// copyLowered writes source's costs less floor into c, from cell start on. The two may be the same column.
func (c Cells) copyLowered(start int, source Cells, floor int64) {
	switch c.Width {
	case 1:
		lowerInto(c.Bytes[start:], source, floor)
	case 2:
		lowerInto(view[uint16](c)[start:], source, floor)
	case 4:
		lowerInto(view[uint32](c)[start:], source, floor)
	default:
		lowerInto(view[uint64](c)[start:], source, floor)
	}
}

func lowerInto[T cell](target []T, source Cells, floor int64) {
	switch source.Width {
	case 1:
		lower(target, source.Bytes, uint8(floor))
	case 2:
		lower(target, view[uint16](source), uint16(floor))
	case 4:
		lower(target, view[uint32](source), uint32(floor))
	default:
		lower(target, view[uint64](source), uint64(floor))
	}
}

func lower[T, S cell](target []T, source []S, floor S) {
	target = target[:len(source)]
	for i, value := range source {
		lowered := T(value - floor)
		if value == ^S(0) {
			lowered = ^T(0)
		}
		target[i] = lowered
	}
}

func costOf[T cell](value T) int64 {
	if value == ^T(0) {
		return Infinite
	}
	return int64(value)
}

// view reads the bytes in place, which is why the engine needs a little-endian machine.
func view[T cell](c Cells) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(c.Bytes))), len(c.Bytes)/sizeOf[T]())
}

func sizeOf[T cell]() int { return int(unsafe.Sizeof(T(0))) }

func fill[T cell | int64](values []T, value T) {
	for i := range values {
		values[i] = value
	}
}
