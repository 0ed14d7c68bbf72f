package tables

import (
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// ErrSum is the kind of a refusal to write a sum that is too large for a table.
var ErrSum = errors.New("the format cannot hold this sum")

// Tabulate returns a sum as a plain table whose default is its commonest cost. It fails if no file could list the other cells.
func Tabulate(table *dcop.Table) (*dcop.Table, error) {
	sum := table.Sum()
	if sum == nil {
		return table, nil
	}
	tooLarge := errkind.Errorf(errors.Join(ErrSum, dcop.ErrLimit), "its sum of %d terms is too large for a table", len(sum.Terms))
	if table.Cells() > dcop.MaxTableCells {
		return nil, tooLarge
	}
	counts := map[dcop.Cost]int64{dcop.Forbidden(): table.Cells()}
	commonest := dcop.Forbidden()
	for _, cost := range table.Allowed() {
		counts[dcop.Forbidden()]--
		counts[cost]++
	}
	for _, step := range sum.Steps { // in their order, so that a tie always falls the same way
		if counts[step.Cost] > counts[commonest] {
			commonest = step.Cost
		}
	}
	const leastBytesOfAValue = 2
	if (table.Cells()-counts[commonest])*int64(len(sum.Terms))*leastBytesOfAValue > source.MaxBytes {
		return nil, tooLarge
	}
	builder, err := dcop.NewTable(table.Sizes(), commonest)
	if err != nil {
		return nil, err
	}
	indices := make([]int, len(sum.Terms))
	for cell := range table.Cells() {
		if cost := table.At(indices...); cost != commonest {
			builder.SetCell(cell, cost)
		}
		advance(indices, table.Sizes())
	}
	return builder.Table(), nil
}

func mapSum(sum *dcop.Sum, change func(dcop.Cost) dcop.Cost) (*dcop.Table, error) {
	steps := slices.Clone(sum.Steps)
	for i := range steps {
		steps[i].Cost = change(steps[i].Cost)
	}
	return dcop.NewSumTable(dcop.Sum{Terms: sum.Terms, Steps: steps})
}

func sumAtReadings(p *dcop.Problem, scope []int, sum *dcop.Sum) (*dcop.Table, error) {
	terms := slices.Clone(sum.Terms)
	for i, index := range scope {
		if variable := p.Variables[index]; variable.External {
			terms[i] = terms[i][variable.Reading:][:1]
		}
	}
	return dcop.NewSumTable(dcop.Sum{Terms: terms, Steps: sum.Steps})
}
