package table

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
)

func unlimited() Memory { return memory.NewPool(1 << 40).Open(0) }

// reference is a table as a plain list of costs, to compare the kernels with.
type reference struct {
	scope []Dimension
	costs []int64
}

func (r reference) at(values []int) int64 {
	cell := 0
	for _, dimension := range r.scope {
		cell = cell*dimension.Size + values[dimension.Variable]
	}
	return r.costs[cell]
}

func sumAt(references []reference, values []int) (sum int64) {
	for _, r := range references {
		cost := r.at(values)
		if cost == Infinite {
			return Infinite
		}
		sum += cost
	}
	return sum
}

// eachCombination sets values to each combination of scope in turn.
func eachCombination(scope []Dimension, values []int, visit func()) {
	if len(scope) == 0 {
		visit()
		return
	}
	for values[scope[0].Variable] = 0; values[scope[0].Variable] < scope[0].Size; values[scope[0].Variable]++ {
		eachCombination(scope[1:], values, visit)
	}
}

const testVariables = 12

func randomTables(random *rand.Rand, maxCells float64) (tables []*Table, references []reference) {
	var all []Dimension
	for variable := range 1 + random.IntN(testVariables) {
		size := []int{1, 2, 2, 3, 4, 5, 8, 11, 64, 70, 130}[random.IntN(11)]
		if Combinations(all)*float64(size) <= maxCells {
			all = append(all, Dimension{variable, size})
		}
	}
	spread := []int64{1, 100, 20000, 65535, 1 << 31, 1 << 57}[random.IntN(6)]
	for range 1 + random.IntN(6) {
		share := random.Float64()
		r := reference{scope: slices.DeleteFunc(slices.Clone(all), func(Dimension) bool { return random.Float64() > share })}
		forbidden, offset := []float64{0, 0, 0.05, 0.5, 0.9}[random.IntN(5)], random.Int64N(2000)-1000
		for range int(Combinations(r.scope)) {
			cost := offset + random.Int64N(spread)
			if len(r.scope) > 0 && random.Float64() < forbidden {
				cost = Infinite
			}
			r.costs = append(r.costs, cost)
		}
		t := Dense(r.scope, slices.Values(r.costs))
		if slack := random.Int64N(spread); random.IntN(2) == 0 && t.rows > 0 { // a join's lowest cell need not be zero
			t = buildDense(t.scope, t.matching(nil), extent{t.rows, t.base - slack, t.base + t.largest})
		}
		if random.IntN(2) == 0 {
			t = t.toSparse()
		}
		tables, references = append(tables, t), append(references, r)
	}
	return tables, references
}

func anyEmpty(tables []*Table) bool {
	return slices.ContainsFunc(tables, func(t *Table) bool { return t.rows == 0 })
}

var kernels = map[string]func(Join, *shape) (*Table, error){
	"chosen": func(j Join, s *shape) (*Table, error) { return j.run(context.Background(), s) },
	"dense": func(j Join, s *shape) (*Table, error) {
		return joinDense(context.Background(), s, &loan{from: j.Memory})
	},
	"sparse": func(j Join, s *shape) (*Table, error) {
		return joinSparse(context.Background(), planWalk(s), Infinite, &loan{from: j.Memory})
	},
}

func TestKernelsAgreeWithPlainLoops(t *testing.T) {
	for seed := range uint64(750) {
		random := rand.New(rand.NewPCG(seed, 1))
		maxCells := []float64{Small, 3000, 12_000}[seed%3]
		if seed%25 == 0 {
			maxCells = 600_000 // enough for several tiles, branches and cores
		}
		tables, references := randomTables(random, maxCells)
		if anyEmpty(tables) {
			continue
		}
		join, eliminate := Join{Tables: tables, Memory: unlimited()}, seed%4 != 1
		s := join.shape(eliminate)
		want, wantMarginal := plainJoin(s, references)
		for name, kernel := range kernels {
			got, err := kernel(join, s)
			if err == nil {
				got, err = Assemble(got.Parts())
			}
			if err != nil {
				t.Fatalf("seed %d, %s: %v", seed, name, err)
			}
			expectTable(t, fmt.Sprintf("seed %d, %s", seed, name), got, want)

			marginal := join.shape(eliminate)
			marginal.marginal = slices.Repeat([]int64{Infinite}, s.last.Size)
			if _, err := kernel(join, marginal); err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(marginal.marginal, wantMarginal) {
				t.Fatalf("seed %d, %s: marginal %v, want %v", seed, name, marginal.marginal, wantMarginal)
			}
		}
	}
}

func plainJoin(s *shape, references []reference) (reference, []int64) {
	want, values := reference{scope: s.kept}, make([]int, testVariables+1)
	marginal, last := slices.Repeat([]int64{Infinite}, s.last.Size), min(s.last.Variable, testVariables)
	eachCombination(s.kept, values, func() {
		lowest := int64(Infinite)
		for values[last] = 0; values[last] < s.last.Size; values[last]++ {
			if sum := sumAt(references, values); sum < Infinite {
				lowest, marginal[values[last]] = min(lowest, sum), min(marginal[values[last]], sum-s.base)
			}
		}
		want.costs = append(want.costs, lowest)
	})
	return want, marginal
}

func expectTable(t *testing.T, label string, got *Table, want reference) {
	t.Helper()
	values, rows := make([]int, testVariables), int64(0)
	eachCombination(want.scope, values, func() {
		cost := want.at(values)
		if got.At(values) != cost {
			t.Fatalf("%s: at %v got %d, want %d", label, values, got.At(values), cost)
		}
		if cost < Infinite {
			if rows++; cost < got.base || cost > got.base+got.largest {
				t.Fatalf("%s: cost %d is outside the stated range", label, cost)
			}
		}
	})
	if got.Rows() != rows {
		t.Fatalf("%s: %d rows, want %d", label, got.Rows(), rows)
	}
}

func TestSliceFixesVariables(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 2))
		tables, references := randomTables(random, 3000)
		context, values, want := slices.Repeat([]int{Free}, testVariables), make([]int, testVariables), reference{}
		for _, dimension := range references[0].scope {
			if random.IntN(2) == 0 {
				want.scope = append(want.scope, dimension)
			} else {
				context[dimension.Variable] = random.IntN(dimension.Size)
				values[dimension.Variable] = context[dimension.Variable]
			}
		}
		eachCombination(want.scope, values, func() { want.costs = append(want.costs, references[0].at(values)) })
		expectTable(t, fmt.Sprint("seed ", seed), tables[0].Slice(context), want)
	}
}

func TestRegretsAreTheExcessOverEachBucketsLowest(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 3))
		tables, references := randomTables(random, 3000)
		s := Join{Tables: tables}.shape(true)
		buckets, groups := make(Buckets, 2), make([][]reference, 2)
		for i, table := range tables {
			if table.Ends(s.last.Variable) {
				buckets[i%2], groups[i%2] = append(buckets[i%2], table), append(groups[i%2], references[i])
			}
		}
		var rows []uint16
		var want []int64
		values := make([]int, testVariables+1)
		eachCombination(s.kept, values, func() {
			for _, value := range values {
				rows = append(rows, uint16(value))
			}
			want = append(want, plainRegrets(groups, values, s.last)...)
		})
		got := make([]int64, len(want))
		if buckets.Regrets(rows, len(values), s.last.Size, got); !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func plainRegrets(groups [][]reference, values []int, last Dimension) []int64 {
	regrets := make([]int64, last.Size)
	for _, group := range groups {
		sums := make([]int64, last.Size)
		for value := range sums {
			values[min(last.Variable, testVariables)] = value
			sums[value] = sumAt(group, values)
		}
		for value, sum := range sums {
			if sum == Infinite || regrets[value] == Infinite {
				regrets[value] = Infinite
			} else {
				regrets[value] += sum - slices.Min(sums)
			}
		}
	}
	return regrets
}

// pairwise returns tables between each of count variables and a last one, forbidding equal values if hard is set.
func pairwise(count, size int, hard bool) (tables []*Table) {
	for variable := range count {
		costs := make([]int64, size*size)
		for cell := range costs {
			if costs[cell] = int64(cell*(variable+7)) % 101; hard && cell/size == cell%size {
				costs[cell] = Infinite
			}
		}
		tables = append(tables, Dense([]Dimension{{variable, size}, {count, size}}, slices.Values(costs)))
	}
	return tables
}

func TestJoinStopsAtItsLimits(t *testing.T) {
	stopped, cancel := context.WithCancel(context.Background())
	cancel()
	for _, hard := range []bool{false, true} {
		pool := memory.NewPool(1 << 16)
		tables := pairwise(9, 5, hard)
		if _, err := (Join{Tables: tables, Limit: 1000, Memory: unlimited()}).Eliminate(t.Context()); !errors.Is(err, ErrTooLarge) {
			t.Errorf("hard %v, past the limit: %v", hard, err)
		}
		if _, err := (Join{Tables: tables, Memory: pool.Open(0)}).Eliminate(t.Context()); !errors.Is(err, ErrMemory) || pool.Used() != 0 {
			t.Errorf("hard %v, past the budget: %v, with %d bytes still held", hard, err, pool.Used())
		}
		if _, err := (Join{Tables: tables, Memory: unlimited()}).Eliminate(stopped); !errors.Is(err, context.Canceled) {
			t.Errorf("hard %v, cancelled: %v", hard, err)
		}
	}
}

func TestBuildBytesCountsTheTrieOfLargeDomains(t *testing.T) {
	const size = 3000
	scope := []Dimension{{0, size}, {1, size}}
	diagonal := Build(scope, func(yield func([]int, int64) bool) {
		for value := 0; value < size && yield([]int{value, value}, int64(value)); value++ {
		}
	})
	if predicted := BuildBytes(scope, size); predicted != float64(diagonal.Bytes()) {
		t.Errorf("predicted %v bytes, and built %d", predicted, diagonal.Bytes())
	}
}

func TestAssembleRefusesDamagedTries(t *testing.T) {
	whole := pairwise(1, 5, true)[0].toSparse()
	for name, damage := range map[string]func(*Parts){
		"a value past the domain": func(p *Parts) { p.Levels[1][0] = p.Levels[1][0]&^2 | 1<<6 },
		"a node too many":         func(p *Parts) { p.Levels[1][0] &^= 2; p.Levels[1][7] |= 1 },
		"a missing level":         func(p *Parts) { p.Levels = p.Levels[:1] },
		"a missing cell":          func(p *Parts) { p.Cells.Bytes = p.Cells.Bytes[1:] },
		"an odd width":            func(p *Parts) { p.Cells.Width = 0 },
	} {
		parts := whole.Parts()
		damage(&parts)
		if _, err := Assemble(parts); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
