package search

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNthLargestAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		numbers, spread := make([]int64, 1+random.IntN(40)), 1+random.Int64N(50)
		for i := range numbers {
			numbers[i] = random.Int64N(spread)
		}
		n := 1 + random.IntN(len(numbers))
		largest := slices.Sorted(slices.Values(numbers))[len(numbers)-n:]
		wantTies, _ := slices.BinarySearch(largest, largest[0]+1)
		if got, ties := nthLargest(numbers, n); got != largest[0] || ties != wantTies {
			t.Fatalf("number %d of %v: got %d with %d ties, want %d with %d", n, numbers, got, ties, largest[0], wantTies)
		}
	}
}
