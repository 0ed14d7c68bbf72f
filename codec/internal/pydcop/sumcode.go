package pydcop

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

// sum writes a sum as Python if it can. A part spells it out, so that its terms and steps come back just as they are.
func (w *writer) sum(constraint dcop.Constraint) {
	if w.isPart {
		w.spelledSum(constraint)
		return
	}
	code, err := w.sumCode(constraint)
	if err != nil {
		w.warn(fmt.Sprintf(`constraint %q is written as "type: sum", which cecdpop reads and pyDcop does not: %v`, constraint.Name, err))
		w.spelledSum(constraint)
		return
	}
	w.out.WriteString("    type: intention\n    function: |\n")
	for line := range strings.Lines(code) {
		w.out.WriteString("      " + line)
	}
}

func (w *writer) sumCode(constraint dcop.Constraint) (string, error) {
	const maxTotals, halvings = 1 << 20, 54
	sum := constraint.Table.Sum()
	lowest, highest := sum.Range()
	if min((highest-lowest)/sum.Stride(), int64(len(sum.Steps))*halvings) > maxTotals {
		return "", errors.New("its price changes at too many totals")
	}
	var terms []string
	taken := tables.Names{}
	for i, index := range constraint.Scope {
		variable := w.problem.Variables[index]
		if !python.IsName(variable.Name) || slices.Contains([]string{"sum", "min", "float", "repr"}, variable.Name) {
			return "", fmt.Errorf("Python cannot use %q as a name here", variable.Name) //nolint:staticcheck // a proper noun
		}
		taken[variable.Name] = 1
		terms = append(terms, termCode(variable, sum.Terms[i]))
	}
	total := taken.Unique("total")
	price, err := w.priceCode(total, runsOf(sum.Steps), highest+1)
	code := total + " = sum([\n"
	if len(terms) > 0 {
		code += "    " + strings.Join(terms, ",\n    ") + ",\n"
	}
	code += "])\nreturn " + price + "\n"
	if len(code) > python.MaxBytes {
		return "", fmt.Errorf("its function would pass the limit of %d MiB", python.MaxBytes>>20)
	}
	return code, err
}

// termCode is a product if it can be, and otherwise a dict of the amounts that are not the commonest.
func termCode(variable dcop.Variable, amounts []int64) string {
	if factor, ok := commonFactor(variable.Domain, amounts); ok {
		return fmt.Sprintf("%d * %s", factor, variable.Name)
	}
	counts, commonest := map[int64]int{}, amounts[0]
	numbers, key := map[float64]bool{}, variable.Name
	for i, value := range variable.Domain {
		counts[amounts[i]]++
		if counts[amounts[i]] > counts[commonest] {
			commonest = amounts[i]
		}
		if value.Kind() != dcop.KindText && numbers[value.Float()] {
			key = "repr(" + variable.Name + ")" // 1, 1.0 and True would be one key
		}
		numbers[value.Float()] = numbers[value.Float()] || value.Kind() != dcop.KindText
	}
	var entries []string
	for i, value := range variable.Domain {
		if literal := python.Literal(value); amounts[i] != commonest && key == variable.Name && literal != strconv.FormatInt(math.MinInt64, 10) {
			entries = append(entries, fmt.Sprintf("%s: %d", literal, amounts[i]))
		} else if amounts[i] != commonest && key == variable.Name {
			entries = append(entries, fmt.Sprintf("%d - 1: %d", int64(math.MinInt64+1), amounts[i]))
		} else if amounts[i] != commonest {
			entries = append(entries, fmt.Sprintf("%s: %d", python.Literal(dcop.Text(literal)), amounts[i]))
		}
	}
	return fmt.Sprintf("{%s}.get(%s, %d)", strings.Join(entries, ", "), key, commonest)
}

func commonFactor(domain []dcop.Value, amounts []int64) (factor int64, ok bool) {
	for i, value := range domain {
		n := value.Int()
		if value.Kind() != dcop.KindInt && value.Kind() != dcop.KindBool {
			return 0, false
		} else if factor == 0 && n != 0 {
			factor = amounts[i] / n
		}
	}
	for i, value := range domain {
		if n := value.Int(); n == 0 && amounts[i] != 0 || n != 0 && (amounts[i]%n != 0 || amounts[i]/n != factor) {
			return 0, false
		}
	}
	return factor, true
}

// priceCode finds a total's run by halving, so that the code nests little. End is the first total past the runs.
func (w *writer) priceCode(total string, runs []run, end int64) (string, error) {
	if len(runs) == 1 {
		return w.runCode(total, runs[0], end)
	}
	middle := len(runs) / 2
	below, belowErr := w.priceCode(total, runs[:middle], runs[middle].from)
	above, aboveErr := w.priceCode(total, runs[middle:], end)
	if middle > 1 {
		below = "(" + below + ")"
	}
	if belowErr != nil {
		return "", belowErr
	}
	return fmt.Sprintf("%s if %s <= %d else %s", below, total, runs[middle].from-1, above), aboveErr
}

var errLongCost = errors.New("a cost has more digits than Python's floats")

func (w *writer) runCode(total string, r run, end int64) (string, error) {
	switch {
	case r.cost.IsForbidden() && w.problem.Objective == dcop.Maximize:
		return "float('-inf')", nil
	case r.cost.IsForbidden():
		return "float('inf')", nil
	}
	decimals, left := max(r.cost.Decimals(), r.rise.Decimals(), r.bend.Decimals()), r.count
	for step := range r.steps {
		if left == 0 || decimals == 0 {
			break
		} else if math.Abs(step.Cost.Float())*math.Pow10(decimals) >= 1e15 {
			return "", errLongCost
		}
		left--
	}
	if r.count == 1 {
		return r.cost.String(), nil
	}
	place := fmt.Sprintf("((%s - %d) // %d)", total, r.from, r.every)
	if end > r.from+r.count*r.every {
		place = fmt.Sprintf("min(%s, %d)", place, r.count-1)
	}
	code := fmt.Sprintf("%d + %d * %s", r.cost.Scale(decimals), r.rise.Scale(decimals), place)
	if r.bend != (dcop.Cost{}) {
		code += fmt.Sprintf(" + %d * (%s * (%[2]s - 1) // 2)", r.bend.Scale(decimals), place)
	}
	if decimals > 0 {
		code = fmt.Sprintf("(%s) / 10 ** %d", code, decimals)
	}
	return strings.NewReplacer("+ -", "- ", "- -", "+ ").Replace(code), nil
}
