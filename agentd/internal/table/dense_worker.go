package table

// denseWorker computes tiles of a dense join on one core.
type denseWorker[T lane] struct {
	*denseJoin[T]
	extent
	position                []int // the values of the outer dimensions
	beforeTiles, afterTiles stageTiles[T]
	tile, lowests           []T // lowests holds a tile for each value when a marginal is asked for
}

// stageTiles is a stage's input to the kernel at the current tile.
type stageTiles[T lane] struct {
	tiles   [][]T // first one for each gathered table
	starts  []int // where each of those was gathered from
	scalars []T
}

func (j *denseJoin[T]) newWorker() *denseWorker[T] {
	w := &denseWorker[T]{denseJoin: j, extent: emptyExtent(), position: make([]int, len(j.outer)), tile: make([]T, j.padded)}
	w.beforeTiles, w.afterTiles = j.before.newTiles(j.padded), j.after.newTiles(j.padded)
	if j.marginal != nil {
		w.lowests = make([]T, j.last.Size*j.padded)
		fill(w.lowests, ^T(0))
	}
	return w
}

func (st *stage[T]) newTiles(padded int) stageTiles[T] {
	t := stageTiles[T]{scalars: make([]T, st.values)}
	for range st.gathered {
		t.tiles, t.starts = append(t.tiles, make([]T, st.values*padded)), append(t.starts, -1)
	}
	if st.fixed != nil {
		t.tiles = append(t.tiles, st.fixed)
	}
	return t
}

func (w *denseWorker[T]) run(first, end int) {
	for tile := first; tile < end; tile++ {
		w.values(tile, w.position)
		w.load(&w.before, &w.beforeTiles)
		w.load(&w.after, &w.afterTiles)
		if w.lowests != nil {
			w.foldMarginal()
			continue
		}
		foldMin(w.tile, w.beforeTiles.tiles, w.beforeTiles.scalars, T(w.largest))
		if len(w.afterTiles.tiles) > 0 || w.afterTiles.scalars[0] != 0 {
			foldMin(w.tile, append(w.afterTiles.tiles, w.tile), w.afterTiles.scalars, T(w.largest))
		}
		w.store()
	}
}

func (w *denseWorker[T]) load(st *stage[T], t *stageTiles[T]) {
	for i := range st.gathered {
		if start := st.gathered[i].start(w.position); start != t.starts[i] {
			t.starts[i] = start
			gather(t.tiles[i], w.padded, st.gathered[i], start)
		}
	}
	clear(t.scalars)
	for i := range st.scalars {
		o := &st.scalars[i]
		start := o.start(w.position)
		for value, sum := range t.scalars {
			if cost := o.cells.At(start + value); cost < Infinite {
				t.scalars[value] = saturatingAdd(sum, T(cost))
			} else {
				t.scalars[value] = ^T(0)
			}
		}
	}
}

// store writes the finished tile to its place in the result.
func (w *denseWorker[T]) store() {
	tile, target := w.tile[:w.length], w.result[w.target.start(w.position):]
	if offsets := w.target.offsets; offsets == nil || int(offsets[len(tile)-1]) == len(tile)-1 {
		copy(target, tile)
	} else {
		for i, offset := range offsets {
			target[offset] = tile[i]
		}
	}
	fill(w.tile[w.length:], ^T(0))
	lowest, highest, forbidden := extremes(w.tile)
	if allowed := len(w.tile) - forbidden; allowed > 0 {
		w.merge(extent{int64(allowed), int64(lowest), int64(highest)})
	}
}

func (w *denseWorker[T]) foldMarginal() {
	rows := make([][]T, 0, len(w.beforeTiles.tiles)+len(w.afterTiles.tiles))
	for value, scalar := range w.beforeTiles.scalars {
		rows = append(rows[:0], w.afterTiles.tiles...)
		for _, tile := range w.beforeTiles.tiles {
			rows = append(rows, tile[value*w.padded:])
		}
		foldLower(w.lowests[value*w.padded:][:w.padded], rows, []T{saturatingAdd(scalar, w.afterTiles.scalars[0])}, T(w.largest))
	}
}

func (w *denseWorker[T]) lowerMarginal() {
	for value := range w.marginal {
		for _, cost := range w.lowests[value*w.padded:][:w.length] {
			w.marginal[value] = min(w.marginal[value], costOf(cost))
		}
	}
}

// gather fetches one tile of a table, as a run of padded cells for each value of the eliminated variable.
func gather[T lane](tile []T, padded int, o operand, start int) {
	switch o.cells.Width {
	case 1:
		gatherFrom(tile, padded, o.cells.Bytes[start:], o.offsets)
	case 2:
		gatherFrom(tile, padded, view[uint16](o.cells)[start:], o.offsets)
	case 4:
		gatherFrom(tile, padded, view[uint32](o.cells)[start:], o.offsets)
	default:
		gatherFrom(tile, padded, view[uint64](o.cells)[start:], o.offsets)
	}
}

func gatherFrom[T lane, S cell](tile []T, padded int, source []S, offsets []int32) {
	if !gatherQuickly(tile, padded, source, offsets, int(offsets[len(offsets)-1])) {
		gatherPortable(tile, padded, source, offsets)
	}
}
