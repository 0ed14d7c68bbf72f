package gen

import (
	"math/bits"
	"math/rand/v2"

	"github.com/cecdpop/cecdpop/dcop"
)

// dice take only raw bits from the standard library: PCG is a fixed algorithm, but how rand.Rand uses it may change.
type dice struct{ source *rand.PCG }

func newDice(seed uint64) dice {
	const stream = 0x636563_64706f70
	return dice{rand.NewPCG(seed, stream)}
}

// below returns a number from 0 to n-1.
func (d dice) below(n int) int {
	high, _ := bits.Mul64(d.source.Uint64(), uint64(n))
	return int(high)
}

// several returns count numbers from 0 to n-1.
func (d dice) several(count, n int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = d.below(n)
	}
	return numbers
}

// order returns the numbers from 0 to n-1, shuffled.
func (d dice) order(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		j := d.below(i + 1)
		numbers[i] = numbers[j]
		numbers[j] = i
	}
	return numbers
}

// prices returns a table of whole numbers from 0 to most.
func (d dice) prices(most int, sizes ...int) *dcop.Table {
	return tabulate(func([]int) dcop.Cost { return dcop.Whole(int64(d.below(most + 1))) }, sizes...)
}
