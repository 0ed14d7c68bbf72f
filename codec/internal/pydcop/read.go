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
	constraints map[string]source.Place
	places      []source.Place // one for each constraint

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
		domains: map[string]*domain{}, variables: map[string]int{}, constraints: map[string]source.Place{},
		shared: map[tableKey]*dcop.Table{}, modules: map[string]*module{}, warned: map[string]bool{},
		texts: map[string]bool{}, compiled: map[yamltree.ID]compilation{},
	}
	for _, file := range files {
		r.hasAliases = r.hasAliases || strings.Contains(file.Text, "&")
		roots, err := yamltree.Read(file, "pyDcop YAML (a map with objective, domains and variables), XCSP 2.1 or wcsp")
		if err != nil {
			return nil, err
		}
		for _, root := range roots {
			found, err := r.fields(node{root}, "the file", rootKeys)
			if err != nil {
				return nil, err
			}
			r.roots = append(r.roots, found)
		}
	}
	return r, nil
}

func (r *reader) read(first *source.File) error {
	r.exactCosts = slices.ContainsFunc(r.roots, func(root fields) bool { return !root["part_version"].isNull() })
	if err := r.readHeader(first); err != nil {
		return err
	}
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
		if owners := root["distribution"]; !owners.isNull() {
			if err := distribute(r.problem, owners); err != nil {
				return err
			}
		}
	}
	r.warnOfHints()
	return nil
}

// each visits the named things of a section, in all the files.
func (r *reader) each(section string, visit func(name string, e entry) error) error {
	for _, root := range r.roots {
		entries, err := root[section].entries(fmt.Sprintf("%q", section))
		if err != nil {
			return err
		}
		for _, e := range entries {
			if e.key.Value == "" {
				return e.key.errorf("a name in %q is empty", section)
			}
			if err := visit(e.key.Value, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// single returns a top-level scalar, which the files must agree on.
func (r *reader) single(key string) (found node, err error) {
	for _, root := range r.roots {
		n := root[key]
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
		if name := root["name"]; !name.isNull() && name.Kind == yamltree.Scalar {
			r.problem.Name = cmp.Or(r.problem.Name, name.Value)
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
	name, err := n.text("a variable of " + what)
	index, known := r.variables[name]
	if err == nil && !known {
		err = n.errorf("%s: there is no variable %.60q%s", what, name, source.Hint(name, maps.Keys(r.variables)))
	}
	return index, err
}

func (r *reader) warnOnce(topic string, n node, message string) {
	if !r.warned[topic] && len(r.warned) < maxWarnings {
		r.warned[topic] = true
		n.Place().Warnf("%s", message)
	}
}
