package pydcop

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/dcop"
)

// This file reads and writes "type: sum", which spells out a sum's terms and steps.

var runKeys = schema{vital: []string{"cost", "count", "every", "rise", "bend"}}

func (r *reader) readSum(name, what string, key node, found fields) error {
	for _, other := range []string{"variables", "default", "values", "function", "source", "partial"} {
		if n := found.get(other); !n.isMissing() {
			return n.errorf(`%s has the type sum, which takes "terms" and "steps" but no %q`, what, other)
		}
	}
	if found.get("steps").isNull() || found.get("terms").isMissing() {
		return key.errorf(`%s has the type sum, so it needs "terms" and "steps"`, what)
	}
	scope, terms, err := r.terms(what, found.get("terms"))
	if err != nil {
		return err
	}
	steps, err := r.steps(what, found.get("steps"))
	if err != nil {
		return err
	}
	table, err := dcop.NewSumTable(dcop.Sum{Terms: terms, Steps: steps})
	if err != nil {
		return key.errorf("%s: %w", what, err)
	}
	r.add(key, dcop.Constraint{Name: name, Scope: scope, Table: table})
	return nil
}

func (r *reader) terms(what string, n node) (scope []int, terms [][]int64, err error) {
	entries, err := n.entries("the terms of " + what)
	if err != nil {
		return nil, nil, err
	}
	seen := map[int]bool{}
	for _, e := range entries {
		variable, err := r.variableIndex(e.key, what)
		if err != nil {
			return nil, nil, err
		} else if seen[variable] {
			return nil, nil, e.key.errorf("%s has two terms for %q; add them up", what, e.key.Value)
		}
		var words []string
		for _, item := range e.value.items() {
			text, err := item.text("an amount of " + what)
			if err != nil {
				return nil, nil, err
			}
			words = append(words, strings.Fields(text)...)
		}
		amounts, err := parseAmounts(words, len(r.problem.Variables[variable].Domain))
		if err == nil {
			err = r.sumBudget.Cells(int64(len(amounts)))
		}
		if err != nil {
			return nil, nil, e.key.errorf("%s: the term of %q: %w", what, e.key.Value, err)
		}
		seen[variable], scope, terms = true, append(scope, variable), append(terms, amounts)
	}
	return scope, terms, nil
}

// parseAmounts reads words such as "7", "7*3" for three sevens, and "0..30*4" for four amounts at even distances.
func parseAmounts(words []string, size int) ([]int64, error) {
	amounts := make([]int64, 0, size)
	for _, word := range words {
		ends, times, repeated := strings.Cut(word, "*")
		start, end, isRange := strings.Cut(ends, "..")
		if !repeated {
			times = "1"
		}
		if !isRange {
			end = start
		}
		first, firstErr := strconv.ParseInt(start, 10, 54)
		last, lastErr := strconv.ParseInt(end, 10, 54)
		count, countErr := strconv.ParseInt(times, 10, 64)
		switch {
		case firstErr != nil || lastErr != nil || countErr != nil || count < 1:
			return nil, fmt.Errorf("%.40q is not a whole number below 2^53, AMOUNT*COUNT or FIRST..LAST*COUNT", word)
		case first != last && (count == 1 || (last-first)%(count-1) != 0):
			return nil, fmt.Errorf("%.40q does not give whole numbers at even distances; write FIRST..LAST*COUNT", word)
		case count > int64(size-len(amounts)):
			return nil, fmt.Errorf("it has more amounts than the variable's %d values", size)
		}
		for i := range count {
			amounts = append(amounts, first+i*((last-first)/max(count-1, 1)))
		}
	}
	if len(amounts) < size {
		return nil, fmt.Errorf("it has %d amounts for the variable's %d values", len(amounts), size)
	}
	return amounts, nil
}

func (r *reader) steps(what string, n node) (steps []dcop.Step, err error) {
	entries, err := n.entries("the steps of " + what)
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		next, err := r.run("a step of "+what, e)
		if err != nil {
			return nil, err
		}
		end := int64(len(steps)) + next.count
		if err := r.sumBudget.Cells(next.count); err != nil {
			return nil, e.key.errorf("%s: %w", what, err)
		}
		for step := range next.steps {
			canGoOn := isModerate(step.Cost) && isModerate(next.rise) && isModerate(next.bend) && step.From < 4*dcop.MaxSumSpan
			if next.count > 1 && !canGoOn {
				return nil, e.key.errorf("%s: these steps run to totals or costs that are too large", what)
			}
			steps = append(steps, step)
			if int64(len(steps)) == end {
				break
			}
		}
	}
	return steps, nil
}

func (r *reader) run(what string, e entry) (result run, err error) {
	result = run{every: 1, count: 1}
	result.from, err = strconv.ParseInt(e.key.Value, 10, 55)
	if err != nil {
		return run{}, e.key.errorf("%s starts at %.40q, which is not a whole number below 2^54", what, e.key.Value)
	}
	found := fields{{"cost", e.value}}
	if e.value.Kind == yamltree.Map {
		found, err = r.fields(e.value, what, runKeys, nil)
		if err != nil {
			return run{}, err
		}
	}
	if found.get("cost").isNull() {
		return run{}, e.key.errorf("%s has no cost", what)
	}
	costs := map[string]*dcop.Cost{"cost": &result.cost, "rise": &result.rise, "bend": &result.bend}
	counts := map[string]*int64{"count": &result.count, "every": &result.every}
	for _, key := range runKeys.vital {
		switch n := found.get(key); {
		case n.isNull():
		case costs[key] != nil:
			*costs[key], err = r.cost(n, what)
			if err != nil {
				return run{}, err
			}
		default:
			*counts[key], err = strconv.ParseInt(n.Value, 10, 55)
			if err != nil || *counts[key] < 1 || result.count > dcop.MaxSumSteps {
				return run{}, n.errorf("%s: %q must be a whole number from 1 up, and a count at most %d", what, key, dcop.MaxSumSteps)
			}
		}
	}
	return result, nil
}

func (w *writer) spelledSum(constraint dcop.Constraint) {
	sum := constraint.Table.Sum()
	w.out.WriteString("    type: sum\n    terms:")
	if len(sum.Terms) == 0 {
		w.out.WriteString(" {}")
	}
	for i, variable := range constraint.Scope {
		fmt.Fprintf(w.out, "\n      %s:", scalar(w.problem.Variables[variable].Name))
		w.out.Write(appendAmounts(w.out.AvailableBuffer(), sum.Terms[i]))
	}
	w.out.WriteString("\n    steps:\n")
	for _, r := range runsOf(sum.Steps) {
		if r.count == 1 {
			fmt.Fprintf(w.out, "      %d: %s\n", r.from, w.cost(r.cost))
			continue
		}
		fmt.Fprintf(w.out, "      %d: {cost: %s, count: %d, every: %d, rise: %s", r.from, w.cost(r.cost), r.count, r.every, w.cost(r.rise))
		if r.bend != (dcop.Cost{}) {
			fmt.Fprintf(w.out, ", bend: %s", w.cost(r.bend))
		}
		w.out.WriteString("}\n")
	}
}

func appendAmounts(text []byte, amounts []int64) []byte {
	for len(amounts) > 0 {
		count := min(2, len(amounts))
		for count < len(amounts) && amounts[count]-amounts[count-1] == amounts[1]-amounts[0] {
			count++
		}
		text = strconv.AppendInt(append(text, ' '), amounts[0], 10)
		switch last := amounts[count-1]; {
		case count > 2 && last == amounts[0]:
			text = strconv.AppendInt(append(text, '*'), int64(count), 10)
		case count > 4:
			text = fmt.Appendf(text, "..%d*%d", last, count)
		default:
			count = 1
		}
		amounts = amounts[count:]
	}
	return text
}
