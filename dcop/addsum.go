package dcop

import (
	"fmt"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

// Amount gives what a value adds to a total. Term is the place of its variable in the scope.
// Amounts count as decimals of 15 digits, so 0.1 and 0.2 add up to exactly 0.3.
type Amount func(term int, value Value) float64

// AddLimit forbids all totals below lowest or above highest. Either may be infinite. For a limit that changes, give an
// external variable a negative amount.
func (p *Problem) AddLimit(name string, scope []int, amount Amount, lowest, highest float64) error {
	return p.addSum(name, scope, amount, func(sum *Sum, decimals int) error {
		if !(lowest <= highest) {
			return errkind.Errorf(ErrInvalidProblem, "its lowest total, %v, is not at most its highest, %v", lowest, highest)
		}
		first, end := -unitsAtMost(-lowest, decimals), unitsAtMost(highest, decimals)+1
		sum.Steps = []Step{{first - 1, Forbidden()}}
		if first < end {
			sum.Steps = append(sum.Steps, Step{first, Cost{}}, Step{end, Forbidden()})
		}
		return nil
	})
}

// AddSum calls price once for each total from the lowest to the highest, in the largest stride that misses none, and
// keeps the answers. An infinite price forbids the total. There may be up to [MaxSumSteps] of them.
func (p *Problem) AddSum(name string, scope []int, amount Amount, price func(total float64) float64) error {
	return p.addSum(name, scope, amount, func(sum *Sum, decimals int) error {
		lowest, highest := sum.Range()
		stride := sum.Stride()
		if count := (highest-lowest)/stride + 1; count > MaxSumSteps {
			return errkind.Errorf(errPastLimit, "its price would be needed for %d totals, and the limit is %d; use amounts with fewer digits", count, MaxSumSteps)
		}
		for total := lowest; total <= highest; total += stride {
			cost, err := Decimal(price(Unscale(total, decimals).Float()))
			if err != nil {
				return fmt.Errorf("at the total %s: %w", Unscale(total, decimals), err)
			}
			sum.Steps = append(sum.Steps, Step{total, cost})
		}
		return nil
	})
}

// Stride returns the largest number of which the difference between any two totals is a multiple. It is at least 1.
func (s *Sum) Stride() (stride int64) {
	for _, amounts := range s.Terms {
		for _, amount := range amounts {
			for rest := max(amount-amounts[0], amounts[0]-amount); rest != 0; {
				stride, rest = rest, stride%rest
			}
		}
	}
	return max(stride, 1)
}

func (p *Problem) addSum(name string, scope []int, amount Amount, setSteps func(sum *Sum, decimals int) error) error {
	sum, decimals, err := p.wholeTerms(scope, amount)
	if err == nil {
		err = setSteps(&sum, decimals)
	}
	var table *Table
	if err == nil {
		table, err = NewSumTable(sum)
	}
	if err != nil {
		return fmt.Errorf("constraint %q: %w", name, err)
	}
	p.Constraints = append(p.Constraints, Constraint{Name: name, Scope: slices.Clone(scope), Table: table})
	return nil
}

// wholeTerms returns the amounts as whole numbers of 10^-decimals.
func (p *Problem) wholeTerms(scope []int, amount Amount) (sum Sum, decimals int, err error) {
	if _, err := p.scopeSizes(scope); err != nil {
		return Sum{}, 0, err
	}
	exact, span := make([][]Cost, len(scope)), 0.0
	for term, variable := range scope {
		largest := 0.0
		for _, value := range p.Variables[variable].Domain {
			number := amount(term, value)
			cost, err := Decimal(number)
			if err != nil || cost.IsForbidden() {
				return Sum{}, 0, errkind.Errorf(ErrInvalidProblem, "the amount of %s for %q is %v, which is not a finite number below 9.2e18", value, p.Variables[variable].Name, number)
			}
			exact[term], decimals, largest = append(exact[term], cost), max(decimals, cost.Decimals()), max(largest, math.Abs(number))
		}
		span += largest
	}
	if span*math.Pow10(decimals) > MaxSumSpan {
		return Sum{}, 0, errkind.Errorf(errPastLimit, "its amounts have %d decimal places and add up to %.3g, which is more than 2^52 of their smallest unit; round them", decimals, span)
	}
	sum.Terms = make([][]int64, len(scope))
	for term, costs := range exact {
		for _, cost := range costs {
			sum.Terms[term] = append(sum.Terms[term], cost.Scale(decimals))
		}
	}
	return sum, decimals, nil
}

// unitsAtMost returns the most whole units of 10^-decimals that do not pass a limit, or a number beyond every total.
func unitsAtMost(limit float64, decimals int) int64 {
	if math.Abs(limit)*math.Pow10(decimals) > 2*MaxSumSpan {
		return int64(math.Copysign(2*MaxSumSpan, limit))
	}
	exact, _ := Decimal(limit) // it is in range
	units := exact.Scale(decimals)
	if Unscale(units, decimals).Compare(exact) > 0 {
		units--
	}
	return units
}
