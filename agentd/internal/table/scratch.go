package table

import "sync"

// A dense result is often made narrower at once, and the next join often has the same shape. So the wide cells are used
// again, while they are still in the cache. Only small ones are kept, since they lie outside the memory budget.
const leastScratch, mostScratch = 32 << 10, 4 << 20

var scratch sync.Pool // of *[]byte

// dirtyCells returns cells that may hold anything.
func dirtyCells(count, width int) Cells {
	if size := count * width; size >= leastScratch && size <= mostScratch {
		if bytes, ok := scratch.Get().(*[]byte); ok && len(*bytes) == size {
			return Cells{width, *bytes}
		}
	}
	return newCells(count, width)
}

// recycle takes cells that nothing refers to any more.
func recycle(c Cells) {
	if bytes := c.Bytes; len(bytes) >= leastScratch && len(bytes) <= mostScratch {
		scratch.Put(&bytes)
	}
}
