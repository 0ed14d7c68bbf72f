package wcsp

import (
	"fmt"
	"math"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	maxDecimals = 9
	// maxScaled leaves room below toulbar2's largest cost, which is about 5e17.
	maxScaled = 1e17
)

// Rescale returns a problem with p's best assignments that minimises whole costs from 0 up, and a formula
// that gives p's total from the new one, such as "12.5 - total / 10".
func Rescale(p *dcop.Problem) (*dcop.Problem, string, error) {
	decimals, rounded, err := decimalsFor(p)
	if err != nil {
		return nil, "", err
	}
	signed, operator := func(cost dcop.Cost) dcop.Cost { return cost }, "+"
	offset, high := tables.Totals(p)
	if p.Objective == dcop.Maximize {
		signed, operator, offset = dcop.Cost.Neg, "-", high
	}
	shifted, err := fromZero(p, signed)
	if err != nil {
		return nil, "", err
	}
	scale := func(cost dcop.Cost) dcop.Cost { return dcop.Whole(cost.Scale(decimals)) }
	scaled, err := tables.Rewrite(shifted, func(c dcop.Constraint) (*dcop.Table, error) { return tables.Map(c.Table, scale) })
	if err != nil {
		return nil, "", err
	}
	scaled.Objective, scaled.Cutoff = dcop.Minimize, nil
	if tables.CutoffBinds(p) {
		cutoff := dcop.Cost{}
		if p.Objective.Prefers(offset, *p.Cutoff) {
			cutoff = scale(signed(p.Cutoff.Add(offset.Neg())))
		}
		scaled.Cutoff = &cutoff
	}
	formula := fmt.Sprintf("%s %s total", offset, operator)
	if decimals > 0 {
		formula += " / 1" + strings.Repeat("0", decimals)
	}
	if rounded {
		formula += fmt.Sprintf(" (costs are rounded to %d places)", decimals)
	}
	return scaled, formula, nil
}

func decimalsFor(p *dcop.Problem) (decimals int, rounded bool, err error) {
	needed := 0
	if p.Cutoff != nil {
		needed = p.Cutoff.Decimals()
	}
	for _, constraint := range p.Constraints {
		for cost := range constraint.Table.Costs() {
			needed = max(needed, cost.Decimals())
		}
	}
	low, high := tables.Totals(p)
	for decimals = min(needed, maxDecimals); decimals >= 0; decimals-- {
		if (high.Float()-low.Float())*math.Pow10(decimals) < maxScaled {
			return decimals, decimals < needed, nil
		}
	}
	return 0, false, errkind.Errorf(dcop.ErrLimit, "the costs span more than the 1e17 that wcsp can hold")
}
