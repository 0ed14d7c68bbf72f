package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

func newGenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen KIND",
		Short: "Generate a problem from a seed",
		Long: `Gen writes a problem to standard output. The same flags give the same problem on every
platform and in every version. It has a solution, unless you give --unplanted.`,
		Example: `  cecdpop gen random --variables 15 --seed 7 > random.yaml
  cecdpop gen meetings | cecdpop solve -`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var kinds []string
			for _, kind := range cmd.Commands() {
				kinds = append(kinds, kind.Name())
			}
			return usageErrorf("name a kind of problem: %s", strings.Join(kinds, ", "))
		},
	}
	cmd.AddCommand(genKinds()...)
	return cmd
}

type generator interface {
	Generate() (*dcop.Problem, error)
}

// newGenKind returns the command for one generator, with the flags that all share. Seed and unplanted point into g,
// and a kind that forbids nothing has no unplanted.
func newGenKind(name, short, exampleFlags string, g generator, seed *uint64, unplanted *bool) *cobra.Command {
	format := choice{value: string(problemfile.YAML), among: []string{string(problemfile.YAML), string(problemfile.XCSP), string(problemfile.WCSP)}}
	cmd := &cobra.Command{
		Use:               name,
		Short:             short,
		Example:           "  cecdpop gen " + name + " " + exampleFlags,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			problem, err := g.Generate()
			if err != nil {
				return usageError{err}
			}
			return writeGenerated(cmd, problem, problemfile.Format(format.value))
		},
	}
	cmd.Flags().Uint64Var(seed, "seed", 1, "the seed of the random numbers")
	if unplanted != nil {
		cmd.Flags().BoolVar(unplanted, "unplanted", false, "plant no solution, so that there may be none")
	}
	cmd.Flags().Var(&format, "format", "the file format: yaml, xcsp or wcsp")
	completeWith(cmd, "format", format.among...)
	return cmd
}

func writeGenerated(cmd *cobra.Command, problem *dcop.Problem, format problemfile.Format) error {
	if format == problemfile.YAML {
		return problemfile.Write(cmd.OutOrStdout(), problem, format, nil) // it loses nothing that cecdpop reads
	}
	warn := warner(cmd)
	if format == problemfile.WCSP && (problem.Objective == dcop.Maximize || slices.ContainsFunc(problem.Constraints, isSignedOrDecimal)) {
		rescaled, formula, err := problemfile.Rescale(problem)
		if err != nil {
			return err
		}
		if problem.Objective == dcop.Maximize {
			warn("wcsp can only minimise, so utilities became costs: the utility is " + formula)
		} else {
			warn("wcsp holds only whole costs from 0 up, so they were rescaled: the cost is " + formula)
		}
		problem = rescaled
	}
	return problemfile.Write(cmd.OutOrStdout(), problem, format, warn)
}

func isSignedOrDecimal(constraint dcop.Constraint) bool {
	for cost := range constraint.Table.Costs() {
		if !cost.IsForbidden() && (cost.Decimals() > 0 || cost.Compare(dcop.Cost{}) < 0) {
			return true
		}
	}
	return false
}
