package table

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// SparseRowCost is how many dense cells take the time and the memory of one sparse row.
	SparseRowCost = 8
	// smallTable is a number of cells below which it is not worth asking which form is better.
	smallTable = 256
	maxRows    = 1<<31 - 2
	// Copies is how often a result is in memory at once: as built, as received from the bus, and as decoded.
	Copies = 3
	// UsualCellBytes is the width of a cell in predictions.
	UsualCellBytes = 2
	// parallelWork is the size of join from which other cores pay for waking them.
	parallelWork = 1 << 18
)

// The ways in which a join can fail, beside its context ending.
var (
	ErrTooLarge = errors.New("the table would pass its limit")
	ErrMemory   = errors.New("the table would pass the memory budget")
)

// Memory is a budget of bytes. It must be safe for concurrent use.
type Memory interface {
	Reserve(bytes int64) bool
	Release(bytes int64)
}

// Join describes a sum of tables.
type Join struct {
	Tables []*Table
	// Limit, if not zero, is the largest result in dense cells. A sparse row counts as [SparseRowCost] cells.
	Limit float64
	// Dense asks for a dense result however many cells are forbidden.
	Dense bool
	// Memory is drawn on while the join runs. It is all given back: the caller accounts for what it keeps.
	Memory Memory
}

// Sum returns the sum of the tables.
func (j Join) Sum(ctx context.Context) (*Table, error) {
	return j.run(ctx, j.shape(false))
}

// Eliminate returns, for each combination of the other variables, the lowest sum over the last variable.
// The joined table itself never exists.
func (j Join) Eliminate(ctx context.Context) (*Table, error) {
	return j.run(ctx, j.shape(true))
}

// Marginal returns the lowest sum for each value of the last variable.
func (j Join) Marginal(ctx context.Context) ([]int64, error) {
	s := j.shape(true)
	s.marginal = make([]int64, s.last.Size)
	fill(s.marginal, Infinite)
	if _, err := j.run(ctx, s); err != nil {
		return nil, err
	}
	for value, cost := range s.marginal {
		if cost < Infinite {
			s.marginal[value] = s.base + cost
		}
	}
	return s.marginal, nil
}

// shape is what both kernels need to know of a join.
type shape struct {
	tables        []*Table
	kept          []Dimension
	last          Dimension // the variable to eliminate; a stand-in of one value if there is none
	base, largest int64     // the sums of the tables' own
	marginal      []int64   // if set, the kernel lowers these and builds no table
}

func (j Join) shape(eliminate bool) *shape {
	s := &shape{tables: j.Tables, kept: Union(j.Tables...), last: Dimension{Variable: math.MaxInt, Size: 1}}
	if count := len(s.kept); eliminate && count > 0 {
		s.kept, s.last = s.kept[:count-1:count-1], s.kept[count-1]
	}
	for _, t := range j.Tables {
		s.base += t.base
		s.largest += t.largest
	}
	return s
}

func (j Join) run(ctx context.Context, s *shape) (*Table, error) {
	if slices.ContainsFunc(s.tables, func(t *Table) bool { return t.rows == 0 }) {
		return Constant(Infinite), nil
	}
	memory := &loan{from: j.Memory}
	defer memory.repay()
	limit := j.Limit
	if limit == 0 {
		limit = math.Inf(1)
	}
	cells, density := Combinations(s.kept), s.density()
	const densityMargin = 16 // tables are seldom independent
	// The dense kernel tries every value in every row. That is wasted where there are many and few fit, as with a running total.
	const manyValues = 64
	wasteful := s.last.Size >= manyValues && density*manyValues/2 < 1 && slices.ContainsFunc(s.tables, (*Table).sparse)
	filled := min(1, density*float64(min(s.last.Size, 4))) // a row of the result needs just one value to be allowed
	switch {
	case cells > limit && (j.Dense || density == 1 || cells*filled*SparseRowCost > limit*densityMargin):
		return nil, ErrTooLarge
	case j.Dense || density == 1:
		return joinDense(ctx, s, memory)
	case cells <= limit && !wasteful && (cells <= smallTable || filled > 0.25):
		if t, err := joinDense(ctx, s, memory); !errors.Is(err, ErrMemory) {
			return t, err
		}
		memory.repay()
	}
	plan := planWalk(s)
	if cells <= limit && wasteful {
		return joinSparse(ctx, plan, math.Inf(1), memory)
	}
	rows := plan.estimateRows()
	if cells <= limit && rows*SparseRowCost > cells {
		if t, err := joinDense(ctx, s, memory); !errors.Is(err, ErrMemory) {
			return t, err
		}
		memory.repay()
	}
	if cells <= limit {
		limit = math.Inf(1) // however the estimate erred, the result is no larger than a dense one
	}
	const estimateMargin = 4
	if rows*SparseRowCost > limit*estimateMargin {
		return nil, ErrTooLarge
	}
	return joinSparse(ctx, plan, limit/SparseRowCost, memory)
}

// density is the share of the joined cells that would be allowed if the tables were independent.
func (s *shape) density() float64 {
	density := 1.0
	for _, t := range s.tables {
		density *= t.Density()
	}
	return density
}

// loan is memory borrowed for the length of one join.
type loan struct {
	from  Memory
	bytes atomic.Int64
}

func (l *loan) take(bytes float64) bool {
	if bytes > math.MaxInt/2 || !l.from.Reserve(int64(bytes)) {
		return false
	}
	l.bytes.Add(int64(bytes))
	return true
}

func (l *loan) repay() { l.from.Release(l.bytes.Swap(0)) }

// workersFor returns how many cores to give to so many units of work.
func workersFor(work float64) int {
	return int(max(1, min(float64(runtime.GOMAXPROCS(0)), work/parallelWork*2)))
}

// share runs do for each task on the given number of workers, and returns when all tasks are done.
func share(workers, tasks int, do func(worker, task int)) {
	var next atomic.Int64
	work := func(worker int) {
		for task := next.Add(1) - 1; task < int64(tasks); task = next.Add(1) - 1 {
			do(worker, int(task))
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(workers, tasks); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
}
