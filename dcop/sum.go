package dcop

import (
	"math"
	"slices"
	"sort"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// MaxSumSpan bounds the totals of a [Sum]: its terms' ranges, each stretched to include 0, may add up to this.
	MaxSumSpan = 1 << 52
	// MaxSumSteps is the most steps that the price of a [Sum] may have.
	MaxSumSteps = 1 << 22
)

// Sum is a constraint whose cost depends only on a total, to which each variable adds an amount. It may have any number
// of variables, since it takes room for each value and not for each combination. [Problem.AddLimit] and [Problem.AddSum]
// are the easy ways to state one.
type Sum struct {
	// Terms has, for each variable of the scope, the amount of each of its values, in any one unit.
	Terms [][]int64
	// Steps prices the totals, in ascending order. The first step also holds below its own start.
	Steps []Step
}

// Step gives a cost to the totals from its own up to that of the next step.
type Step struct {
	From int64
	Cost Cost
}

// NewSumTable returns a table that works out its cells from a sum. The caller must not change the terms afterwards.
func NewSumTable(sum Sum) (*Table, error) {
	t := &Table{sizes: make([]int, len(sum.Terms)), cells: 1}
	var span int64
	for i, amounts := range sum.Terms {
		size := len(amounts)
		if size < 1 || size > MaxDomain {
			return nil, errkind.Errorf(domainSizeKind(size), "a term of a sum cannot have %d values", size)
		}
		span += min(max(slices.Max(amounts), 0), MaxSumSpan+1) - max(min(slices.Min(amounts), 0), -MaxSumSpan-1)
		if span > MaxSumSpan {
			return nil, errkind.Errorf(errPastLimit, "the amounts of a sum add up to more than 2^52 of their smallest unit; use fewer digits")
		}
		t.sizes[i] = size
		if t.cells > math.MaxInt64/int64(size) {
			t.cells = math.MaxInt64
		} else {
			t.cells *= int64(size)
		}
	}
	for i := 1; i < len(sum.Steps); i++ {
		if sum.Steps[i].From <= sum.Steps[i-1].From {
			return nil, errkind.Errorf(ErrInvalidProblem, "the steps of a sum must ascend, but %d follows %d", sum.Steps[i].From, sum.Steps[i-1].From)
		}
	}
	if len(sum.Steps) == 0 {
		return nil, errkind.Errorf(ErrInvalidProblem, "a sum has no step, so no total has a cost")
	}
	lowest, highest := sum.Range()
	steps := slices.Clone(sum.Steps[sum.StepOf(lowest) : sum.StepOf(highest)+1])
	steps[0].From = lowest
	steps = slices.CompactFunc(steps, func(a, b Step) bool { return a.Cost == b.Cost })
	if len(steps) > MaxSumSteps {
		return nil, errkind.Errorf(errPastLimit, "the price of a sum changes at %d totals; the limit is %d", len(steps), MaxSumSteps)
	}
	t.sum = &Sum{Terms: sum.Terms, Steps: steps}
	return t, nil
}

// Sum returns the sum behind a table from [NewSumTable], and nil for any other. The caller must not change it.
// Its steps begin at the lowest total, end by the highest, and each differ from the one before.
//
// Such a table may have far too many cells to go through. Only [Table.Listed] and [Table.Allowed] do that.
func (t *Table) Sum() *Sum { return t.sum }

// Tabulated returns a table with the same cells that has no sum behind it. It fails if that would pass [MaxTableCells].
func (t *Table) Tabulated() (*Table, error) {
	if t.sum == nil {
		return t, nil
	}
	if t.cells > MaxTableCells {
		return nil, errkind.Errorf(errPastLimit, "a sum of %d terms has more than %d combinations, which is the limit of a table", len(t.sizes), MaxTableCells)
	}
	plain := &Table{sizes: t.sizes, cells: t.cells, costs: costColumn{whole: make([]int64, t.cells)}}
	for cell, cost := range t.sum.cells {
		plain.costs.set(int(cell), cost)
	}
	return plain, nil
}

// Range returns the lowest and the highest total.
func (s *Sum) Range() (lowest, highest int64) {
	for _, amounts := range s.Terms {
		lowest, highest = lowest+slices.Min(amounts), highest+slices.Max(amounts)
	}
	return lowest, highest
}

// StepOf returns the index of the step that prices a total.
func (s *Sum) StepOf(total int64) int {
	return max(0, sort.Search(len(s.Steps), func(i int) bool { return s.Steps[i].From > total })-1)
}

// Price returns the cost of a total.
func (s *Sum) Price(total int64) Cost { return s.Steps[s.StepOf(total)].Cost }

// Total returns the total of a combination, given as one index into each domain.
func (s *Sum) Total(indices []int) (total int64) {
	for i, amounts := range s.Terms {
		total += amounts[indices[i]]
	}
	return total
}

// cells yields every cell in order.
func (s *Sum) cells(yield func(int64, Cost) bool) {
	indices := make([]int, len(s.Terms))
	total := s.Total(indices)
	for cell := int64(0); yield(cell, s.Price(total)); cell++ {
		last := len(indices) - 1
		for ; last >= 0 && indices[last] == len(s.Terms[last])-1; last-- {
			total += s.Terms[last][0] - s.Terms[last][indices[last]]
			indices[last] = 0
		}
		if last < 0 {
			return
		}
		indices[last]++
		total += s.Terms[last][indices[last]] - s.Terms[last][indices[last]-1]
	}
}
