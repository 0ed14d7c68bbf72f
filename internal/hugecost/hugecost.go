// Package hugecost gives stand-ins to costs such as 1e30, which no [dcop.Cost] can hold. They keep their order, so that
// a threshold can be applied to them, and are too large for a valid problem, so that none reaches the solver.
package hugecost

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
)

const (
	// Least is the size from which a cost has a stand-in.
	Least = 9_200_000_000_000_000_000
	// perDigit is how many stand-ins there are for each power of ten.
	perDigit = 1e13
)

// Of is [dcop.Decimal] with stand-ins.
func Of(f float64) (dcop.Cost, error) {
	if !(math.Abs(f) >= Least) || math.IsInf(f, 0) {
		return dcop.Decimal(f)
	}
	cost := dcop.Whole(Least + int64(math.Round(math.Log10(math.Abs(f)/Least)*perDigit)))
	if f < 0 {
		return cost.Neg(), nil
	}
	return cost, nil
}

// Parse is [dcop.ParseCost] with stand-ins.
func Parse(text string) (dcop.Cost, error) {
	cost, err := dcop.ParseCost(text)
	if err == nil && !Is(cost) || strings.Trim(text, "0123456789+-.eE") != "" {
		return cost, err
	}
	f, floatErr := strconv.ParseFloat(text, 64)
	if errors.Is(floatErr, strconv.ErrSyntax) {
		return cost, err
	}
	return Of(min(max(f, -math.MaxFloat64), math.MaxFloat64))
}

// Is reports whether a cost is a stand-in.
func Is(cost dcop.Cost) bool {
	return !cost.IsForbidden() && (cost.Compare(dcop.Whole(Least)) >= 0 || cost.Compare(dcop.Whole(-Least)) <= 0)
}

// Spell returns a cost as text, and for a stand-in about what it stands for.
func Spell(cost dcop.Cost) string {
	if !Is(cost) {
		return cost.String()
	}
	whole := cost.Scale(0)
	size := min(Least*math.Pow(10, float64(max(whole, -whole)-Least)/perDigit), math.MaxFloat64)
	return strings.Replace(strconv.FormatFloat(math.Copysign(size, float64(whole)), 'g', 6, 64), "+", "", 1)
}
