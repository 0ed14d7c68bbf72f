// Package factor is a node's constraints in the form that passes over the graph work on: one function of whole costs
// for each set of variables, and for each of its variables a vector of costs that the variable adds to it.
package factor

import (
	"context"
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// forbidden is the cost of a forbidden cell. Adding table.Infinite, as a vector has for a pruned value, cannot overflow.
	forbidden = table.Infinite - 1
	// allowedBelow parts such sums from all others, whatever negative costs went into them.
	allowedBelow = 1 << 61
	// A factor is spelt out cell by cell if that is small, or takes little more room than its allowed rows.
	smallFactor, denseShare, largestDense = 1 << 16, 8, 1 << 22
)

// Allowed reports whether a cost, or the sum of a cell and some vectors, is not forbidden.
func Allowed(cost int64) bool { return cost < allowedBelow }

// Add returns the sum of two costs, which is table.Infinite if either is forbidden.
func Add(a, b int64) int64 {
	if !Allowed(a) || !Allowed(b) {
		return table.Infinite
	}
	return a + b
}

// Share returns so many 256ths of a cost, rounded towards zero, without overflow.
func Share(cost, parts int64) int64 { return cost/256*parts + cost%256*parts/256 }

// Factor is the sum of all constraints on one set of variables. The nodes of a process share it.
type Factor struct {
	Name      string   // of the first constraint
	Variables []string // sorted
	Sizes     []int
	// Lowest and Highest are its extreme allowed costs, and Rows the number of allowed combinations.
	Lowest, Highest, Rows int64
	Hard                  bool

	source  *Source
	sources []*model.Projection // the one with the fewest rows first
	cells   []int64             // the last variable varies fastest; nil if there would be too many
	offsets []int               // of each variable's vector within the factor's, and then their length
}

// Source makes the factors of the nodes of one process.
type Source struct {
	ctx     context.Context
	scale   model.Scale
	bits    int
	factors map[*model.Constraint]*Factor // by the first of its constraints
	curves  map[*model.Sum]*Curve
	room    []int64
}

// NewSource returns a source of factors in some units. Once ctx has ended, their rows and minima are incomplete.
func NewSource(ctx context.Context, objective dcop.Objective, units codec.Units) *Source {
	return &Source{
		ctx: ctx, scale: model.Scale{Objective: objective, Decimals: int(units.Decimals)}, bits: int(units.Bits),
		factors: map[*model.Constraint]*Factor{}, curves: map[*model.Sum]*Curve{},
	}
}

func (s *Source) units(cost dcop.Cost) int64 {
	if cost.IsForbidden() {
		return forbidden
	}
	return s.scale.Whole(cost) << s.bits
}

func (s *Source) factor(variables []string, sizes []int, constraints []*model.Constraint) *Factor {
	if f := s.factors[constraints[0]]; f != nil {
		return f
	}
	f := &Factor{Name: constraints[0].Name, Variables: variables, Sizes: sizes, source: s, offsets: []int{0}}
	s.factors[constraints[0]] = f
	combinations := 1.0
	for i, size := range sizes {
		f.offsets = append(f.offsets, f.offsets[i]+size)
		combinations *= float64(size)
	}
	for _, c := range constraints {
		f.sources = append(f.sources, c.Projection())
	}
	slices.SortStableFunc(f.sources, func(a, b *model.Projection) int { return int(max(-1, min(1, a.Allowed()-b.Allowed()))) })
	if combinations <= max(smallFactor, min(denseShare*float64(f.sources[0].Allowed()), largestDense)) {
		cells := make([]int64, 0, int(combinations))
		for values := range Combinations(sizes) {
			cells = append(cells, f.At(values))
		}
		f.cells = cells
	}
	f.Lowest, f.Highest = table.Infinite, -table.Infinite
	for _, cost := range f.All() {
		f.Rows, f.Lowest, f.Highest = f.Rows+1, min(f.Lowest, cost), max(f.Highest, cost)
	}
	f.Hard = float64(f.Rows) < combinations
	return f
}

// Combinations yields every combination of values, the last varying fastest. It reuses the slice.
func Combinations(sizes []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		values := make([]int, len(sizes))
		for yield(values) {
			last := len(values) - 1
			for ; last >= 0 && values[last] == sizes[last]-1; last-- {
				values[last] = 0
			}
			if last < 0 {
				return
			}
			values[last]++
		}
	}
}

// At returns the cost of a combination. See [Allowed].
func (f *Factor) At(values []int) (cost int64) {
	if f.cells != nil {
		cell := 0
		for i, size := range f.Sizes {
			cell = cell*size + values[i]
		}
		return f.cells[cell]
	}
	for _, source := range f.sources {
		cost = Add(cost, f.source.units(source.At(values)))
	}
	return min(cost, forbidden)
}

// Exact returns the cost of a combination in the problem's own numbers, from the constraints themselves.
func (f *Factor) Exact(values []int) (cost dcop.Cost) {
	for _, source := range f.sources {
		cost = cost.Add(source.At(values))
	}
	return cost
}

// All yields the allowed combinations with their costs. It reuses the slice.
func (f *Factor) All() iter.Seq2[[]int, int64] {
	const betweenChecks = 1 << 16
	return func(yield func([]int, int64) bool) {
		rows, count := Combinations(f.Sizes), 0
		if f.cells == nil {
			rows = f.sources[0].Rows()
		}
		for values := range rows {
			count++
			if count%betweenChecks == 0 && f.source.ctx.Err() != nil {
				return
			}
			if cost := f.At(values); Allowed(cost) && !yield(values, cost) {
				return
			}
		}
	}
}

// Work is the cells that going through the factor takes.
func (f *Factor) Work() int64 {
	const lookUpCost = 16
	if f.cells != nil && len(f.Sizes) == 2 {
		return int64(len(f.cells))
	}
	return lookUpCost * max(int64(len(f.cells)), f.Rows)
}

// interchangeable reports whether renaming the values, at all variables alike, changes no cost. It tries a swap and a
// rotation, from which every permutation can be made.
func (f *Factor) interchangeable(size int) bool {
	swapped, rotated := make([]int, len(f.Sizes)), make([]int, len(f.Sizes))
	for values, cost := range f.All() {
		for i, value := range values {
			swapped[i], rotated[i] = value, (value+1)%size
			if value < 2 {
				swapped[i] = 1 - value
			}
		}
		if f.At(swapped) != cost || f.At(rotated) != cost {
			return false
		}
	}
	return true
}
