package xcsp

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// largestTable is the most cells of a formula over three or more variables that is tabulated even if it is a sum.
const largestTable = 1 << 16

// What a part of a formula depends on, unless that is one variable, whose index then stands here.
const (
	onNothing = -1 - iota
	onSum
	onMore
)

// recogniser finds out whether a formula is a function of one sum of one-variable terms, in whole numbers.
// It rebuilds the formula as an expression whose only parameter is the total.
type recogniser struct {
	*reader
	arguments []argument
	values    []number // of the arguments
	dependsOn map[*syntax]int
	// total has each variable's amounts, of which the first is 0. Every sum in the formula is this one plus a constant.
	total map[int][]int64
	// limits are the totals that a comparison turns at. If the formula uses the total otherwise too, it is priced.
	limits []int64
	priced bool
}

// isLarge reports whether a table over the arguments is worth avoiding.
func (r *reader) isLarge(arguments []argument) bool {
	if len(arguments) < 3 {
		return false
	}
	scope, cells := variablesOf(arguments), int64(1)
	for _, variable := range scope {
		cells = min(cells*int64(len(r.domainOf[variable].values)), largestTable+1)
	}
	return len(scope) > tables.MaxArity || len(scope) >= 3 && cells > largestTable
}

func variablesOf(arguments []argument) (scope []int) {
	seen := make(map[int]bool, len(arguments))
	for _, a := range arguments {
		if a.variable >= 0 && !seen[a.variable] {
			seen[a.variable], scope = true, append(scope, a.variable)
		}
	}
	return scope
}

// asSum returns a compiled formula as a sum over a scope, or says what stands in the way.
func (r *reader) asSum(d *definition, arguments []argument, scope []int) (*dcop.Table, error) {
	c := recogniser{reader: r, arguments: arguments, values: make([]number, len(arguments)), dependsOn: map[*syntax]int{}}
	for i, a := range arguments {
		c.values[i] = a.constant
	}
	if err := r.budget.Steps(stepsOfAPart * d.formula.size); err != nil {
		return nil, err
	}
	c.classify(d.formula.syntax)
	ofTotal, err := c.rebuild(d.formula.syntax)
	if err != nil {
		return nil, err
	}
	var sum dcop.Sum
	for _, variable := range scope {
		amounts := c.total[variable]
		if amounts == nil {
			amounts = make([]int64, len(r.domainOf[variable].values))
		}
		if err := r.budget.Cells(int64(len(amounts))); err != nil {
			return nil, err
		}
		sum.Terms = append(sum.Terms, amounts)
	}
	totals, err := c.turningPoints(sum, ofTotal.size)
	if err != nil {
		return nil, err
	}
	for _, total := range totals {
		var cost dcop.Cost
		result, err := ofTotal.evaluate([]number{{whole: total}})
		if err == nil {
			cost, err = r.costOf(d, result)
		}
		if err != nil {
			return nil, fmt.Errorf("some total has no price: %w", err)
		}
		sum.Steps = append(sum.Steps, dcop.Step{From: total, Cost: cost})
	}
	return dcop.NewSumTable(sum)
}

// stepsOfAPart is the work of recognising one part of a formula, in steps of evaluating it.
const stepsOfAPart = 20

// turningPoints returns, in ascending order, the totals at which the cost may change. Pricing one takes some steps.
func (c *recogniser) turningPoints(sum dcop.Sum, steps int) (totals []int64, err error) {
	sum.Steps = []dcop.Step{{}}
	if _, err := dcop.NewSumTable(sum); err != nil { // its totals could overflow
		return nil, err
	}
	lowest, highest := sum.Range()
	if !c.priced {
		totals = []int64{lowest}
		for _, limit := range c.limits {
			totals = append(totals, min(max(limit, lowest), highest), min(max(limit, lowest-1), highest-1)+1)
		}
		slices.Sort(totals)
		totals = slices.Compact(totals)
		return totals, c.budget.Steps(len(totals) * steps)
	}
	stride := sum.Stride()
	count := (highest-lowest)/stride + 1
	if count > dcop.MaxSumSteps {
		return nil, errkind.Errorf(dcop.ErrLimit, "its price would be needed for %d totals, and the limit is %d", count, dcop.MaxSumSteps)
	}
	if err := errors.Join(c.budget.Cells(count), c.budget.Steps(int(count)*steps)); err != nil {
		return nil, err
	}
	for total := lowest; total <= highest; total += stride {
		totals = append(totals, total)
	}
	return totals, nil
}

func (c *recogniser) classify(s *syntax) int {
	on, varying := onNothing, 0
	if s.parameter >= 0 {
		on = max(c.arguments[s.parameter].variable, onNothing)
	}
	for _, operand := range s.operands {
		switch next := c.classify(operand); {
		case next == onNothing:
			continue
		case on == onNothing || on == next:
			on = next
		case on == onMore || next == onMore:
			on = onMore
		default:
			on = onSum
		}
		varying++
	}
	adds := s.operator == "add" || s.operator == "sub" || s.operator == "neg" || s.operator == "mul" && varying == 1
	if on == onSum && !adds {
		on = onMore
	}
	c.dependsOn[s] = on
	return on
}

func (c *recogniser) rebuild(s *syntax) (*syntax, error) {
	_, compares := allowedTotals[s.operator]
	switch on := c.dependsOn[s]; {
	case on == onNothing:
		value, err := s.evaluate(c.values)
		return constant(value), err
	case compares && c.dependsOn[s.operands[0]] != onMore && c.dependsOn[s.operands[1]] != onMore:
		difference, limit, err := c.matchTotal(operation("sub", s.operands))
		if err != nil {
			return nil, err
		}
		c.limits = append(c.limits, limit)
		return operation(s.operator, []*syntax{difference, constant(number{})}), nil
	case on != onMore:
		c.priced = true
		sum, _, err := c.matchTotal(s)
		return sum, err
	}
	operands := make([]*syntax, len(s.operands))
	for i, operand := range s.operands {
		var err error
		operands[i], err = c.rebuild(operand)
		if errors.Is(err, errOtherSum) {
			return nil, fmt.Errorf("operand %d of %s(…) is not a function of the same sum as what comes before it", i+1, s.operator)
		} else if err != nil {
			return nil, err
		}
	}
	return operation(s.operator, operands), nil
}

var errOtherSum = errors.New("it has two different sums")

// matchTotal returns a sum in terms of the total, and the total at which it is 0.
func (c *recogniser) matchTotal(s *syntax) (ofTotal *syntax, zero int64, err error) {
	found := collected{amounts: map[int][]int64{}}
	if err := c.collect(s, 1, &found); err != nil {
		return nil, 0, err
	}
	if c.total == nil {
		c.total = found.amounts
	}
	for _, sign := range []int64{1, -1} {
		isSame := func(a, b int64) bool { return a == sign*b }
		if maps.EqualFunc(found.amounts, c.total, func(a, b []int64) bool { return slices.EqualFunc(a, b, isSame) }) {
			signed := operation("mul", []*syntax{constant(number{whole: sign}), parameter(0)})
			zero, err = multiply(-sign, found.offset)
			return operation("add", []*syntax{signed, constant(number{whole: found.offset})}), zero, err
		}
	}
	return nil, 0, errOtherSum
}

// collected is a sum as a constant, and for each variable what it adds beyond its first value.
type collected struct {
	amounts map[int][]int64
	offset  int64
}

// collect adds a multiple of s. It takes s apart unless s is known to depend on one variable at most.
func (c *recogniser) collect(s *syntax, factor int64, into *collected) (err error) {
	if on, known := c.dependsOn[s]; known && on != onSum {
		return c.collectTerm(s, on, factor, into)
	}
	operands := s.operands
	if s.operator == "mul" {
		operands, factor, err = c.withoutFactors(operands, factor)
	}
	for i, operand := range operands {
		if err == nil && (s.operator == "neg" || s.operator == "sub" && i == 1) {
			factor, err = multiply(factor, -1)
		}
		if err == nil {
			err = c.collect(operand, factor, into)
		}
	}
	return err
}

// withoutFactors multiplies a product's constants into a factor.
func (c *recogniser) withoutFactors(operands []*syntax, factor int64) (rest []*syntax, product int64, err error) {
	for _, operand := range operands {
		if c.dependsOn[operand] != onNothing {
			rest = append(rest, operand)
			continue
		}
		factor, err = c.multiple(operand, factor)
		if err != nil {
			return nil, 0, err
		}
	}
	return rest, factor, nil
}

func (c *recogniser) collectTerm(s *syntax, variable int, factor int64, into *collected) error {
	first, err := c.amount(s, variable, 0, factor)
	if err == nil {
		into.offset, err = add(into.offset, first)
	}
	if err != nil || variable == onNothing {
		return err
	}
	size := len(c.domainOf[variable].values)
	if err := c.budget.Steps(2 * size * s.size); err != nil {
		return err
	}
	if into.amounts[variable] == nil {
		if err := c.budget.Cells(int64(size)); err != nil {
			return err
		}
		into.amounts[variable] = make([]int64, size)
	}
	amounts := into.amounts[variable]
	for i := 1; i < size && err == nil; i++ {
		var amount int64
		amount, err = c.amount(s, variable, i, factor)
		if err == nil {
			amounts[i], err = add(amounts[i], amount-first)
		}
	}
	return err
}

// amount returns a multiple of a term at one value of its variable.
func (c *recogniser) amount(s *syntax, variable, index int, factor int64) (int64, error) {
	if variable != onNothing {
		c.bind(s, c.domainOf[variable].at(index))
	}
	amount, err := c.multiple(s, factor)
	if err == nil && (amount > dcop.MaxSumSpan || amount < -dcop.MaxSumSpan) {
		return 0, errSumSpan
	}
	return amount, err
}

func (c *recogniser) bind(s *syntax, value number) {
	if s.parameter >= 0 && c.arguments[s.parameter].variable >= 0 {
		c.values[s.parameter] = value
	}
	for _, operand := range s.operands {
		c.bind(operand, value)
	}
}

func (c *recogniser) multiple(s *syntax, factor int64) (int64, error) {
	value, err := s.evaluate(c.values)
	if err != nil {
		return 0, fmt.Errorf("a term fails: %w", err)
	}
	if value.isFloat {
		return 0, errors.New("a term is a decimal, which only global:weightedSum adds exactly")
	}
	return multiply(value.whole, factor)
}
