package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

func newCheckCommand() *cobra.Command {
	var input inputFlags
	var assignment string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "check FILE...",
		Short: "Read a problem and summarise it, or price an assignment",
		Long: `Check reads a problem as solve does, reports what is wrong or odd in it, and summarises it.

With --assignment it also prices an assignment, without the solver. The file is a result of
"cecdpop solve --json" or of pyDcop, or a JSON object from variables to values. If the assignment
is forbidden, check names the constraints that it breaks and exits with 3.`,
		Example: `  cecdpop check examples/radio-links.yaml
  cecdpop solve examples/meetings.xml --json | cecdpop check examples/meetings.xml --assignment -`,
		Args: needFiles,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if assignment == "-" && slices.Contains(paths, "-") {
				return usageErrorf("the problem and the assignment cannot both be on standard input")
			}
			problem, err := input.load(cmd.Context(), cmd, paths)
			if err != nil {
				return err
			}
			report := summarise(problem)
			if assignment != "" {
				report.pricing, err = priceFile(cmd, problem, assignment)
				if err != nil {
					return err
				}
			}
			if asJSON {
				err = printJSON(cmd.OutOrStdout(), report)
			} else {
				_, err = io.WriteString(cmd.OutOrStdout(), report.text(paths[0]))
			}
			if err == nil && report.pricing != nil && !report.Feasible {
				return exitCode(exitInfeasible)
			}
			return err
		},
	}
	input.add(cmd)
	cmd.Flags().StringVar(&assignment, "assignment", "", "price the assignment in `RESULT.json`, or - for standard input")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

// problemSummary is what check prints.
type problemSummary struct {
	Name            string          `json:"name"`
	Objective       dcop.Objective  `json:"objective"`
	Agents          int             `json:"agents"`
	Variables       int             `json:"variables"`
	MaxDomain       int             `json:"max_domain"`
	Constraints     int             `json:"constraints"`
	HardConstraints int             `json:"hard_constraints"`
	Sums            int             `json:"sums,omitempty"`
	MaxArity        int             `json:"max_arity"`
	Components      int             `json:"components"`
	Cutoff          *dcop.Cost      `json:"cutoff,omitempty"`
	Readings        dcop.Assignment `json:"readings,omitempty"`
	*pricing
}

func summarise(problem *dcop.Problem) problemSummary {
	whole := problem.Whole()
	summary := problemSummary{
		Name: problem.Name, Objective: problem.Objective, Cutoff: problem.Cutoff, Readings: dcop.Assignment{},
		Agents: len(whole.Agents), Constraints: len(problem.Constraints),
	}
	for _, variable := range problem.Variables {
		if variable.External {
			summary.Readings[variable.Name] = variable.Domain[variable.Reading]
			continue
		}
		summary.Variables++
		summary.MaxDomain = max(summary.MaxDomain, len(variable.Domain))
	}
	summary.Components = min(summary.Variables, len(whole.Ties)+1)
	hard := map[*dcop.Table]bool{}
	for _, constraint := range problem.Constraints {
		if _, known := hard[constraint.Table]; !known {
			hard[constraint.Table] = forbidsAny(constraint.Table)
		}
		if hard[constraint.Table] {
			summary.HardConstraints++
		}
		if constraint.Table.Sum() != nil {
			summary.Sums++
		}
		summary.MaxArity = max(summary.MaxArity, len(constraint.Scope))
	}
	return summary
}

func forbidsAny(table *dcop.Table) bool {
	for cost := range table.Costs() {
		if cost.IsForbidden() {
			return true
		}
	}
	return false
}

func (s problemSummary) text(path string) string {
	var text bytes.Buffer
	goal := "minimise"
	if s.Objective == dcop.Maximize {
		goal = "maximise"
	}
	fmt.Fprintf(&text, "%s: %s the %s\n", printable(cmp.Or(s.Name, path)), goal, display.TotalName(s.Objective))
	fmt.Fprintf(&text, "  %s with up to %s, %s, %s\n", display.Counted(s.Variables, "variable"),
		display.Counted(s.MaxDomain, "value"), display.Counted(s.Agents, "agent"), display.Counted(s.Components, "connected component"))
	fmt.Fprintf(&text, "  %s over up to %s, %s with forbidden cells\n", display.Counted(s.Constraints, "constraint"),
		display.Counted(s.MaxArity, "variable"), display.Count(s.HardConstraints))
	if s.Sums > 0 {
		fmt.Fprintf(&text, "  %s among them, kept without a table\n", display.Counted(s.Sums, "sum"))
	}
	if s.Cutoff != nil {
		fmt.Fprintf(&text, "  a total of %s or worse is forbidden\n", s.Cutoff)
	}
	if len(s.Readings) > 0 {
		text.WriteString("Readings:\n")
		new(listing).describe(&text, s.Readings, false)
	}
	if s.pricing != nil {
		text.WriteString(printable(s.verdict(s.Objective)) + "\n")
	}
	return text.String()
}
