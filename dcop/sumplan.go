package dcop

import (
	"cmp"
	"container/heap"
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/cecdpop/cecdpop/internal/ordering"
)

const (
	// SmallSum is the most cells of a sum that is always taken as a table, and TableSum the most under [SumsAsTables].
	SmallSum, TableSum = 1 << 12, 1 << 22

	// narrowWork is the most predicted work, in joined cells, with which sums are solved exactly: about a minute.
	narrowWork = 1 << 36
	// searchableBits is the size of a problem on which a search is likely to end, however wide the running totals make it.
	searchableBits = 48
	planningSteps  = 4_000_000
)

// withSumsArranged chooses a method for the sums. It returns p itself, or a copy with their scopes in a better order.
// Neither depends on the order that they had, so a problem that has been arranged is arranged in the same way again.
func (p *Problem) withSumsArranged() (*Problem, SumMethod) {
	if !slices.ContainsFunc(p.Constraints, func(c Constraint) bool { return p.isLargerSum(c, SmallSum) }) {
		return p, SumsPriced
	}
	best, method, work := p, SumsPriced, float64(narrowWork)
	byIndex := p.withSumsSorted(make([]float64, len(p.Variables)))
	sorted := byIndex.withSumsSorted(byIndex.placesAlongWalk())
	for _, candidate := range []*Problem{byIndex, sorted} {
		for _, m := range []SumMethod{SumsAsTotals, SumsAsTables} {
			graph, fits := candidate.graphWithTotals(m)
			if !fits {
				continue
			}
			limits := ordering.Limits{Entries: math.MaxInt32, Work: work, Steps: planningSteps}
			if tree, err := ordering.Cheapest(context.Background(), graph, ordering.None, limits); err == nil {
				best, method, work = candidate, m, tree.Work
			} else if method == SumsPriced && p.searchSpace() <= searchableBits {
				best, method = sorted, m
			}
		}
	}
	return best, method
}

func (p *Problem) isLargerSum(c Constraint, cells float64) bool {
	if c.Table == nil || c.Table.sum == nil {
		return false
	}
	for _, variable := range c.Scope {
		if !p.Variables[variable].External {
			cells /= float64(len(p.Variables[variable].Domain))
		}
	}
	return cells < 1
}

// searchSpace returns the binary logarithm of the number of assignments.
func (p *Problem) searchSpace() (size float64) {
	for _, v := range p.Variables {
		if !v.External {
			size += math.Log2(float64(len(v.Domain)))
		}
	}
	return size
}

// graphWithTotals returns the constraint graph that a method gives. It reports false if a running total might have too
// many values, and for [SumsAsTables] if that makes no table.
func (p *Problem) graphWithTotals(method SumMethod) (g ordering.Graph, fits bool) {
	for _, v := range p.Variables {
		g.Sizes = append(g.Sizes, len(v.Domain))
	}
	g.Neighbours, g.Hidden = make([][]int32, len(g.Sizes)), make([]bool, len(g.Sizes))
	link := func(vertices ...int) {
		for _, a := range vertices {
			for _, b := range vertices {
				if a != b {
					g.Neighbours[a] = append(g.Neighbours[a], int32(b))
				}
			}
		}
	}
	fits = method == SumsAsTotals
	for _, c := range p.Constraints {
		decided := slices.DeleteFunc(slices.Clone(c.Scope), func(variable int) bool { return p.Variables[variable].External })
		if !p.isLargerSum(c, SmallSum) || method == SumsAsTables && !p.isLargerSum(c, TableSum) {
			fits = fits || p.isLargerSum(c, SmallSum)
			link(slices.DeleteFunc(decided, func(variable int) bool { return g.Sizes[variable] == 1 })...)
			continue
		}
		var before []int
		for i, size := range p.runningTotals(c) {
			if size > MaxDomain {
				return g, false
			}
			total := len(g.Sizes)
			g.Sizes, g.Neighbours, g.Hidden = append(g.Sizes, size), append(g.Neighbours, nil), append(g.Hidden, true)
			link(append(before, decided[i], total)...)
			before = []int{total}
		}
		link(append(before, decided[len(decided)-1])...)
	}
	for vertex, neighbours := range g.Neighbours {
		slices.Sort(neighbours)
		g.Neighbours[vertex] = slices.Compact(neighbours)
	}
	return g, fits
}

// runningTotals bounds the number of totals that still matter after each decided term but the last, for any readings.
func (p *Problem) runningTotals(c Constraint) (counts []int) {
	whole := c.Table.sum
	var decided Sum
	for i, variable := range c.Scope {
		if !p.Variables[variable].External {
			decided.Terms = append(decided.Terms, whole.Terms[i])
		}
	}
	lowest, highest := whole.Range()
	firstChange, lastChange := whole.Steps[min(1, len(whole.Steps)-1)].From, whole.Steps[len(whole.Steps)-1].From
	least, most := decided.Range()
	stride, count, done, left := decided.Stride(), int64(1), int64(0), most-least
	for _, amounts := range decided.Terms[:len(decided.Terms)-1] {
		spread := slices.Max(amounts) - slices.Min(amounts)
		done, left = done+spread, left-spread
		// Beyond this window, all that is left cannot change the price.
		window := min(done, lastChange-firstChange+left, lastChange-lowest, highest-firstChange)
		distinct := len(slices.Compact(slices.Sorted(slices.Values(amounts))))
		count = min(count*int64(distinct), window/stride+3, MaxDomain+1)
		counts = append(counts, int(count))
	}
	return counts
}

// placesAlongWalk puts all variables in one order, in which few sums are begun and not yet ended at any point.
// A variable goes by the mean of its constraints' turns in a walk from one end of the graph.
func (p *Problem) placesAlongWalk() []float64 {
	constraintsOf := make([][]int, len(p.Variables))
	for i, c := range p.Constraints {
		for _, variable := range c.Scope {
			if len(c.Scope) > 1 && !p.Variables[variable].External {
				constraintsOf[variable] = append(constraintsOf[variable], i)
			}
		}
	}
	walk := p.walk(constraintsOf, nil)
	slices.Reverse(walk)
	places := make([]float64, len(p.Variables))
	for turn, constraint := range p.walk(constraintsOf, walk) {
		for _, variable := range p.Constraints[constraint].Scope {
			places[variable] += float64(turn) / float64(max(1, len(constraintsOf[variable])))
		}
	}
	return places
}

// withSumsSorted returns a copy in which each sum has its variables by their places, and then by their indices.
func (p *Problem) withSumsSorted(places []float64) *Problem {
	sorted := *p
	sorted.Constraints = slices.Clone(p.Constraints)
	for i, c := range p.Constraints {
		if !p.isLargerSum(c, SmallSum) {
			continue
		}
		terms := make(map[int][]int64, len(c.Scope))
		for place, variable := range c.Scope {
			terms[variable] = c.Table.sum.Terms[place]
		}
		c.Scope = slices.SortedFunc(slices.Values(c.Scope), func(a, b int) int { return cmp.Or(cmp.Compare(places[a], places[b]), a-b) })
		c.Table = &Table{cells: c.Table.cells, sum: &Sum{Steps: c.Table.sum.Steps}}
		for _, variable := range c.Scope {
			c.Table.sizes, c.Table.sum.Terms = append(c.Table.sizes, len(terms[variable])), append(c.Table.sum.Terms, terms[variable])
		}
		sorted.Constraints[i] = c
	}
	return &sorted
}

// walk lists the constraints breadth first, from each of some starts that it has not yet met, or else from each in turn.
// Short ones go first, since a long one would bring in all its variables at once and in no useful order.
func (p *Problem) walk(constraintsOf [][]int, starts []int) (order []int) {
	met, reached := make([]bool, len(p.Constraints)), make([]bool, len(p.Variables))
	var waiting frontier
	count := 0
	meet := func(constraint int) {
		if length := len(p.Constraints[constraint].Scope); !met[constraint] && length > 1 {
			met[constraint], count = true, count+1
			heap.Push(&waiting, meeting{bits.Len(uint(length)), count, constraint})
		}
	}
	for start := range p.Constraints {
		if start < len(starts) {
			start = starts[start]
		}
		for meet(start); len(waiting) > 0; {
			constraint := waiting[0].constraint
			heap.Pop(&waiting)
			order = append(order, constraint)
			for _, variable := range p.Constraints[constraint].Scope {
				for i := 0; !reached[variable] && i < len(constraintsOf[variable]); i++ {
					meet(constraintsOf[variable][i])
				}
				reached[variable] = true
			}
		}
	}
	return order
}

// frontier is a heap of the constraints that a walk has met and not yet taken.
type frontier []meeting

type meeting struct{ length, turn, constraint int }

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f frontier) Less(i, j int) bool {
	return cmp.Or(f[i].length-f[j].length, f[i].turn-f[j].turn) < 0
}
func (f *frontier) Push(x any) { *f = append(*f, x.(meeting)) }
func (f *frontier) Pop() any   { *f = (*f)[:len(*f)-1]; return nil }
