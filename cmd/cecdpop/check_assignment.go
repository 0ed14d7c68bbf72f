package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

// pricing is what check says of an assignment.
type pricing struct {
	Feasible bool       `json:"feasible"`
	Cost     *dcop.Cost `json:"cost,omitempty"`
	// Broken names the constraints that forbid it. If it is empty, only the cutoff does.
	Broken []string `json:"broken,omitempty"`
}

func (p *pricing) verdict(objective dcop.Objective) string {
	const shown = 10
	switch {
	case p.Feasible:
		return fmt.Sprintf("The assignment is allowed: %s %s", display.TotalName(objective), p.Cost)
	case len(p.Broken) == 0:
		return "The assignment is forbidden: its total reaches the cutoff"
	case len(p.Broken) > shown:
		return fmt.Sprintf("The assignment is forbidden by %s and %s more", strings.Join(p.Broken[:shown], ", "), display.Count(len(p.Broken)-shown))
	}
	return "The assignment is forbidden by " + strings.Join(p.Broken, ", ")
}

func priceFile(cmd *cobra.Command, problem *dcop.Problem, path string) (*pricing, error) {
	assignment, claimed, err := problemfile.LoadAssignment(path, problem, problemfile.Options{Stdin: cmd.InOrStdin(), Warn: warner(cmd)})
	if err != nil {
		return nil, err
	}
	total, err := problem.Evaluate(assignment)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if total.IsForbidden() {
		return &pricing{Broken: brokenConstraints(problem, assignment)}, nil
	}
	if claimed != nil && math.Abs(claimed.Float()-total.Float()) > 1e-6 {
		warner(cmd)(fmt.Sprintf("the result gives the total as %s, but it is %s", claimed, total))
	}
	return &pricing{Feasible: true, Cost: &total}, nil
}

func brokenConstraints(problem *dcop.Problem, assignment dcop.Assignment) (names []string) {
	chosen := make([]int, len(problem.Variables))
	for i, variable := range problem.Variables {
		chosen[i] = slices.Index(variable.Domain, assignment[variable.Name])
	}
	for _, constraint := range problem.Constraints {
		indices := make([]int, len(constraint.Scope))
		for i, variable := range constraint.Scope {
			indices[i] = chosen[variable]
		}
		if constraint.Table.At(indices...).IsForbidden() {
			names = append(names, constraint.Name)
		}
	}
	return slices.Compact(names)
}
