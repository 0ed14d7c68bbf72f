package table

import (
	"context"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// checkEvery is how many choices a worker makes between looks at the limits.
	checkEvery = 1 << 12
	// stepsPerRow bounds the choices that a join may make for each row of its limit, dead ends included.
	stepsPerRow = 24
	// branchCount is how many prefixes are wanted to keep all cores evenly busy.
	branchCount = 256
)

// sparseJoin is the part of a sparse join that its workers share.
type sparseJoin struct {
	*walkPlan
	ctx         context.Context
	memory      *loan
	maxRows     float64
	rows, steps atomic.Int64
	failure     atomic.Pointer[error]
	mutex       sync.Mutex // guards marginal
}

// branch is the part of the result below one prefix of values.
type branch struct {
	prefix []int
	levels []level
	cells  Cells
	extent
}

// branchWalker fills branches.
type branchWalker struct {
	*walker
	join    *sparseJoin
	branch  *branch
	lowests []int64 // this worker's share of the marginal
	steps   int
	// What has been reported to the join of the current branch.
	reportedRows, reportedBytes int64
	stopped                     bool
}

func joinSparse(ctx context.Context, plan *walkPlan, rowLimit float64, memory *loan) (*Table, error) {
	j := &sparseJoin{walkPlan: plan, ctx: ctx, memory: memory, maxRows: rowLimit}
	branches := j.split()
	workers := make([]*branchWalker, workersFor(min(Combinations(plan.kept), float64(len(branches)-1)*parallelWork)))
	share(len(workers), len(branches), func(worker, task int) {
		if workers[worker] == nil {
			workers[worker] = &branchWalker{walker: plan.newWalker(), join: j}
		}
		workers[worker].fill(&branches[task])
	})
	if failure := j.failure.Load(); failure != nil {
		return nil, *failure
	}
	return j.assemble(slices.DeleteFunc(branches, func(b branch) bool { return b.rows == 0 })), nil
}

// split returns prefixes of one length, in order. It depends on the join alone, not on the number of cores.
func (j *sparseJoin) split() []branch {
	branches := []branch{{}}
	if Combinations(j.kept) < parallelWork/SparseRowCost {
		return branches
	}
	w := j.newWalker()
	var options []int
	for depth := 0; depth < len(j.kept)/2 && len(branches) < branchCount; depth++ {
		var longer []branch
		for _, b := range branches {
			w.follow(b.prefix)
			options = w.options(depth, options[:0])
			for _, value := range options {
				longer = append(longer, branch{prefix: append(slices.Clip(b.prefix), value)})
			}
		}
		branches = longer
	}
	return branches
}

func (w *walker) follow(prefix []int) {
	for depth, value := range prefix {
		w.choose(depth, value)
	}
}

func (w *branchWalker) fill(b *branch) {
	b.extent = emptyExtent()
	if w.join.failure.Load() != nil {
		return
	}
	b.levels, b.cells.Width = newLevels(w.kept), widthFor(w.largest)
	w.branch, w.reportedRows, w.reportedBytes = b, 0, 0
	if w.marginal != nil && w.lowests == nil {
		w.lowests = slices.Repeat([]int64{Infinite}, len(w.marginal))
	}
	w.follow(b.prefix)
	w.descend(len(b.prefix))
	w.report()
	w.join.mutex.Lock()
	defer w.join.mutex.Unlock()
	for value, cost := range w.lowests {
		w.marginal[value] = min(w.marginal[value], cost)
	}
}

// descend writes all rows below the values chosen so far, and reports whether there were any.
func (w *branchWalker) descend(depth int) (found bool) {
	if depth == len(w.kept) {
		return w.writeRow()
	}
	l := &w.branch.levels[depth]
	for word := range w.fields[depth].words {
		for set := w.candidates(depth, word); set != 0 && !w.stopped; set &= set - 1 {
			w.steps++
			if w.steps == checkEvery {
				w.report()
			}
			if value := 64*word + bits.TrailingZeros64(set); w.choose(depth, value) && w.descend(depth+1) {
				l.mark(value)
				found = true
			}
		}
	}
	if found {
		l.nodes++
	}
	return found
}

func (w *branchWalker) writeRow() bool {
	cost, b := w.lowest(w.lowests), w.branch
	if cost == Infinite || w.lowests != nil {
		return false
	}
	b.cells.Bytes = slices.Grow(b.cells.Bytes, b.cells.Width)[:len(b.cells.Bytes)+b.cells.Width]
	b.cells.set(int(b.rows), cost)
	b.add(cost)
	return true
}

// report charges the join for the work since the last report, and stops the worker if the join has failed.
func (w *branchWalker) report() {
	j, b := w.join, w.branch
	bytes := (&Table{cells: b.cells, levels: b.levels}).Bytes()
	rows, steps := float64(j.rows.Add(b.rows-w.reportedRows)), float64(j.steps.Add(int64(w.steps)))
	var failure error
	switch {
	case rows > j.maxRows || steps > j.maxRows*stepsPerRow:
		failure = ErrTooLarge
	case rows > maxRows || !j.memory.take(float64(Copies*(bytes-w.reportedBytes))):
		failure = ErrMemory
	default:
		failure = j.ctx.Err()
	}
	if failure != nil {
		j.failure.CompareAndSwap(nil, &failure)
	}
	w.steps, w.reportedRows, w.reportedBytes, w.stopped = 0, b.rows, bytes, j.failure.Load() != nil
}

// assemble strings the branches together under a trie of their prefixes.
func (j *sparseJoin) assemble(branches []branch) *Table {
	if len(branches) == 0 {
		return Constant(Infinite)
	}
	depth, e := len(branches[0].prefix), emptyExtent()
	top := newTrieWriter(j.kept, depth)
	for _, b := range branches {
		top.add(b.prefix)
		e.merge(b.extent)
	}
	t := e.start(j.kept)
	t.base += j.base
	t.cells = newCells(int(e.rows), widthFor(t.largest))
	at := 0
	for _, b := range branches {
		t.cells.copyLowered(at, b.cells, e.lowest)
		at += int(b.rows)
	}
	if len(j.kept) == 0 {
		return t
	}
	t.levels = top.finish()
	for i := depth; i < len(j.kept); i++ {
		t.levels = append(t.levels, concatenate(branches, i))
	}
	return t
}

func concatenate(branches []branch, depth int) level {
	whole := level{shift: branches[0].levels[depth].shift}
	for _, b := range branches {
		whole.nodes += b.levels[depth].nodes
	}
	whole.words, whole.nodes = make([]uint64, whole.wordCount()), 0
	for _, b := range branches {
		whole.extend(&b.levels[depth])
	}
	whole.index()
	return whole
}
