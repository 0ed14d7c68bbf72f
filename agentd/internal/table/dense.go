package table

import "context"

// lane is a type in which the dense kernel adds.
type lane interface{ uint16 | uint32 | uint64 }

func joinDense(ctx context.Context, s *shape, memory *loan) (*Table, error) {
	switch widthFor(s.largest) {
	case 1, 2:
		return runDense[uint16](ctx, s, memory)
	case 4:
		return runDense[uint32](ctx, s, memory)
	default:
		return runDense[uint64](ctx, s, memory)
	}
}

// denseJoin is the part of a dense join that its workers share.
type denseJoin[T lane] struct {
	*shape
	tiling
	padded int // a tile's length in whole vectors
	// Tables with the eliminated variable are added before taking the lowest, and the others after.
	before, after stage[T]
	result        []T
	target        access
}

// stage is a group of tables that one call of the kernel adds.
type stage[T lane] struct {
	values   int       // of the eliminated variable
	fixed    []T       // the sum of the tables whose tile is always the same
	scalars  []operand // tables that are constant within a tile
	gathered []operand // tables whose tile must be fetched whenever it moves
}

type operand struct {
	cells Cells
	access
}

func runDense[T lane](ctx context.Context, s *shape, memory *loan) (*Table, error) {
	cells := Combinations(s.kept)
	if cells > maxRows || !memory.take(denseBytes[T](s)) {
		return nil, ErrMemory
	}
	if cells*float64(s.last.Size) <= Small {
		return joinSmall(s, sizeOf[T]()), nil
	}
	j := newDenseJoin[T](s)
	var output Cells
	if s.marginal == nil {
		output = dirtyCells(int(cells), sizeOf[T]())
		j.result, j.target = view[T](output), j.access(s.kept)
	}
	workers := make([]*denseWorker[T], min(workersFor(cells*float64(s.last.Size)), j.tiles))
	tilesInTask := j.tilesInTask()
	share(len(workers), (j.tiles+tilesInTask-1)/tilesInTask, func(worker, task int) {
		if workers[worker] == nil {
			workers[worker] = j.newWorker()
		}
		if ctx.Err() == nil {
			workers[worker].run(task*tilesInTask, min(j.tiles, (task+1)*tilesInTask))
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	e := emptyExtent()
	for _, worker := range workers {
		if worker != nil {
			e.merge(worker.extent)
			worker.lowerMarginal()
		}
	}
	if e.rows == 0 {
		return Constant(Infinite), nil
	}
	return finishDense(s, output, e), nil
}

// denseBytes is the memory for the result and for dense copies of sparse inputs.
func denseBytes[T lane](s *shape) (bytes float64) {
	if s.marginal == nil {
		bytes = Combinations(s.kept) * float64(Copies*sizeOf[T]())
	}
	for _, t := range s.tables {
		if t.sparse() {
			bytes += Combinations(t.scope) * float64(t.cells.Width)
		}
		if Combinations(t.scope) > maxRows {
			return Infinite
		}
	}
	return bytes
}

func newDenseJoin[T lane](s *shape) *denseJoin[T] {
	j := &denseJoin[T]{shape: s, tiling: newTiling(s)}
	lanes := vectorBytes / sizeOf[T]()
	j.padded = (j.length + lanes - 1) / lanes * lanes
	j.before.values, j.after.values = s.last.Size, 1
	for _, t := range s.tables {
		st := &j.after
		if t.Ends(s.last.Variable) {
			st = &j.before
		}
		switch o := (operand{withSlack(t.toDense().cells), j.access(t.scope)}); {
		case o.offsets == nil:
			st.scalars = append(st.scalars, o)
		case o.moves:
			st.gathered = append(st.gathered, o)
		default:
			j.addFixed(st, o)
		}
	}
	return j
}

// withSlack lets the assembly, which reads eight cells at a time, reach the last rows of a small table.
func withSlack(c Cells) Cells {
	if len(c.Bytes) > tileCells {
		return c
	}
	longer := newCells(c.count()+8, c.Width)
	copy(longer.Bytes, c.Bytes)
	return longer
}

func (j *denseJoin[T]) addFixed(st *stage[T], o operand) {
	tile := make([]T, st.values*j.padded)
	gather(tile, j.padded, o, 0)
	if st.fixed != nil {
		foldMin(tile, [][]T{tile, st.fixed}, []T{0}, T(j.largest))
	}
	st.fixed = tile
}

// tilesInTask keeps the tiles that share gathered input together, and tasks short enough to stop promptly.
func (j *denseJoin[T]) tilesInTask() int {
	if len(j.outer) < 2 {
		return 1
	}
	spin := j.outer[len(j.outer)-1].Size
	return spin * max(1, parallelWork/2/(spin*j.length*j.last.Size))
}

// narrowest says how to store a result from lanes of some width. The lowest cost is subtracted where that makes cells
// narrower, or keeps later sums in narrow lanes.
func (e extent) narrowest(laneWidth int) (floor int64, width int) {
	width = widthFor(e.highest - e.lowest)
	if width == laneWidth && e.lowest <= e.highest-e.lowest {
		return 0, width
	}
	return e.lowest, width
}

func finishDense(s *shape, cells Cells, e extent) *Table {
	t := &Table{scope: s.kept, base: s.base, largest: e.highest, rows: e.rows, cells: cells}
	floor, width := e.narrowest(cells.Width)
	if floor == 0 && width == cells.Width {
		return t
	}
	if width < cells.Width {
		t.cells = newCells(cells.count(), width)
		defer recycle(cells)
	}
	const chunk = parallelWork / 4
	share(workersFor(float64(cells.count())), (cells.count()+chunk-1)/chunk, func(_, task int) {
		part := cells.Bytes[task*chunk*cells.Width : min(len(cells.Bytes), (task+1)*chunk*cells.Width)]
		t.cells.copyLowered(task*chunk, Cells{cells.Width, part}, floor)
	})
	t.base, t.largest = t.base+floor, t.largest-floor
	return t
}
