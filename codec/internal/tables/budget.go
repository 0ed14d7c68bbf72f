// Package tables holds what the readers and writers of every format do with cost tables.
package tables

import (
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// A few bytes can ask for a range of values or for a table that is computed, so these are limited for a whole problem.
const (
	maxValues = 1 << 22
	maxCells  = dcop.MaxTableCells
	maxSteps  = 2_000_000_000

	// sampleSteps is how long a table is computed before its pace counts as known.
	sampleSteps = 20_000_000
)

// Budget counts what one problem has taken. The zero Budget is unspent.
type Budget struct {
	values, cells, steps int64
}

// Values pays for the values of one domain.
func (b *Budget) Values(count int) error {
	b.values += int64(count)
	if b.values > maxValues {
		return errkind.Errorf(dcop.ErrLimit, "the domains pass the limit of %d values in all; let variables share domains", maxValues)
	}
	return nil
}

// Cells pays for cells that the file does not spell out one by one.
func (b *Budget) Cells(count int64) error {
	b.cells += count
	if b.cells > maxCells {
		return errkind.Errorf(dcop.ErrLimit, "the computed tables pass the limit of %d cells in all; split wide constraints into smaller ones", maxCells)
	}
	return nil
}

// Steps pays for work other than pricing cells.
func (b *Budget) Steps(count int) error {
	b.steps += int64(count)
	if b.steps > maxSteps {
		return errkind.Errorf(dcop.ErrLimit, "the functions pass the limit of %d steps of work for one problem", maxSteps)
	}
	return nil
}

// Affords reports whether so many more cells and steps are within the limits.
func (b *Budget) Affords(cells, steps int64) bool {
	return b.cells+cells <= maxCells && b.steps+steps <= maxSteps
}

// Price returns the cost of a combination, given as one index into each domain, and the steps that it took.
type Price func(indices []int) (cost dcop.Cost, steps int, err error)

// Compute builds a table by pricing every cell. It stops as soon as it is plain that the work will pass the limit.
func (b *Budget) Compute(sizes []int, price Price) (*dcop.Table, error) {
	builder, err := dcop.NewTable(sizes, dcop.Cost{})
	if err != nil {
		return nil, err
	}
	cells := int64(1)
	for _, size := range sizes {
		cells *= int64(size)
	}
	if err := b.Cells(cells); err != nil {
		return nil, err
	}
	builder.Expect(int(cells))
	indices, spent := make([]int, len(sizes)), int64(0)
	for cell := range cells {
		cost, steps, err := price(indices)
		if err != nil {
			return nil, err
		}
		builder.SetCell(cell, cost)
		spent += int64(steps)
		if b.steps+spent > maxSteps || spent > sampleSteps && b.steps+spent/(cell+1)*cells > maxSteps {
			return nil, errkind.Errorf(dcop.ErrLimit, "its %d cells would pass the limit of %d steps of work for one problem; simplify or split it", cells, maxSteps)
		}
		advance(indices, sizes)
	}
	b.steps += spent
	return builder.Table(), nil
}

func advance(indices, sizes []int) {
	for i := len(indices) - 1; i >= 0; i-- {
		indices[i]++
		if indices[i] < sizes[i] {
			return
		}
		indices[i] = 0
	}
}
