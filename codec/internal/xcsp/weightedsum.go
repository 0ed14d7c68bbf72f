package xcsp

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const weightedSumForm = "[ {2 x} {-3 y} ] <le/> 5"

// allowedTotals says of each comparison whether it allows a total below its limit, at it, and above it.
var allowedTotals = map[string][3]bool{
	"eq": {false, true, false}, "ne": {true, false, true},
	"lt": {true, false, false}, "le": {true, true, false},
	"gt": {false, false, true}, "ge": {false, true, true},
}

var errSumSpan = errkind.Errorf(dcop.ErrLimit, "its terms pass the limit of 2^52 of their smallest unit in all; use fewer digits")

// term is a weight times a variable or a constant.
type term struct {
	weight number
	of     argument
}

// weightedSum adds a hard limit on a total. The scope is that of the terms, whatever the attribute says.
func (r *reader) weightedSum(e *element) error {
	if len(e.comparisons) != 1 {
		return fmt.Errorf("its <parameters> need one of <eq/> <ne/> <ge/> <gt/> <le/> <lt/>, as in %s", weightedSumForm)
	}
	compared := e.comparisons[0]
	terms, err := r.terms(e.parameters[:compared.at])
	if err != nil {
		return err
	}
	limit, err := r.operand(e.parameters[compared.at:], "the limit after <"+compared.tag+"/>")
	if err != nil {
		return err
	}
	scope, amounts, offset, err := r.amounts(append(terms, term{number{whole: -1}, limit}))
	if err != nil {
		return err
	}
	var steps []dcop.Step
	for i, allowed := range allowedTotals[compared.tag] {
		steps = append(steps, dcop.Step{From: int64(i) - 1 - offset})
		if !allowed {
			steps[i].Cost = dcop.Forbidden()
		}
	}
	table, err := dcop.NewSumTable(dcop.Sum{Terms: amounts, Steps: steps})
	if err == nil && len(scope) < 2 { // there is nothing to add up
		table, err = table.Tabulated()
	}
	if err != nil {
		return err
	}
	r.problem.Constraints = append(r.problem.Constraints, dcop.Constraint{Name: e.name(), Scope: scope, Table: table})
	return nil
}

func (r *reader) terms(list string) (terms []term, err error) {
	rest, opened := strings.CutPrefix(strings.TrimSpace(list), "[")
	rest, closed := strings.CutSuffix(rest, "]")
	if !opened || !closed {
		return nil, fmt.Errorf("its terms must stand in square brackets before the comparison, as in %s", weightedSumForm)
	}
	for rest = strings.TrimSpace(rest); rest != ""; rest = strings.TrimSpace(rest) {
		var written string
		written, rest, closed = strings.Cut(rest, "}")
		inner, opened := strings.CutPrefix(written, "{")
		if !opened || !closed || strings.Contains(inner, "{") {
			return nil, fmt.Errorf("term %d, at %.40q, does not stand in braces, as in %s", len(terms)+1, written, weightedSumForm)
		}
		next, err := r.term(strings.Fields(inner))
		if err != nil {
			return nil, fmt.Errorf("term %d, {%.60s}: %w", len(terms)+1, strings.Join(strings.Fields(inner), " "), err)
		}
		terms = append(terms, next)
	}
	return terms, nil
}

// term reads "2 x", or the same with its keys in either order: "/coef 2 /var x".
func (r *reader) term(words []string) (term, error) {
	if at := slices.Index(words, "/coef"); at >= 0 && at+1 < len(words) {
		words = slices.Concat(words[at+1:at+2], words[:at], words[at+2:])
		words = slices.DeleteFunc(words, func(word string) bool { return word == "/var" })
	}
	if len(words) == 0 {
		return term{}, errors.New("it is empty")
	}
	weight, isNumber := parseValue(words[0])
	if !isNumber {
		return term{}, fmt.Errorf("its weight, which comes first, is %.40q and not a number", words[0])
	}
	of, err := r.operand(strings.Join(words[1:], " "), "what follows the weight")
	return term{weight, of}, err
}

func (r *reader) operand(text, what string) (argument, error) {
	arguments, err := r.arguments(text, true)
	if err != nil {
		return argument{}, err
	}
	if len(arguments) != 1 || math.IsInf(arguments[0].constant.real, 0) {
		return argument{}, fmt.Errorf("%s must be one variable or one finite number", what)
	}
	return arguments[0], nil
}

// amounts gives what each variable adds, and the total of the constants, exactly and in the largest power of ten that serves.
func (r *reader) amounts(terms []term) (scope []int, amounts [][]int64, offset int64, err error) {
	weights, constant := map[int]*big.Rat{}, new(big.Rat)
	for _, t := range terms {
		weight := t.weight.exact()
		switch variable := t.of.variable; {
		case variable < 0:
			constant.Add(constant, weight.Mul(weight, t.of.constant.exact()))
		case weights[variable] == nil:
			weights[variable], scope = weight, append(scope, variable)
		default:
			weights[variable].Add(weights[variable], weight)
		}
	}
	places := placesOf(constant)
	for _, variable := range scope {
		d := r.domainOf[variable]
		if err := r.budget.Cells(int64(len(d.values))); err != nil {
			return nil, nil, 0, err
		}
		places = max(places, placesOf(weights[variable])+d.scale().places)
	}
	for _, variable := range scope {
		values := r.domainOf[variable].scale()
		weight, fits := unitsOf(weights[variable], places-values.places)
		if !fits || values.units == nil {
			return nil, nil, 0, errSumSpan
		}
		column := make([]int64, len(values.units))
		for i, value := range values.units {
			column[i], err = multiply(weight, value)
			if err != nil {
				return nil, nil, 0, errSumSpan
			}
		}
		amounts = append(amounts, column)
	}
	const beyondAllTotals = 2 * dcop.MaxSumSpan
	offset, fits := unitsOf(constant, places)
	if !fits {
		offset = int64(constant.Sign()) * beyondAllTotals
	}
	return scope, amounts, min(max(offset, -beyondAllTotals), beyondAllTotals), nil
}

// scaled is a domain's values as whole numbers of 10^-places. Units is nil if they do not fit 64 bits.
type scaled struct {
	units  []int64
	places int
}

func (d *domain) scale() *scaled {
	if d.scaled != nil {
		return d.scaled
	}
	d.scaled = &scaled{}
	exact := make([]*big.Rat, len(d.values))
	for i, value := range d.values {
		exact[i], _ = new(big.Rat).SetString(value.String()) // a value is a finite number
		d.scaled.places = max(d.scaled.places, placesOf(exact[i]))
	}
	all := make([]int64, len(exact))
	for i, value := range exact {
		units, fits := unitsOf(value, d.scaled.places)
		if !fits {
			return d.scaled
		}
		all[i] = units
	}
	d.scaled.units = all
	return d.scaled
}

// exact returns a finite number as the decimal that was written, not as the nearest float.
func (n number) exact() *big.Rat {
	if !n.isFloat {
		return new(big.Rat).SetInt64(n.whole)
	}
	decimal, _ := new(big.Rat).SetString(dcop.Float(n.real).String())
	return decimal
}

func placesOf(decimal *big.Rat) int {
	places, _ := decimal.FloatPrec()
	return places
}

func unitsOf(decimal *big.Rat, places int) (units int64, fits bool) {
	whole := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places)), nil)
	whole.Quo(whole.Mul(whole, decimal.Num()), decimal.Denom())
	return whole.Int64(), whole.IsInt64()
}
