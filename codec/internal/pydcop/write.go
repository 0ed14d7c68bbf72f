package pydcop

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

const lineWidth = 100

// Write appends p as pyDcop YAML, with every constraint as a table, or as a function if it is a sum.
func Write(out *bytes.Buffer, p *dcop.Problem, warn func(string)) {
	p = tables.Anchor(p)
	if !tables.CutoffBinds(p) {
		p.Cutoff = nil
	} else {
		warn(fmt.Sprintf(`the cutoff of %s is written as "cutoff", which cecdpop reads and pyDcop ignores`, p.Cutoff))
	}
	owned := slices.ContainsFunc(p.Variables, func(v dcop.Variable) bool { return v.Owner() != v.Name })
	if owned {
		warn(`each variable's owner is written as "agent", which cecdpop reads and pyDcop ignores`)
	}
	(&writer{out: out, problem: p, withAgents: owned, warn: warn}).write()
	out.WriteString("\nagents:\n")
	for _, agent := range p.Agents() {
		fmt.Fprintf(out, "  - %s\n", scalar(agent))
	}
}

type writer struct {
	out     *bytes.Buffer
	problem *dcop.Problem
	warn    func(string)
	// Parts have no aliases, so that editing one constraint never changes another.
	withAgents, isPart bool

	domainOf []int
	// words holds each domain's values as tuples spell them, and plain whether a row of those needs no quotes.
	words [][]string
	plain []bool
}

func (w *writer) write() {
	p := w.problem
	fmt.Fprintf(w.out, "name: %s\nobjective: %s\n", scalar(p.Name), p.Objective)
	if p.Cutoff != nil && !p.Cutoff.IsForbidden() {
		fmt.Fprintf(w.out, "cutoff: %s\n", w.cost(*p.Cutoff))
	}
	w.domains()
	w.variables()
	w.constraints()
}

func (w *writer) domains() {
	var domains [][]dcop.Value
	domains, w.domainOf = tables.Domains(w.problem.Variables)
	w.out.WriteString("\ndomains:\n")
	for number, domain := range domains {
		items, words, plain := make([]string, len(domain)), make([]string, len(domain)), true
		for i, value := range domain {
			items[i], words[i] = valueScalar(value), pythonSpelling(value)
			if value.Kind() == dcop.KindText && !isPlainWord(words[i]) {
				words[i], plain = "'"+strings.ReplaceAll(words[i], "'", "''")+"'", false
			}
		}
		if tables.IsRange(domain) {
			items = []string{items[0] + " .. " + items[len(items)-1]}
		} else if len(items) == 1 && strings.Contains(items[0], "..") {
			items[0] = "!!str " + items[0]
		}
		fmt.Fprintf(w.out, "  d%d: {values: [%s]}\n", number+1, strings.Join(items, ", "))
		w.words, w.plain = append(w.words, words), append(w.plain, plain)
	}
}

func (w *writer) variables() {
	var external bytes.Buffer
	w.out.WriteString("\nvariables:\n")
	for i, variable := range w.problem.Variables {
		start := fmt.Sprintf("  %s: {domain: d%d", scalar(variable.Name), w.domainOf[i]+1)
		if variable.Initial != nil && !variable.External {
			start += ", initial_value: " + valueScalar(*variable.Initial)
		}
		switch {
		case variable.External:
			fmt.Fprintf(&external, "%s, initial_value: %s}\n", start, valueScalar(variable.Domain[variable.Reading]))
		case w.withAgents:
			fmt.Fprintf(w.out, "%s, agent: %s}\n", start, scalar(variable.Owner()))
		default:
			fmt.Fprintf(w.out, "%s}\n", start)
		}
	}
	if external.Len() > 0 {
		fmt.Fprintf(w.out, "\nexternal_variables:\n%s", &external)
	}
}

func (w *writer) constraints() {
	uses, anchors, names := map[tables.Use]int{}, map[tables.Use]int{}, tables.Names{}
	for _, constraint := range w.problem.Constraints {
		uses[tables.UseOf(constraint, w.domainOf)]++
	}
	if len(uses) > 0 {
		w.out.WriteString("\nconstraints:\n")
	}
	for _, constraint := range w.problem.Constraints {
		fmt.Fprintf(w.out, "  %s:\n", scalar(names.Unique(cmp.Or(constraint.Name, "c"))))
		if constraint.Table.Sum() != nil {
			w.sum(constraint)
			continue
		}
		fmt.Fprintf(w.out, "    type: extensional\n    variables: %s\n", variableList(w.problem, constraint.Scope))
		if len(constraint.Scope) == 0 {
			fmt.Fprintf(w.out, "    default: %s\n", w.cost(constraint.Table.At()))
			continue
		}
		fmt.Fprintf(w.out, "    default: %s\n    values:", w.cost(constraint.Table.Default()))
		use := tables.UseOf(constraint, w.domainOf)
		if anchors[use] > 0 {
			fmt.Fprintf(w.out, " *table%d\n", anchors[use])
			continue
		}
		rows := tables.Rows(constraint.Table)
		if len(rows) == 0 {
			w.out.WriteString(" {}")
		} else if uses[use] > 1 && !w.isPart {
			anchors[use] = len(anchors) + 1
			fmt.Fprintf(w.out, " &table%d", anchors[use])
		}
		w.out.WriteByte('\n')
		for _, row := range rows {
			w.row(constraint, row)
		}
	}
}

func (w *writer) row(constraint dcop.Constraint, row tables.Row) {
	plain := !slices.ContainsFunc(constraint.Scope, func(variable int) bool { return !w.plain[w.domainOf[variable]] })
	var text []byte
	indices, lineStart := make([]int, len(constraint.Scope)), 0
	for n, cell := range row.Cells {
		if n > 0 {
			text = append(text, " |"...)
		}
		if plain && len(text)-lineStart > lineWidth {
			text = append(text, "\n       "...)
			lineStart = len(text)
		}
		constraint.Table.Indices(cell, indices)
		for i, variable := range constraint.Scope {
			text = append(append(text, ' '), w.words[w.domainOf[variable]][indices[i]]...)
		}
	}
	if !plain {
		text = strconv.AppendQuote([]byte{' '}, string(text[1:]))
	}
	fmt.Fprintf(w.out, "      %s:%s\n", w.cost(row.Cost), text)
}

func (w *writer) cost(cost dcop.Cost) string {
	switch {
	case !cost.IsForbidden() && w.isPart:
		return cost.String()
	case !cost.IsForbidden():
		return tables.SpellCost(cost)
	case w.problem.Objective == dcop.Maximize:
		return "-.inf"
	}
	return ".inf"
}

// isPlainWord reports whether text is read back as itself, with no quotes, in a list, as a key and in a tuple.
func isPlainWord(text string) bool {
	for i, r := range text {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r) && r != '.' && r != '-') {
			return false
		}
	}
	value, _ := resolve(text)
	return text != "" && value.Kind() == dcop.KindText && !strings.EqualFold(text, "null")
}

func scalar(text string) string {
	if isPlainWord(text) {
		return text
	}
	return strconv.Quote(text) // YAML's escapes include Go's
}

func valueScalar(value dcop.Value) string {
	if value.Kind() == dcop.KindText {
		return scalar(value.String())
	}
	return value.String()
}

// pythonSpelling is what pyDcop compares a tuple's words with.
func pythonSpelling(value dcop.Value) string {
	text := value.String()
	if value.Kind() == dcop.KindBool {
		return strings.ToUpper(text[:1]) + text[1:]
	}
	return text
}

func flowList(texts []string) string {
	items := make([]string, len(texts))
	for i, text := range texts {
		items[i] = scalar(text)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func variableList(p *dcop.Problem, scope []int) string {
	names := make([]string, len(scope))
	for i, variable := range scope {
		names[i] = p.Variables[variable].Name
	}
	return flowList(names)
}
