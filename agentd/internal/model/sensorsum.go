package model

import (
	"context"
	"iter"
	"slices"

	"github.com/cecdpop/cecdpop/dcop"
)

// In a model with [Sensors], the readings of a sum are not part of its steps. They are an offset to its total, so a
// new one changes only the table that prices that total.

// addSumOfSensors is addSum for such a sum. It reports false if the sum has no sensor, or is to be priced.
func (b *builder) addSumOfSensors(ctx context.Context, source dcop.Constraint) bool {
	if b.Sensors == nil || !slices.ContainsFunc(source.Scope, func(index int) bool { return b.Variables[index].External }) {
		return false
	}
	sum, shape := b.withOffset(source)
	if cells := shape.Cells(); cells <= dcop.SmallSum || len(sum.scope) == 1 || b.part.Sums == dcop.SumsAsTables && cells <= dcop.TableSum {
		b.addOffsetTable(source, sum, shape)
		return true
	}
	if b.part.Sums == dcop.SumsPriced {
		return false
	}
	moves := runningTotals(ctx, sum)
	if moves == nil {
		priced, _ := b.withReadings(source)
		b.addPriced(priced)
		return true
	}
	last := moves[len(moves)-1]
	clear(last.costs) // so that the chain forbids only what every reading does
	if c := b.addChain(sum, moves); c != nil {
		if sum.Hard && !c.Hard {
			c.Hard = true
			c.project(last.Rows(), 0)
		}
		last.price(sum)
		b.followOffset(source, sum, c, func() { last.price(sum) })
	}
	return true
}

// withOffset returns a sum whose steps begin at the lowest readings, and a table without costs over its decided variables.
func (b *builder) withOffset(source dcop.Constraint) (*Sum, *dcop.Table) {
	whole := source.Table.Sum()
	sum := &Sum{Name: source.Name, Sum: &dcop.Sum{Steps: slices.Clone(whole.Steps)}, profile: measure(source.Table)}
	for i, index := range source.Scope {
		v, amounts := b.Variables[index], slices.Clone(whole.Terms[i])
		lowest, digest := slices.Min(amounts), Hash(v.Name)
		for value := range amounts {
			amounts[value] -= lowest
			digest = Mix(digest + uint64(amounts[value]))
		}
		if v.External {
			sum.offset, sum.slack = sum.offset+amounts[v.Reading], sum.slack+slices.Max(amounts)
		} else {
			sum.scope, sum.Terms, sum.digest = append(sum.scope, index), append(sum.Terms, amounts), sum.digest+digest
		}
	}
	for i := range sum.Steps {
		step := &sum.Steps[i]
		step.From -= whole.Steps[0].From
		sum.digest = Mix(Mix(sum.digest+uint64(step.From)) + Hash(step.Cost.String()))
	}
	shape, _ := dcop.NewSumTable(dcop.Sum{Terms: sum.Terms, Steps: []dcop.Step{{}}}) // its span is no more than that of the source
	sum.allowed = shape.Cells()
	return sum, shape
}

func (b *builder) addOffsetTable(source dcop.Constraint, sum *Sum, shape *dcop.Table) {
	c := b.unprunedTable(sum, shape)
	c.table, c.digest = offsetTable{fileTable{shape}, sum}, nil
	c.Magnitude, c.Decimals, c.Hard = sum.Magnitude, sum.Decimals, sum.Hard
	remember := func() {}
	if shape.Cells() > dcop.SmallSum { // its rows would take too long to go through
		remember = func() { c.digest = new(int64(Mix(sum.digest + uint64(sum.offset)))) }
	}
	remember()
	b.followOffset(source, sum, c, remember)
	b.take(c, sum.scope)
}

// followOffset lets each sensor of a sum move its offset, and then call after.
func (b *builder) followOffset(source dcop.Constraint, sum *Sum, c *Constraint, after func()) {
	for i, index := range source.Scope {
		if v, amounts := b.Variables[index], source.Table.Sum().Terms[i]; v.External {
			b.Sensors.add(v, c, func(from, to int) {
				sum.offset += amounts[to] - amounts[from]
				after()
			})
		}
	}
}

// offsetTable has the cells of a sum at its current offset.
type offsetTable struct {
	fileTable
	sum *Sum
}

func (t offsetTable) At(indices ...int) dcop.Cost { return t.sum.Price(t.sum.Total(indices)) }

func (t offsetTable) Rows() iter.Seq2[[]int, dcop.Cost] {
	return func(yield func([]int, dcop.Cost) bool) {
		for indices := range t.fileTable.Rows() {
			if cost := t.At(indices...); !cost.IsForbidden() && !yield(indices, cost) {
				return
			}
		}
	}
}
