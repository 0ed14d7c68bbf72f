package table

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// awkwardCosts returns costs of which many lie next to zero, to the sign bit or to overflow.
func awkwardCosts[T lane](random *rand.Rand, count int) []T {
	costs := make([]T, count)
	for i := range costs {
		near := []T{0, 0, 0, ^T(0) / 4, ^T(0) / 2, ^T(0) - 2, T(random.Uint64())}[random.IntN(7)]
		costs[i] = near + T(random.IntN(3))
	}
	return costs
}

// boundedCosts returns costs that are forbidden or at most largest, many of them exactly that.
func boundedCosts[T lane](random *rand.Rand, count int, largest T) []T {
	costs := make([]T, count)
	for i := range costs {
		costs[i] = []T{0, largest, largest, largest, T(random.Uint64N(uint64(largest) + 1)), ^T(0)}[random.IntN(6)]
	}
	return costs
}

func plainFold[T lane](out []T, tiles [][]T, scalars []T, keep bool) {
	for i := range out {
		lowest := ^T(0)
		if keep {
			lowest = out[i]
		}
		for value, sum := range scalars {
			for _, tile := range tiles {
				cost := tile[value*len(out)+i]
				sum += cost
				if sum < cost {
					sum = ^T(0)
				}
			}
			lowest = min(lowest, sum)
		}
		out[i] = lowest
	}
}

func checkFold[T lane](t *testing.T) {
	random := rand.New(rand.NewPCG(7, uint64(sizeOf[T]())))
	for round := range 3000 {
		length, values, tiles := (1+random.IntN(3))*vectorBytes/sizeOf[T](), 1+random.IntN(4), make([][]T, random.IntN(9))
		largest := ^T(0)
		costs := func(count int, _ bool) []T { return awkwardCosts[T](random, count) }
		if round%3 > 0 { // sums that end next to a power of two, where the portable kernel runs out of headroom
			largest = ^T(0)>>(1+random.IntN(6)) + 1 - T(random.IntN(3))
			share := largest / T(len(tiles)+1)
			costs = func(count int, takesRest bool) []T {
				if takesRest {
					return boundedCosts(random, count, largest-T(len(tiles))*share)
				}
				return boundedCosts(random, count, share)
			}
		}
		for i := range tiles {
			tiles[i] = costs(values*length, false)
		}
		scalars, before, keep := costs(values, true), costs(length, true), round%2 == 0
		want := slices.Clone(before)
		plainFold(want, tiles, scalars, keep)
		for name, kernel := range map[string]func([]T, [][]T, []T, T, bool){"fold": fold[T], "foldPortable": foldPortable[T]} {
			got, inputs := slices.Clone(before), slices.Clone(tiles)
			if values == 1 && len(tiles) > 0 && !keep {
				copy(got, tiles[0])
				inputs[0] = got
			}
			kernel(got, inputs, scalars, largest, keep)
			if !slices.Equal(got, want) {
				t.Fatalf("round %d: %s gives %v, want %v", round, name, got, want)
			}
		}
	}
}

func checkExtremes[T lane](t *testing.T) {
	random := rand.New(rand.NewPCG(9, uint64(sizeOf[T]())))
	for round := range 2000 {
		// A narrow range with a few strays, which the portable kernel must not skip.
		costs := make([]T, (1+random.IntN(5))*vectorBytes/sizeOf[T]())
		if round == 0 {
			costs = make([]T, 1<<20) // more forbidden cells than a narrow lane can count
		}
		usual := awkwardCosts[T](random, 1)[0]
		if round%50 == 0 {
			usual = ^T(0)
		}
		fill(costs, usual)
		for _, stray := range awkwardCosts[T](random, random.IntN(6)) {
			costs[random.IntN(len(costs))] = []T{stray, usual - 1, usual + 1, ^T(0)}[random.IntN(4)]
		}
		allowed := slices.DeleteFunc(slices.Clone(costs), func(cost T) bool { return cost == ^T(0) })
		low, high := ^T(0), ^T(0)
		if len(allowed) > 0 {
			low, high = slices.Min(allowed), slices.Max(allowed)
		}
		for name, kernel := range map[string]func([]T) (T, T, int){"extremes": extremes[T], "extremesPortable": extremesPortable[T]} {
			if l, h, f := kernel(costs); l != low || h != high || f != len(costs)-len(allowed) {
				t.Fatalf("round %d: %s gives %d %d %d, want %d %d %d", round, name, l, h, f, low, high, len(costs)-len(allowed))
			}
		}
	}
}

func checkGather[T lane, S cell](t *testing.T) {
	random := rand.New(rand.NewPCG(8, uint64(sizeOf[S]())))
	for round := range 500 {
		const padded = 3 * vectorBytes / 2
		values, source := 1+random.IntN(20), make([]S, 300)
		for i := range source {
			source[i] = S(T(random.Uint64())) | -S(random.IntN(2))
		}
		offsets := make([]int32, 1+random.IntN(padded), padded+vectorBytes)
		for i := range offsets {
			offsets[i] = random.Int32N(int32(len(source) - values - round%10))
		}
		slices.Sort(offsets)
		for name, kernel := range map[string]func([]T, int, []S, []int32){"gatherFrom": gatherFrom[T, S], "gatherPortable": gatherPortable[T, S]} {
			got := make([]T, (values+8)*padded)
			kernel(got[:values*padded], padded, source, offsets)
			if slices.Max(got[values*padded:]) != 0 {
				t.Fatalf("round %d: %s writes past the tile", round, name)
			}
			for value := range values {
				for i, offset := range offsets {
					want := T(source[int(offset)+value])
					if source[int(offset)+value] == ^S(0) {
						want = ^T(0)
					}
					if got[value*padded+i] != want {
						t.Fatalf("round %d: %s gives %d for value %d of row %d, want %d", round, name, got[value*padded+i], value, i, want)
					}
				}
			}
		}
	}
}

func TestAssemblyAndItsTwinAgreeWithPlainLoopsNearOverflow(t *testing.T) {
	t.Run("gather 8 bits into 16", checkGather[uint16, uint8])
	t.Run("gather 16 bits", checkGather[uint16, uint16])
	t.Run("gather 16 bits into 32", checkGather[uint32, uint16])
	t.Run("gather 32 bits into 64", checkGather[uint64, uint32])
	t.Run("gather 64 bits into 16", checkGather[uint16, uint64])
	t.Run("fold 16 bits", checkFold[uint16])
	t.Run("fold 32 bits", checkFold[uint32])
	t.Run("fold 64 bits", checkFold[uint64])
	t.Run("extremes of 16 bits", checkExtremes[uint16])
	t.Run("extremes of 32 bits", checkExtremes[uint32])
	t.Run("extremes of 64 bits", checkExtremes[uint64])
}

// BenchmarkKernel gives the bytes of joined cells that go by in a second, beside a plain copy of as many bytes.
func BenchmarkKernel(b *testing.B) {
	const values, length = 8, 512
	random := rand.New(rand.NewPCG(1, 1))
	tiles := [][]uint16{awkwardCosts[uint16](random, values*length), awkwardCosts[uint16](random, values*length)}
	out, scalars := make([]uint16, length), make([]uint16, values)
	run := func(name string, bytes int, work func()) {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(bytes))
			for b.Loop() {
				work()
			}
		})
	}
	run("tile/copy", 2*values*length, func() { copy(tiles[0], tiles[1]) })
	run("tile/fold", 2*values*length, func() { fold(out, tiles, scalars, ^uint16(0), false) })
	run("tile/portable", 2*values*length, func() { foldPortable(out, tiles, scalars, ^uint16(0), false) })
	small := [][]uint16{boundedCosts[uint16](random, values*length, 1000), boundedCosts[uint16](random, values*length, 1000)}
	run("tile/portable-small-costs", 2*values*length, func() { foldPortable(out, small, scalars, 2000, false) })

	// A step of a sweep: a child's table of 8^7 cells, and a constraint that brings in one more variable.
	child, err := Join{Tables: pairwise(7, values, false)[1:], Memory: unlimited()}.Sum(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	joined := 2 * values * child.cells.count()
	source, target := make([]byte, joined), make([]byte, joined)
	fill(source, 1)
	run("table/copy", joined, func() { copy(target, source) })
	join := Join{Tables: []*Table{child, pairwise(7, values, false)[0]}, Memory: unlimited()}
	for _, name := range []string{"dense", "sparse"} {
		run("table/"+name, joined, func() {
			if _, err := kernels[name](join, join.shape(true)); err != nil {
				b.Fatal(err)
			}
		})
	}
}
