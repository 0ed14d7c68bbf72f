package model

import (
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// MaxDecimals is the most decimal places that tables keep.
const MaxDecimals = 9

// Scale maps the problem's costs to whole numbers of 10^-Decimals that are to be minimised.
type Scale struct {
	Objective dcop.Objective
	Decimals  int
	// Weight, if set, multiplies each whole number. [Scale.Cost] does not undo it.
	Weight int64
}

// Penalty returns what to add to a total to make it worse by a cost.
func Penalty(objective dcop.Objective, cost dcop.Cost) dcop.Cost {
	if objective == dcop.Maximize {
		return cost.Neg()
	}
	return cost
}

// Whole returns a cost as tables hold it.
func (s Scale) Whole(cost dcop.Cost) int64 {
	if cost.IsForbidden() {
		return table.Infinite
	}
	return Penalty(s.Objective, cost).Scale(s.Decimals) * max(s.Weight, 1)
}

// Cost undoes [Scale.Whole] for a cost that is not forbidden.
func (s Scale) Cost(whole int64) dcop.Cost {
	if s.Objective == dcop.Maximize {
		whole = -whole
	}
	return dcop.Unscale(whole, s.Decimals)
}

// AddCapped adds counts that are not negative, and stops a little above any that is in order.
func AddCapped(a, b int64) int64 {
	const ceiling = 2 * dcop.MaxTotal
	return min(min(a, ceiling)+min(b, ceiling), ceiling)
}

// Capped turns a predicted size into a count that is safe to add.
func Capped(size float64) int64 { return int64(min(size, dcop.MaxTotal)) }

// ParseTotal reads a sum of costs from a message. Unlike a cost in a file, it may be forbidden.
func ParseTotal(text string) (dcop.Cost, error) {
	if text == dcop.Forbidden().String() {
		return dcop.Forbidden(), nil
	}
	return dcop.ParseCost(text)
}

// WireCells returns a column of costs as it travels.
func WireCells(cells table.Cells) codec.Column {
	return codec.Column{Width: int64(cells.Width), Bytes: cells.Bytes}
}

// ReadCells undoes [WireCells]. The caller checks the result with Holds.
func ReadCells(column codec.Column) table.Cells {
	return table.Cells{Width: int(max(0, min(column.Width, 16))), Bytes: column.Bytes}
}
