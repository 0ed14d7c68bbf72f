// Package pydcop reads and writes pyDcop's YAML, and the part files that extend it.
package pydcop

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/pydcop/yamltree"
	"github.com/cecdpop/cecdpop/codec/internal/python"
	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/codec/internal/tables"
	"github.com/cecdpop/cecdpop/dcop"
)

// maxWarnings keeps a generated file with many odd keys from flooding the terminal.
const maxWarnings = 20

type reader struct {
	problem  *dcop.Problem
	readings map[string]string
	roots    []fields
	isPart   bool
	// prefersTables is set for a part of version 1, whose neighbours may know only tables.
	prefersTables bool
	// exactCosts is set for a part, also if it is read as a problem.
	exactCosts bool
	// hasAliases is false if no file can have any, and then no compiled code is kept.
	hasAliases bool

	domains     map[string]*domain
	domainCount int
	variables   map[string]int
	declared    []declaration // one for each variable
	constraints map[string]yamltree.ID
	places      []yamltree.ID // one for each constraint

	// sumBudget is apart from budget, so that looking for sums takes nothing from the tables.
	budget, sumBudget tables.Budget
	doubts            []doubt
	layout            tables.Layout
	shared            map[tableKey]*dcop.Table
	modules           map[string]*module
	compiled          map[yamltree.ID]compilation
	warned            map[string]bool
	// texts is true for every domain's text values, and false for the other strings that functions were found to hold.
	texts      map[string]bool
	textChecks int

	compiler python.Compiler
	room     room
}

// room is memory that one variable or constraint after another uses.
type room struct {
	fields    fields
	signature []byte
	words     []word
	tuple     []int
}

type declaration struct {
	key, costFunction node
	domain            *domain
}

type module struct {
	file *source.File
	code *python.Module
}

var rootKeys = schema{
	vital: []string{"objective", "domains", "variables", "external_variables", "constraints", "cutoff"},
	other: []string{"name", "description", "agents", "routes", "hosting_costs", "distribution_hints", "part_version", "part_of", "ties", "sums",
		"distribution", "inputs", "cost", "status", "communication_cost", "hosting_cost"},
}

// Read reads one problem that is spread over the files. Readings take the place of external variables' initial values.
func Read(files []*source.File, readings map[string]string) (*dcop.Problem, error) {
	r, err := newReader(files, readings)
	if err != nil {
		return nil, err
	}
	if version, _ := r.single("part_version"); !version.isMissing() {
		if err := checkVersion(version); err != nil {
			return nil, err
		}
		version.Place().Warnf("this is one agent's part, not the whole problem")
	}
	return r.problem, r.read(files[0])
}

func newReader(files []*source.File, readings map[string]string) (*reader, error) {
	r := &reader{
		problem: &dcop.Problem{}, readings: readings,
		domains: map[string]*domain{},
		shared:  map[tableKey]*dcop.Table{}, modules: map[string]*module{}, warned: map[string]bool{},
		room: room{fields: make(fields, 0, len(constraintKeys.vital))}, texts: map[string]bool{}, compiled: map[yamltree.ID]compilation{},
	}
	for _, file := range files {
		r.hasAliases = r.hasAliases || strings.Contains(file.Text, "&")
		roots, err := yamltree.Read(file, "pyDcop YAML (a map with objective, domains and variables), XCSP 2.1 or wcsp")
		if err != nil {
			return nil, err
		}
		for _, root := range roots {
			found, err := r.fields(node{root}, "the file", rootKeys, nil)
			if err != nil {
				return nil, err
			}
			r.roots = append(r.roots, found)
		}
	}
	return r, nil
}

func (r *reader) read(first *source.File) error {
	r.exactCosts = slices.ContainsFunc(r.roots, func(root fields) bool { return !root.get("part_version").isNull() })
	if err := r.readHeader(first); err != nil {
		return err
	}
	r.reserve()
	if err := r.each("domains", r.readDomain); err != nil {
		return err
	}
	if err := r.each("variables", r.readVariable); err != nil {
		return err
	}
	if len(r.problem.Variables) == 0 {
		return first.Line(1).Errorf(`the problem has no "variables"`)
	}
	if err := r.each("external_variables", r.readExternal); err != nil {
		return err
	}
	if err := r.readCostFunctions(); err != nil {
		return err
	}
	if err := r.each("constraints", r.readConstraint); err != nil {
		return err
	}
	if err := r.settleDoubts(); err != nil {
		return err
	}
	for _, root := range r.roots {
		if owners := root.get("distribution"); !owners.isNull() {
			if err := distribute(r.problem, owners); err != nil {
				return err
			}
		}
	}
	r.warnOfHints()
	return nil
}

// reserve makes room for all variables and constraints at once, since growing would copy them five times over.
func (r *reader) reserve() {
	counted := map[yamltree.ID]bool{} // aliases can give many documents the same long section, which fails only when it is read
	count := func(section string) (entries int) {
		for _, root := range r.roots {
			if n := root.get(section); !counted[n.ID()] {
				counted[n.ID()], entries = true, entries+n.Len()
			}
		}
		return entries
	}
	variables, constraints := count("variables")+count("external_variables"), count("constraints")
	r.variables, r.constraints = make(map[string]int, variables), make(map[string]yamltree.ID, constraints)
	r.problem.Variables, r.declared = slices.Grow(r.problem.Variables, variables), slices.Grow(r.declared, variables)
	r.problem.Constraints, r.places = slices.Grow(r.problem.Constraints, constraints), slices.Grow(r.places, constraints)
}

// each visits the named things of a section, in all the files. The names are copies, so that the problem does not keep the files' text.
func (r *reader) each(section string, visit func(name string, e entry) error) error {
	for _, root := range r.roots {
		err := root.get(section).eachEntry("", fmt.Sprintf("%q", section), func(e entry) error {
			if e.key.Value == "" {
				return e.key.errorf("a name in %q is empty", section)
			}
			return visit(strings.Clone(e.key.Value), e)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// single returns a top-level scalar, which the files must agree on.
func (r *reader) single(key string) (found node, err error) {
	for _, root := range r.roots {
		n := root.get(key)
		if n.isNull() {
			continue
		}
		if _, err := n.text(fmt.Sprintf("%q", key)); err != nil {
			return node{}, err
		}
		if !found.isMissing() && !strings.EqualFold(found.Value, n.Value) {
			return node{}, n.errorf("%q is %s here, but %s at %s", key, n.Value, found.Value, found.Place())
		}
		found = n
	}
	return found, nil
}

func (r *reader) readHeader(first *source.File) error {
	for _, root := range r.roots {
		if name := root.get("name"); !name.isNull() && name.Kind == yamltree.Scalar {
			r.problem.Name = cmp.Or(r.problem.Name, strings.Clone(name.Value))
		}
	}
	objective, err := r.single("objective")
	if err != nil {
		return err
	} else if objective.isMissing() {
		return first.Line(1).Errorf(`the problem has no objective; add "objective: min" or "objective: max"`)
	}
	switch strings.ToLower(strings.TrimSpace(objective.Value)) {
	case "min", "minimize", "minimise":
		r.problem.Objective = dcop.Minimize
	case "max", "maximize", "maximise":
		r.problem.Objective = dcop.Maximize
	default:
		return objective.errorf("the objective is %.40q; it must be min or max", objective.Value)
	}
	limit, err := r.single("cutoff")
	if err != nil || limit.isMissing() {
		return err
	}
	cutoff, err := r.cost(limit, "the cutoff")
	cutoff = tables.Cutoff(cutoff, limit.Value)
	if !cutoff.IsForbidden() {
		r.problem.Cutoff = &cutoff
	}
	return err
}

func (r *reader) variableIndex(n node, what string) (int, error) {
	if index, known := r.variables[n.Value]; known && n.Kind == yamltree.Scalar {
		return index, nil
	}
	if n.Kind != yamltree.Scalar {
		return 0, n.notText("a variable of " + what)
	}
	return 0, n.errorf("%s: there is no variable %.60q%s", what, n.Value, source.Hint(n.Value, maps.Keys(r.variables)))
}

func (r *reader) warnOnce(topic string, n node, message string) {
	if !r.warned[topic] && len(r.warned) < maxWarnings {
		r.warned[topic] = true
		n.Place().Warnf("%s", message)
	}
}
