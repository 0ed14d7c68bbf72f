package relation

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func randomMatrix(random *rand.Rand, rows, columns int) *Matrix {
	matrix := NewMatrix(rows, columns)
	for range rows + columns {
		matrix.Row(random.IntN(rows)).Add(random.IntN(columns))
	}
	return matrix
}

func TestProductTransposeAndBytesOverSeveralWords(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		rows, middle, columns := 1+random.IntN(140), 1+random.IntN(140), 1+random.IntN(140)
		first, second := randomMatrix(random, rows, middle), randomMatrix(random, middle, columns)
		product, ok := ParseMatrix(first.Times(second).Transpose().Bytes(), columns, rows)
		if !ok {
			t.Fatal("a matrix did not read back")
		}
		for row := range rows {
			for column := range columns {
				want := slices.ContainsFunc(first.Row(row).Values(), func(m int) bool { return second.Row(m).Has(column) })
				if product.Row(column).Has(row) != want {
					t.Fatalf("pair (%d, %d) should be %v", row, column, want)
				}
			}
		}
	}
}

func TestBitsOutsideTheDomainAreRefused(t *testing.T) {
	if _, ok := ParseSet([]byte{0b1000}, 3); ok {
		t.Error("value 3 of a domain of 3 was read")
	}
	if _, ok := ParseMatrix([]byte{1, 1}, 3, 3); ok {
		t.Error("two rows were read as three")
	}
}

func TestTightenComposesAChainOfOrders(t *testing.T) {
	less := NewMatrix(4, 4)
	for high := range 4 {
		for low := range high {
			less.Row(low).Add(high)
		}
	}
	// 0 < 2 and 2 < 1, so 0 and 1 are at least two apart: (0,2), (0,3) and (1,3).
	links, _ := Tighten([]Link{{0, 2, less}, {1, 2, less.Transpose()}}, slices.Repeat([]Set{FullSet(4)}, 3), 1e6)
	if first := links[0]; first.First != 0 || first.Second != 1 || first.Matrix.Count() != 3 || !first.Matrix.Row(1).Has(3) {
		t.Errorf("got %+v", first)
	}
}
