// Package xcsp reads and writes XCSP 2.1, with the agents and soft relations of FRODO and XDisCSP.
package xcsp

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

type reader struct {
	*document
	problem     *dcop.Problem
	domains     map[string]*domain
	variables   map[string]int
	domainOf    []*domain // for each variable
	definitions map[string]*definition
	// longestName is the most words in a variable's name.
	longestName int
	// kind is the presentation's type, in lower case.
	kind string

	budget tables.Budget
	layout tables.Layout
	shared map[tableKey]*dcop.Table
}

// definition is what a constraint refers to: a relation, a predicate or a function.
type definition struct {
	*element
	tag     string
	used    bool
	formula *formula
}

// Read reads an XCSP file.
func Read(file *source.File) (*dcop.Problem, error) {
	d, err := parse(file)
	if err != nil {
		return nil, err
	}
	r := &reader{
		document: d, problem: &dcop.Problem{Objective: dcop.Minimize},
		domains: map[string]*domain{}, variables: make(map[string]int, len(d.elements["variable"])),
		definitions: make(map[string]*definition, len(d.elements["relation"])), shared: map[tableKey]*dcop.Table{},
	}
	if len(d.elements["variable"]) == 0 {
		return nil, file.Line(1).Errorf("the problem has no <variable>")
	}
	r.problem.Constraints = make([]dcop.Constraint, 0, len(d.elements["constraint"]))
	for _, step := range []struct {
		tag  string
		read func(*element) error
	}{
		{"presentation", r.readPresentation},
		{"domain", r.readDomain},
		{"variable", r.readVariable},
		{"probability", func(*element) error { return errRandom }},
		{"relation", r.definer("relation")},
		{"predicate", r.definer("predicate")},
		{"function", r.definer("function")},
		{"constraint", r.readConstraint},
		{"constraints", r.readTotals},
	} {
		for _, e := range d.elements[step.tag] {
			if err := step.read(e); err != nil {
				return nil, r.explain(step.tag, e, err)
			}
		}
	}
	return r.problem, nil
}

var errRandom = errors.New("random variables and their probabilities are not supported")

// lineError is a fault on another line than that of the element being read.
type lineError struct {
	line int
	error
}

func (e lineError) Unwrap() error { return e.error }

func (r *reader) explain(tag string, e *element, err error) error {
	line, what := e.line, "<"+tag+">"
	if elsewhere, ok := errors.AsType[lineError](err); ok {
		line = elsewhere.line
	}
	if e.name() != "" {
		what = fmt.Sprintf("%s %q", tag, e.name())
	}
	return r.file.Line(line).Errorf("%s: %w", what, err)
}

func (r *reader) readPresentation(e *element) error {
	r.problem.Name, r.kind = e.name(), strings.ToLower(e.dialect)
	if r.problem.Name == "?" {
		r.problem.Name = ""
	}
	switch maximize := e.attributes[1]; strings.ToLower(maximize) {
	case "true", "1", "yes":
		r.problem.Objective = dcop.Maximize
	case "false", "0", "no", "":
	default:
		return fmt.Errorf(`maximize is %.40q; it must be "true" or "false"`, maximize)
	}
	return nil
}

func (r *reader) readVariable(e *element) error {
	name, domainName, agent, kind := e.name(), e.attributes[1], e.attributes[2], e.attributes[3]
	_, repeated := r.variables[name]
	d := r.domains[domainName]
	switch {
	case name == "":
		return errors.New("it has no name")
	case repeated:
		return errors.New("it is defined twice")
	case strings.EqualFold(kind, "random"):
		return errRandom
	case d == nil:
		return fmt.Errorf("there is no domain %q%s", domainName, source.Hint(domainName, maps.Keys(r.domains)))
	}
	r.variables[name], r.domainOf = len(r.problem.Variables), append(r.domainOf, d)
	r.problem.Variables = append(r.problem.Variables, dcop.Variable{Name: name, Agent: agent, Domain: d.values})
	r.longestName = max(r.longestName, len(strings.Fields(name)))
	return nil
}

func (r *reader) definer(tag string) func(*element) error {
	return func(e *element) error {
		if first := r.definitions[e.name()]; first != nil {
			return fmt.Errorf("the %s on line %d has the same name", first.tag, first.line)
		}
		r.definitions[e.name()] = &definition{element: e, tag: tag}
		return nil
	}
}

// readTotals reads the attributes that XCSP has for weighted problems.
func (r *reader) readTotals(e *element) error {
	if maximal := e.attributes[1]; maximal != "" {
		cutoff, err := tables.ParseCost(maximal, dcop.Minimize)
		if err != nil {
			return fmt.Errorf("maximalCost: %w", err)
		}
		cutoff = tables.Cutoff(cutoff, maximal)
		if !cutoff.IsForbidden() && r.problem.Objective == dcop.Maximize {
			r.file.Line(e.line).Warnf("maximalCost is ignored, as the problem maximises")
		} else if !cutoff.IsForbidden() {
			r.problem.Cutoff = &cutoff
		}
	}
	initial, err := tables.ParseCost(cmp.Or(e.attributes[2], "0"), r.problem.Objective)
	if err != nil {
		return fmt.Errorf("initialCost: %w", err)
	}
	if initial != (dcop.Cost{}) {
		if r.kind != "wcsp" {
			r.file.Line(e.line).Warnf("initialCost is added to the total, as XCSP specifies; DCOPSolver ignores it, so its totals differ by %s", initial)
		}
		r.problem.Constraints = append(r.problem.Constraints, dcop.Constraint{Name: "initialCost", Table: tables.Constant(initial)})
	}
	return nil
}
