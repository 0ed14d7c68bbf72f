package pydcop

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec/internal/source"
	"github.com/cecdpop/cecdpop/dcop"
)

// A part has the first version unless it holds a sum, so that older agents read all that they can run.
const (
	tablesVersion = "1"
	sumsVersion   = "2"
)

var sumMethods = map[dcop.SumMethod]string{dcop.SumsPriced: "prices", dcop.SumsAsTotals: "totals", dcop.SumsAsTables: "tables"}

// WritePart appends a part as a file that [ReadPart] gives back exactly, with its external variables last.
func WritePart(out *bytes.Buffer, part *dcop.Part) {
	p := part.Problem
	out.WriteString("# One part of a problem, for `cecdpop agent`. A constraint on a neighbour's variable must stay the same in both parts.\n")
	if slices.ContainsFunc(p.Constraints, func(c dcop.Constraint) bool { return c.Table.Sum() != nil }) {
		fmt.Fprintf(out, "part_version: %s\nsums: %s\n", sumsVersion, scalar(cmp.Or(sumMethods[part.Sums], string(part.Sums))))
	} else {
		fmt.Fprintf(out, "part_version: %s\n", tablesVersion)
	}
	fmt.Fprintf(out, "part_of: %s\n", flowList(part.Agents))
	(&writer{out: out, problem: p, withAgents: true, isPart: true}).write()
	if len(part.Ties) > 0 {
		out.WriteString("\n# Ties price nothing. They join separate pieces of the problem, so that each agent learns the total.\nties:\n")
	}
	for _, tie := range part.Ties {
		fmt.Fprintf(out, "  - %s\n", variableList(p, tie[:]))
	}
}

func checkVersion(version node) error {
	if version.Value != tablesVersion && version.Value != sumsVersion {
		return version.errorf("part_version is %.20s, and this cecdpop reads versions %s and %s; upgrade it, or split the problem again",
			version.Value, tablesVersion, sumsVersion)
	}
	return nil
}

// ReadPart reads a part. Readings take the place of external variables' initial values.
func ReadPart(file *source.File, readings map[string]string) (*dcop.Part, error) {
	r, err := newReader([]*source.File{file}, readings)
	if err != nil {
		return nil, err
	}
	version, err := r.single("part_version")
	if err != nil {
		return nil, err
	} else if version.isMissing() {
		return nil, NotPart(file)
	} else if err := checkVersion(version); err != nil {
		return nil, err
	}
	r.isPart, r.prefersTables = true, version.Value == tablesVersion
	if err := r.read(file); err != nil {
		return nil, err
	}
	part := &dcop.Part{Problem: r.problem}
	part.Sums, err = r.sumMethod()
	if err != nil {
		return nil, err
	}
	own, err := r.readOwners(part, version)
	if err != nil {
		return nil, err
	}
	isOwn := func(index int) bool {
		return !r.problem.Variables[index].External && own[r.problem.Variables[index].Owner()]
	}
	isDecided := func(index int) bool { return !r.problem.Variables[index].External }
	for i, constraint := range r.problem.Constraints {
		if slices.ContainsFunc(constraint.Scope, isDecided) && !slices.ContainsFunc(constraint.Scope, isOwn) {
			return nil, r.places[i].Place().Errorf("constraint %q names only neighbours' variables; move it to their parts", constraint.Name)
		}
	}
	for _, root := range r.roots {
		for _, item := range root.get("ties").items() {
			tie, err := r.columns("a tie", item)
			if err != nil {
				return nil, err
			}
			if len(tie) != 2 || tie[0] == tie[1] || !isDecided(tie[0]) || !isDecided(tie[1]) || !slices.ContainsFunc(tie, isOwn) {
				return nil, item.errorf("a tie must be [A, B]: two variables that agents decide, one of them this part's own")
			}
			part.Ties = append(part.Ties, [2]int(tie))
		}
	}
	return part, nil
}

func (r *reader) sumMethod() (dcop.SumMethod, error) {
	written, err := r.single("sums")
	if err != nil || written.isMissing() {
		return dcop.SumsPriced, err
	}
	for method, name := range sumMethods {
		if strings.EqualFold(written.Value, name) {
			return method, nil
		}
	}
	return "", written.errorf(`"sums" is %.40q; it must be prices, totals or tables, and the same in all parts`, written.Value)
}

// NotPart is the error for a file that should be a part and is something else.
func NotPart(file *source.File) error {
	return file.Line(1).Errorf(`this is not an agent's part: it has no "part_version"; make parts with "cecdpop split"`)
}

func (r *reader) readOwners(part *dcop.Part, version node) (own map[string]bool, err error) {
	owners, own := map[string]bool{}, map[string]bool{}
	for _, agent := range r.problem.Agents() {
		owners[agent] = true
	}
	for _, root := range r.roots {
		for _, item := range root.get("part_of").items() {
			if !owners[item.Value] {
				return nil, item.errorf("part_of names %q, but no variable has that agent%s", item.Value, source.Hint(item.Value, maps.Keys(owners)))
			}
			if !own[item.Value] {
				own[item.Value], part.Agents = true, append(part.Agents, strings.Clone(item.Value))
			}
		}
	}
	if len(own) == 0 {
		return nil, version.errorf(`the part does not say whose it is; add "part_of: [AGENT]"`)
	}
	return own, nil
}
