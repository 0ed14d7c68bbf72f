package table

import (
	"math/bits"
	"math/rand/v2"
)

// walker is one core's place in a sparse join. Its state at depth k is that after choosing k values.
type walker struct {
	*walkPlan
	frames []frame
	at     []int // the cursors
}

type frame struct {
	possible []uint64
	cost     int64   // of the tables without the eliminated variable
	sums     []int64 // of the tables with it, for each of its possible values
}

func (p *walkPlan) newWalker() *walker {
	w := &walker{walkPlan: p, frames: make([]frame, len(p.steps)+1), at: make([]int, p.cursors)}
	for depth := range w.frames {
		f := &w.frames[depth]
		f.possible = make([]uint64, len(p.initial))
		if depth == 0 || len(p.steps[depth-1].folds) > 0 {
			f.sums = make([]int64, p.last.Size)
		} else {
			f.sums = w.frames[depth-1].sums
		}
	}
	copy(w.frames[0].possible, p.initial)
	if !w.apply(&p.start, &w.frames[0], &w.frames[0]) {
		clear(w.frames[0].possible)
	}
	return w
}

// candidates returns one word of the values that the variable at depth can still take.
func (w *walker) candidates(depth, word int) uint64 {
	f := &w.fields[depth]
	return w.frames[depth].possible[f.word+word] >> (f.shift & 63) & f.mask
}

// choose gives the variable at depth one of its candidates, and reports whether a row may lie that way.
func (w *walker) choose(depth, value int) bool {
	st, before, after := &w.steps[depth], &w.frames[depth], &w.frames[depth+1]
	masks := w.initial
	if st.pairMasks != nil {
		masks = st.pairMasks[value*len(masks):]
	}
	for i, word := range before.possible {
		after.possible[i] = word & masks[i]
	}
	for _, m := range st.moves {
		if m.level != nil {
			w.at[m.to] = m.level.child(w.at[m.from], value)
		} else {
			w.at[m.to] = w.at[m.from]*w.kept[depth].Size + value
		}
	}
	return w.apply(st, before, after)
}

func (w *walker) apply(st *step, before, after *frame) bool {
	for i := range st.narrows {
		n := &st.narrows[i]
		for word := range n.field.words {
			after.possible[n.field.word+word] &^= (^n.level.branches(w.at[n.cursor], word) & n.field.mask) << (n.field.shift & 63)
		}
	}
	for i, word := range after.possible {
		if lows, tops := w.lows[i], w.tops[i]; (word&lows+lows|word)&tops != tops {
			return false
		}
	}
	after.cost = before.cost
	for i := range st.prices {
		cost := st.prices[i].cells.At(w.at[st.prices[i].cursor])
		if cost == Infinite {
			return false
		}
		after.cost += cost
	}
	return len(st.folds) == 0 || w.fold(st.folds, before, after)
}

// fold adds tables to the sums of the eliminated variable's possible values, and reports whether any is left.
func (w *walker) fold(folds []reading, before, after *frame) (possible bool) {
	f := &w.fields[len(w.steps)]
	for word := range f.words {
	values:
		for set := after.possible[f.word+word] >> (f.shift & 63) & f.mask; set != 0; set &= set - 1 {
			bit := bits.TrailingZeros64(set)
			value := 64*word + bit
			sum := before.sums[value]
			for i := range folds {
				r := &folds[i]
				at := w.at[r.cursor]*w.last.Size + value
				if r.level != nil {
					at = r.level.child(w.at[r.cursor], value)
				}
				cost := r.cells.At(at)
				if cost == Infinite {
					after.possible[f.word+word] &^= 1 << (f.shift + uint(bit))
					continue values
				}
				sum += cost
			}
			after.sums[value], possible = sum, true
		}
	}
	return possible
}

// lowest returns the cost of the row that has been chosen. It lowers marginal, if that is set, on the way.
func (w *walker) lowest(marginal []int64) int64 {
	depth := len(w.steps)
	row, lowest := &w.frames[depth], int64(Infinite)
	for word := range w.fields[depth].words {
		for set := w.candidates(depth, word); set != 0; set &= set - 1 {
			value := 64*word + bits.TrailingZeros64(set)
			cost := row.cost + row.sums[value]
			lowest = min(lowest, cost)
			if marginal != nil {
				marginal[value] = min(marginal[value], cost)
			}
		}
	}
	return lowest
}

// options appends the candidates of the variable at depth that do not fail at once.
func (w *walker) options(depth int, values []int) []int {
	for word := range w.fields[depth].words {
		for set := w.candidates(depth, word); set != 0; set &= set - 1 {
			if value := 64*word + bits.TrailingZeros64(set); w.choose(depth, value) {
				values = append(values, value)
			}
		}
	}
	return values
}

// estimateRows is Knuth's estimate of a search tree: the mean, over random paths, of the product of their branchings.
func (p *walkPlan) estimateRows() float64 {
	const probes = 32
	w, random := p.newWalker(), rand.NewPCG(1, 1) // a fixed seed: the same join must choose the same way everywhere
	var total float64
	var options []int
	for range probes {
		rows := 1.0
		for depth := 0; depth < len(p.steps) && rows > 0; depth++ {
			options = w.options(depth, options[:0])
			if len(options) > 0 {
				w.choose(depth, options[random.Uint64()%uint64(len(options))])
			}
			rows = min(rows, Infinite) * float64(len(options))
		}
		if rows > 0 && w.lowest(nil) < Infinite {
			total += rows
		}
	}
	return total / probes
}
