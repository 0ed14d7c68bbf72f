package table

import (
	"math"
	"slices"
)

const (
	// tileCells keeps a tile, over all values of the eliminated variable, near the size of the first-level cache.
	tileCells = 24 << 10
	// vectorBytes is what the kernel handles in one step. Tiles are padded to it.
	vectorBytes = 128
)

// tiling cuts a dense result into tiles. The block dimensions vary within a tile, and the outer ones between tiles.
type tiling struct {
	block, outer []Dimension
	length       int // cells in a tile
	tiles        int
}

// newTiling takes the last dimensions as the block, since they are contiguous. If the large tables lack some
// dimension, that one spins fastest between tiles, so that their tiles are gathered once and used many times.
func newTiling(s *shape) tiling {
	t := tiling{length: 1}
	// Each table is spread over a whole tile once, and then looked up once for each tile.
	const lookUpCost = 64
	limit := min(tileCells, math.Sqrt(lookUpCost*Combinations(s.kept)*float64(s.last.Size)))
	spinner := chooseSpinner(s)
	for _, dimension := range slices.Backward(s.kept) {
		switch {
		case dimension == spinner:
		case len(t.outer) == 0 && float64(t.length)*float64(dimension.Size)*float64(s.last.Size) <= tileLimit(t.length, limit):
			t.block = append(t.block, dimension)
			t.length *= dimension.Size
		default:
			t.outer = append(t.outer, dimension)
		}
	}
	slices.Reverse(t.block)
	slices.Reverse(t.outer)
	if spinner.Size > 0 {
		t.outer = append(t.outer, spinner)
	}
	t.tiles = int(Combinations(t.outer))
	return t
}

// tileLimit lets a tile outgrow the cache while it is too short to fill the vectors.
func tileLimit(length int, limit float64) float64 {
	if length < vectorBytes/4 {
		return 16 * tileCells
	}
	return limit
}

func chooseSpinner(s *shape) (spinner Dimension) {
	if len(s.kept) < 3 || Combinations(s.kept)*float64(s.last.Size) <= tileCells {
		return Dimension{}
	}
	best := 0.0
	for _, dimension := range s.kept {
		saved := 0.0
		for _, t := range s.tables {
			if len(t.scope) > 2 && place(t.scope, dimension.Variable) < 0 {
				saved += Combinations(t.scope)
			}
		}
		if saved > best {
			spinner, best = dimension, saved
		}
	}
	return spinner
}

// access says where a dense table's cells lie under a tiling.
type access struct {
	offsets []int32 // of a tile's cells from its first, with the farthest last; nil if the table has no block dimension
	strides []int   // of the outer dimensions
	moves   bool    // whether any of those is not zero
}

func (t *tiling) access(scope []Dimension) access {
	a := access{strides: make([]int, len(t.outer))}
	for i, dimension := range t.outer {
		a.strides[i] = strideOf(scope, dimension.Variable)
		a.moves = a.moves || a.strides[i] != 0
	}
	if !slices.ContainsFunc(t.block, func(d Dimension) bool { return place(scope, d.Variable) >= 0 }) {
		return a
	}
	a.offsets = appendOffsets(make([]int32, 0, t.length+vectorBytes), t.block, scope) // the assembly reads whole vectors
	return a
}

// start returns the first cell of the tile at the given values of the outer dimensions.
func (a *access) start(values []int) (cell int) {
	for i, stride := range a.strides {
		cell += stride * values[i]
	}
	return cell
}

// values writes the values that the outer dimensions have in a tile.
func (t *tiling) values(tile int, values []int) {
	for i, dimension := range slices.Backward(t.outer) {
		tile, values[i] = tile/dimension.Size, tile%dimension.Size
	}
}

// strideOf returns the distance between the cells of two successive values, or 0 if scope lacks the variable.
func strideOf(scope []Dimension, variable int) int {
	stride := 1
	for _, dimension := range slices.Backward(scope) {
		if dimension.Variable == variable {
			return stride
		}
		stride *= dimension.Size
	}
	return 0
}
