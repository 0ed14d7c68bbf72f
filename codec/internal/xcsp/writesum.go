package xcsp

import (
	"fmt"
	"math/big"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

// limit is a comparison with a number.
type limit struct {
	comparison string
	total      *big.Rat
}

// planSums finds the parameters of the global:weightedSum constraints that say each sum, and makes a table of any other.
func (w *writer) planSums() error {
	w.weightedSums = map[int][]string{}
	tabulated := map[*dcop.Table]*dcop.Table{}
	for i, constraint := range w.problem.Constraints {
		if constraint.Table.Sum() == nil {
			continue
		}
		parameters, obstacle := w.asWeightedSums(constraint)
		if obstacle == "" {
			w.weightedSums[i] = parameters
			continue
		}
		if tabulated[constraint.Table] == nil {
			table, err := tables.Tabulate(constraint.Table)
			if err != nil {
				return fmt.Errorf("XCSP cannot hold constraint %q: %w, and is no global:weightedSum, since %s", constraint.Name, err, obstacle)
			}
			tabulated[constraint.Table] = table
		}
		w.problem.Constraints[i].Table = tabulated[constraint.Table]
	}
	return nil
}

func (w *writer) asWeightedSums(constraint dcop.Constraint) (parameters []string, obstacle string) {
	sum := constraint.Table.Sum()
	limits, obstacle := limitsOf(sum)
	if obstacle != "" {
		return nil, obstacle
	}
	// The total is offset plus the weighted values. Times scale, the weights are whole.
	weights, offset, scale := make([]*big.Rat, len(sum.Terms)), new(big.Rat), big.NewRat(1, 1)
	for i, variable := range constraint.Scope {
		weight, atZero := lineThrough(w.values[w.domainOf[variable]], sum.Terms[i])
		if weight == nil {
			return nil, fmt.Sprintf("the term of %q is not a weight times its value", w.names[variable])
		}
		if strings.ContainsAny(w.names[variable], "{}") || strings.HasPrefix(w.names[variable], "/") {
			return nil, fmt.Sprintf("the name %q cannot stand in a term", w.names[variable])
		}
		weights[i] = weight
		offset.Add(offset, atZero)
		scale.Mul(scale, new(big.Rat).SetInt(new(big.Rat).Mul(scale, weight).Denom()))
		if scale.Num().BitLen() > 52 {
			break
		}
	}
	if !w.staysInRange(constraint.Scope, weights, scale) {
		return nil, "whole weights for it would be too large"
	}
	var terms strings.Builder
	for i, variable := range constraint.Scope {
		fmt.Fprintf(&terms, " { %s %s }", weights[i].Mul(weights[i], scale).RatString(), escape(w.names[variable]))
	}
	for _, l := range limits {
		total := l.total.Mul(l.total.Sub(l.total, offset), scale).RatString()
		if w.taken[total] > 0 {
			return nil, fmt.Sprintf("its limit, %s, is also the name of a variable", total)
		}
		parameters = append(parameters, fmt.Sprintf("[%s ] <%s/> %s", &terms, l.comparison, total))
	}
	return parameters, ""
}

// staysInRange reports whether the reader will take the scaled weights.
func (w *writer) staysInRange(scope []int, weights []*big.Rat, scale *big.Rat) bool {
	span := new(big.Rat)
	for i, variable := range scope {
		if weights[i] == nil {
			return false
		}
		largest := 1.0
		for _, value := range w.values[w.domainOf[variable]] {
			largest = max(largest, value.Float(), -value.Float())
		}
		amount := new(big.Rat).SetFloat64(largest)
		span.Add(span, amount.Abs(amount.Mul(amount, weights[i])))
	}
	return span.Mul(span, scale).Cmp(big.NewRat(dcop.MaxSumSpan, 1)) <= 0
}

// limitsOf returns comparisons that together allow the same totals as a hard sum. There is at least one.
func limitsOf(sum *dcop.Sum) (limits []limit, obstacle string) {
	const mostGaps = 8 // each repeats all the terms
	lowest, highest := sum.Range()
	stride := sum.Stride()
	// A comparison with a total between two multiples of the stride could need a fraction.
	roundUp := func(total int64) int64 { return total + (stride-(total-lowest)%stride)%stride }
	for i, step := range sum.Steps {
		first, last := roundUp(step.From), highest
		if i+1 < len(sum.Steps) {
			last = roundUp(sum.Steps[i+1].From) - stride
		}
		switch {
		case first > last || step.Cost == dcop.Cost{}:
		case !step.Cost.IsForbidden():
			return nil, "it has prices, where that can only forbid"
		case first == lowest:
			limits = append(limits, limit{"ge", big.NewRat(last+stride, 1)})
		case last == highest:
			limits = append(limits, limit{"le", big.NewRat(first-stride, 1)})
		case first == last && len(limits) < mostGaps:
			limits = append(limits, limit{"ne", big.NewRat(first, 1)})
		default:
			return nil, "its allowed totals are not one range"
		}
	}
	switch {
	case len(limits) == 0:
		limits = []limit{{"le", big.NewRat(highest, 1)}}
	case len(limits) == 2 && limits[0].comparison == "ge" && limits[1].comparison == "le" && limits[0].total.Cmp(limits[1].total) == 0:
		limits = []limit{{"eq", limits[0].total}}
	}
	return limits, ""
}

// lineThrough returns the weight and the constant that turn whole values into their amounts, or nil if none do.
func lineThrough(values []dcop.Value, amounts []int64) (weight, atZero *big.Rat) {
	at := func(i int) *big.Rat { return big.NewRat(values[i].Int(), 1) }
	weight = new(big.Rat)
	if len(values) > 1 {
		weight.Quo(big.NewRat(amounts[1]-amounts[0], 1), weight.Sub(at(1), at(0)))
	}
	atZero = new(big.Rat).Mul(weight, at(0))
	atZero.Sub(big.NewRat(amounts[0], 1), atZero)
	for i := 2; i < len(values); i++ {
		if onLine := at(i); onLine.Add(onLine.Mul(onLine, weight), atZero).Cmp(big.NewRat(amounts[i], 1)) != 0 {
			return nil, nil
		}
	}
	return weight, atZero
}
