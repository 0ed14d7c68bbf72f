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

func checkTwins[T lane](t *testing.T) {
	random := rand.New(rand.NewPCG(7, uint64(sizeOf[T]())))
	for round := range 1000 {
		length, scalars := (1+random.IntN(3))*vectorBytes/sizeOf[T](), awkwardCosts[T](random, 1+random.IntN(4))
		tiles := make([][]T, random.IntN(4))
		for i := range tiles {
			tiles[i] = awkwardCosts[T](random, len(scalars)*length)
		}
		got, keep := awkwardCosts[T](random, length), round%2 == 0
		want := slices.Clone(got)
		fold(got, tiles, scalars, keep)
		if foldPortable(want, tiles, scalars, keep); !slices.Equal(got, want) {
			t.Fatalf("round %d: fold gives %v, its twin %v", round, got, want)
		}
		lowest, highest, forbidden := extremes(got)
		if l, h, f := extremesPortable(got); l != lowest || h != highest || f != forbidden {
			t.Fatalf("round %d: extremes gives %d %d %d, its twin %d %d %d", round, lowest, highest, forbidden, l, h, f)
		}
	}
}

func checkGatherTwins[S cell](t *testing.T) {
	random := rand.New(rand.NewPCG(8, uint64(sizeOf[S]())))
	for round := range 500 {
		const padded = 3 * vectorBytes / 2
		values, source := 1+random.IntN(20), make([]S, 300)
		for i := range source {
			source[i] = S(random.Uint64() | -uint64(random.IntN(2)))
		}
		offsets := make([]int32, 1+random.IntN(padded), padded+vectorBytes)
		for i := range offsets {
			offsets[i] = random.Int32N(int32(len(source) - values - round%10))
		}
		slices.Sort(offsets)
		got, want := make([]uint16, values*padded), make([]uint16, values*padded)
		gatherFrom(got, padded, source, offsets)
		gatherPortable(want, padded, source, offsets)
		for value := range values {
			if !slices.Equal(got[value*padded:][:len(offsets)], want[value*padded:][:len(offsets)]) {
				t.Fatalf("round %d: the runs of value %d differ", round, value)
			}
		}
	}
}

func TestAssemblyAgreesWithItsTwinNearOverflow(t *testing.T) {
	t.Run("gathering bytes", checkGatherTwins[uint8])
	t.Run("gathering words", checkGatherTwins[uint16])
	t.Run("16 bits", checkTwins[uint16])
	t.Run("32 bits", checkTwins[uint32])
	t.Run("64 bits", checkTwins[uint64])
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
	run("tile/fold", 2*values*length, func() { fold(out, tiles, scalars, false) })
	run("tile/portable", 2*values*length, func() { foldPortable(out, tiles, scalars, false) })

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
