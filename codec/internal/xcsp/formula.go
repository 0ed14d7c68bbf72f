package xcsp

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

const maxFormulaDepth = 1000

type expression func(parameters []number) (number, error)

// syntax is a part of a formula: a constant, a parameter, or an operator with its operands.
type syntax struct {
	evaluate  expression
	parameter int // -1 unless it is one
	operator  string
	operands  []*syntax
	size      int // in parts
}

func constant(value number) *syntax {
	return &syntax{evaluate: func([]number) (number, error) { return value, nil }, parameter: -1, size: 1}
}

func parameter(index int) *syntax {
	return &syntax{evaluate: func(parameters []number) (number, error) { return parameters[index], nil }, parameter: index, size: 1}
}

func operation(name string, operands []*syntax) *syntax {
	s, evaluators := &syntax{parameter: -1, operator: name, operands: operands, size: 1}, make([]expression, len(operands))
	for i, operand := range operands {
		evaluators[i], s.size = operand.evaluate, s.size+operand.size
	}
	if name == "if" {
		s.evaluate = choice(evaluators)
	} else {
		s.evaluate = operators[name].over(evaluators)
	}
	return s
}

// formula is the body of a predicate or a function.
type formula struct {
	*syntax
	parameters int
}

// prepare compiles a predicate or a function for a use with so many arguments.
func (d *definition) prepare(arguments int) (err error) {
	if d.formula == nil {
		d.formula, err = compile(d.parameters, d.text)
		if err != nil {
			return lineError{d.textLine, err}
		}
	}
	if arguments != d.formula.parameters {
		return fmt.Errorf("it takes %d parameters, and is given %d", d.formula.parameters, arguments)
	}
	return nil
}

// computed builds a predicate's or a function's table for the current layout.
func (r *reader) computed(d *definition, arguments []argument) (*dcop.Table, error) {
	if err := d.prepare(len(arguments)); err != nil {
		return nil, err
	}
	values, dimensions := make([]number, len(arguments)), make([]int, len(arguments))
	for i, a := range arguments {
		values[i], dimensions[i] = a.constant, slices.Index(r.layout.Scope, a.variable)
	}
	return r.budget.Compute(r.layout.Sizes, func(indices []int) (cost dcop.Cost, steps int, err error) {
		for i, dimension := range dimensions {
			if dimension >= 0 {
				values[i] = r.domainOf[arguments[i].variable].at(indices[dimension])
			}
		}
		result, err := d.formula.evaluate(values)
		if err == nil {
			cost, err = r.costOf(d, result)
		}
		if err != nil {
			var at []string
			for dimension, variable := range r.layout.Scope {
				at = append(at, fmt.Sprintf("%s=%s", r.problem.Variables[variable].Name, r.domainOf[variable].values[indices[dimension]]))
			}
			err = fmt.Errorf("at %s: %w", strings.Join(at, ", "), err)
		}
		return cost, d.formula.size + len(values), err
	})
}

func (r *reader) costOf(d *definition, result number) (dcop.Cost, error) {
	switch {
	case d.tag == "predicate" && result.truth():
		return dcop.Cost{}, nil
	case d.tag == "predicate":
		return dcop.Forbidden(), nil
	case !result.isFloat:
		return tables.WholeCost(result.whole, r.problem.Objective)
	}
	return tables.FloatCost(result.real, r.problem.Objective)
}

// compiler reads XCSP's functional notation, such as "gt(abs(sub(a,b)),2)".
type compiler struct {
	rest       string
	parameters map[string]int
}

func compile(parameters, text string) (*formula, error) {
	c := &compiler{rest: text, parameters: map[string]int{}}
	declared := strings.Fields(parameters)
	for i := 0; i < len(declared); i += 2 {
		if i+1 == len(declared) || !slices.Contains([]string{"int", "double", "float", "bool", "boolean"}, strings.ToLower(declared[i])) {
			return nil, fmt.Errorf(`its <parameters> are %.60q; they must be types and names, as in "int a int b"`, strings.Join(declared, " "))
		}
		if _, repeated := c.parameters[declared[i+1]]; repeated {
			return nil, fmt.Errorf("two of its parameters are named %.40q", declared[i+1])
		}
		c.parameters[declared[i+1]] = i / 2
	}
	if strings.TrimSpace(text) == "" {
		return nil, errors.New("it has no <expression> with a <functional> in it")
	}
	body, err := c.expression(0)
	if rest := strings.TrimSpace(c.rest); err == nil && rest != "" {
		err = fmt.Errorf("%.40q follows the end of its expression", rest)
	}
	return &formula{body, len(c.parameters)}, err
}

func (c *compiler) accept(symbol string) (found bool) {
	c.rest, found = strings.CutPrefix(strings.TrimSpace(c.rest), symbol)
	return found
}

func (c *compiler) expression(depth int) (*syntax, error) {
	if depth > maxFormulaDepth {
		return nil, errkind.Errorf(dcop.ErrLimit, "its expression passes the limit of %d levels of nesting", maxFormulaDepth)
	}
	c.rest = strings.TrimSpace(c.rest)
	end := strings.IndexFunc(c.rest, func(r rune) bool { return r == '(' || r == ')' || r == ',' || unicode.IsSpace(r) })
	if end < 0 {
		end = len(c.rest)
	}
	word := c.rest[:end]
	c.rest = c.rest[end:]
	if c.accept("(") {
		return c.operation(word, depth)
	}
	if index, found := c.parameters[word]; found {
		return parameter(index), nil
	}
	if value, isNumber := parseNumber(word); isNumber {
		return constant(value), nil
	}
	if word == "" {
		return nil, fmt.Errorf("a value is missing before %.20q", c.rest)
	}
	return nil, fmt.Errorf("%.40q is not one of its parameters%s", word, source.Hint(word, maps.Keys(c.parameters)))
}

func (c *compiler) operation(written string, depth int) (*syntax, error) {
	name := strings.ToLower(written)
	op, known := operators[name]
	if !known {
		return nil, fmt.Errorf("there is no operator %.40q%s", written, source.Hint(name, maps.Keys(operators)))
	}
	var operands []*syntax
	for more := true; more; more = c.accept(",") {
		operand, err := c.expression(depth + 1)
		if err != nil {
			return nil, err
		}
		operands = append(operands, operand)
	}
	if !c.accept(")") {
		return nil, fmt.Errorf(`%s( is not closed by ")" before %.20q`, name, c.rest)
	}
	if len(operands) < op.operands || len(operands) > op.operands && !op.chains {
		return nil, fmt.Errorf("%s takes %d operands, not %d", name, op.operands, len(operands))
	}
	return operation(name, operands), nil
}
