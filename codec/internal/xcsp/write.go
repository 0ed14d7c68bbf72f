package xcsp

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

type writer struct {
	out      *bytes.Buffer
	problem  *dcop.Problem
	warn     func(string)
	names    []string     // of the variables
	taken    tables.Names // the same, as a set
	domainOf []int
	values   [][]dcop.Value // of each domain, as they are written
	words    [][]string     // the same as text
	// weightedSums has, by a constraint's index, the parameters of the global constraints that take its place.
	weightedSums map[int][]string
}

// ErrCutoff is returned by [Write] for a cutoff that the format cannot hold.
var ErrCutoff = errors.New("XCSP cannot hold a cutoff for a problem that maximises")

// Write appends p as XCSP 2.1 in FRODO's dialect, with each constraint as a soft relation or as weighted sums.
func Write(out *bytes.Buffer, p *dcop.Problem, warn func(string)) error {
	p, err := tables.Freeze(p, "XCSP", warn)
	if err != nil {
		return err
	}
	p = tables.Anchor(p)
	totals := ""
	if tables.CutoffBinds(p) {
		if p.Objective == dcop.Maximize {
			return ErrCutoff
		}
		totals = fmt.Sprintf(` maximalCost="%s"`, tables.SpellCost(*p.Cutoff))
		warn(fmt.Sprintf("the cutoff of %s is written as maximalCost, which cecdpop reads and other solvers may ignore", p.Cutoff))
	}
	arity := 0
	for _, constraint := range p.Constraints {
		arity = max(arity, len(constraint.Scope))
	}
	fmt.Fprintf(out, "%s<instance>\n  <presentation name=%s maxConstraintArity=\"%d\" maximize=\"%t\" format=\"XCSP 2.1_FRODO\"/>\n",
		xml.Header, quote(cmp.Or(p.Name, "?")), arity, p.Objective == dcop.Maximize)
	w := &writer{out: out, problem: p, warn: warn, taken: tables.Names{}}
	w.agents()
	w.domains()
	w.variables()
	if err := w.planSums(); err != nil {
		return err
	}
	w.constraints(w.relations(), totals)
	out.WriteString("</instance>\n")
	return nil
}

func quote(text string) string { return `"` + escape(text) + `"` }

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder never fails
	return escaped.String()
}

func (w *writer) agents() {
	agents := w.problem.Agents()
	fmt.Fprintf(w.out, "  <agents nbAgents=\"%d\">\n", len(agents))
	for _, agent := range agents {
		fmt.Fprintf(w.out, "    <agent name=%s/>\n", quote(agent))
	}
	w.out.WriteString("  </agents>\n")
}

func (w *writer) domains() {
	var domains [][]dcop.Value
	domains, w.domainOf = tables.Domains(w.problem.Variables)
	fmt.Fprintf(w.out, "  <domains nbDomains=\"%d\">\n", len(domains))
	numbered := false
	for number, domain := range domains {
		if !tables.Whole(domain) {
			domain, numbered = dcop.Range(0, len(domain)-1), true
		}
		words := make([]string, len(domain))
		for i, value := range domain {
			words[i] = value.String()
		}
		text := strings.Join(words, " ")
		if tables.IsRange(domain) {
			text = words[0] + ".." + words[len(words)-1]
		}
		fmt.Fprintf(w.out, "    <domain name=\"d%d\" nbValues=\"%d\">%s</domain>\n", number+1, len(domain), text)
		w.values, w.words = append(w.values, domain), append(w.words, words)
	}
	w.out.WriteString("  </domains>\n")
	if numbered {
		w.warn("XCSP holds only whole numbers as values: in a domain with others, each value becomes its place, from 0")
	}
}

func (w *writer) variables() {
	fmt.Fprintf(w.out, "  <variables nbVariables=\"%d\">\n", len(w.problem.Variables))
	renamed := false
	for i, variable := range w.problem.Variables {
		name := w.taken.Unique(strings.Map(func(r rune) rune {
			if unicode.IsSpace(r) || !unicode.IsPrint(r) {
				return '_'
			}
			return r
		}, variable.Name))
		if name != variable.Name && !renamed {
			renamed = true
			w.warn(fmt.Sprintf("XCSP holds no spaces in names: %q becomes %q, and likewise any others", variable.Name, name))
		}
		w.names = append(w.names, name)
		fmt.Fprintf(w.out, "    <variable name=%s domain=\"d%d\" agent=%s/>\n", quote(name), w.domainOf[i]+1, quote(variable.Owner()))
	}
	w.out.WriteString("  </variables>\n")
}

// relations returns the number of each constraint's relation, or 0 if it needs none.
func (w *writer) relations() (references []int) {
	numbers := map[tables.Use]int{}
	var distinct []dcop.Constraint
	for i, constraint := range w.problem.Constraints {
		if w.weightedSums[i] != nil {
			references = append(references, 0)
			continue
		}
		use := tables.UseOf(constraint, w.domainOf)
		if numbers[use] == 0 {
			distinct = append(distinct, constraint)
			numbers[use] = len(distinct)
		}
		references = append(references, numbers[use])
	}
	fmt.Fprintf(w.out, "  <relations nbRelations=\"%d\">\n", len(distinct))
	for i, constraint := range distinct {
		w.relation(i+1, constraint)
	}
	w.out.WriteString("  </relations>\n")
	return references
}

func (w *writer) relation(number int, constraint dcop.Constraint) {
	var text []byte
	indices, count := make([]int, len(constraint.Scope)), 0
	for _, row := range tables.Rows(constraint.Table) {
		for n, cell := range row.Cells {
			count++
			if count > 1 {
				text = append(text, '|')
			}
			if n == 0 {
				text = append(append(text, w.cost(row.Cost)...), ':')
			}
			constraint.Table.Indices(cell, indices)
			for i, variable := range constraint.Scope {
				text = append(append(text, w.words[w.domainOf[variable]][indices[i]]...), ' ')
			}
			text = text[:len(text)-1]
		}
	}
	fmt.Fprintf(w.out, "    <relation name=\"r%d\" arity=\"%d\" nbTuples=\"%d\" semantics=\"soft\" defaultCost=\"%s\">%s</relation>\n",
		number, len(constraint.Scope), count, w.cost(constraint.Table.Default()), text)
}

func (w *writer) constraints(references []int, totals string) {
	count := len(references)
	for _, sums := range w.weightedSums {
		count += len(sums) - 1
	}
	fmt.Fprintf(w.out, "  <constraints nbConstraints=\"%d\"%s>\n", count, totals)
	taken := tables.Names{}
	for i, constraint := range w.problem.Constraints {
		scope := make([]string, len(constraint.Scope))
		for j, variable := range constraint.Scope {
			scope[j] = w.names[variable]
		}
		start := func() string {
			name := taken.Unique(cmp.Or(constraint.Name, "c"+strconv.Itoa(i)))
			return fmt.Sprintf(`<constraint name=%s arity="%d" scope=%s`, quote(name), len(scope), quote(strings.Join(scope, " ")))
		}
		for _, parameters := range w.weightedSums[i] {
			fmt.Fprintf(w.out, "    %s reference=\"global:weightedSum\">\n      <parameters>%s</parameters>\n    </constraint>\n", start(), parameters)
		}
		if references[i] > 0 {
			fmt.Fprintf(w.out, "    %s reference=\"r%d\"/>\n", start(), references[i])
		}
	}
	w.out.WriteString("  </constraints>\n")
}

func (w *writer) cost(cost dcop.Cost) string {
	switch {
	case !cost.IsForbidden():
		return tables.SpellCost(cost)
	case w.problem.Objective == dcop.Maximize:
		return "-infinity"
	}
	return "infinity"
}
