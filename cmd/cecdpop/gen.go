package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/dcop/gen"
)

const densityUsage = "the share of all pairs of variables that have a constraint"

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
	cmd.AddCommand(newGenRandom(), newGenRLFA(), newGenMeetings(), newGenColoring(), newGenSensors())
	return cmd
}

func newGenRandom() *cobra.Command {
	var g gen.Random
	cmd := newGenKind("random", "A random graph with <, > and = constraints and utilities from 0 to 100",
		"--variables 20 --domain 10 --density 0.5 --hard 0.5", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 10, "the number of variables")
	cmd.Flags().IntVar(&g.Domain, "domain", 10, "the number of values of each variable")
	cmd.Flags().Float64Var(&g.Density, "density", 0.5, densityUsage)
	cmd.Flags().Float64Var(&g.Hard, "hard", 0.5, "the share of the constraints that are hard")
	return cmd
}

func newGenRLFA() *cobra.Command {
	var g gen.RLFA
	cmd := newGenKind("rlfa", "Radio links that need low frequencies, 4 or 5 apart where they interfere",
		"--variables 20 --format wcsp", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 10, "the number of transmitters")
	cmd.Flags().IntVar(&g.Domain, "domain", 10, "the number of frequencies")
	cmd.Flags().Float64Var(&g.Density, "density", 0.5, densityUsage)
	return cmd
}

func newGenMeetings() *cobra.Command {
	var g gen.Meetings
	cmd := newGenKind("meetings", "People who agree on a slot for each of their meetings",
		"--people 20 --meetings 12 --format xcsp", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.People, "people", 10, "the number of people; each is an agent")
	cmd.Flags().IntVar(&g.Meetings, "meetings", 5, "the number of meetings")
	cmd.Flags().IntVar(&g.Slots, "slots", 8, "the number of time slots")
	cmd.Flags().IntVar(&g.Attendees, "attendees", 3, "the number of people in each meeting")
	return cmd
}

func newGenColoring() *cobra.Command {
	var g gen.Coloring
	cmd := newGenKind("coloring", "A graph whose neighbours need different colours, each with its price",
		"--variables 100 --density 0.03", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Variables, "variables", 20, "the number of nodes")
	cmd.Flags().IntVar(&g.Colors, "colors", 3, "the number of colours")
	cmd.Flags().Float64Var(&g.Density, "density", 0.2, densityUsage)
	return cmd
}

func newGenSensors() *cobra.Command {
	var g gen.Sensors
	cmd := newGenKind("sensors", "A grid of sensors in which each target needs two to track it",
		"--rows 6 --columns 10 --targets 20", &g, &g.Seed, &g.Unplanted)
	cmd.Flags().IntVar(&g.Rows, "rows", 4, "the number of rows of sensors")
	cmd.Flags().IntVar(&g.Columns, "columns", 5, "the number of columns of sensors")
	cmd.Flags().IntVar(&g.Targets, "targets", 6, "the number of targets")
	return cmd
}

type generator interface {
	Generate() (*dcop.Problem, error)
}

// newGenKind returns the command for one generator, with the flags that all share. Seed and unplanted point into g.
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
	cmd.Flags().BoolVar(unplanted, "unplanted", false, "plant no solution, so that there may be none")
	cmd.Flags().Var(&format, "format", "the file format: yaml, xcsp or wcsp")
	completeWith(cmd, "format", format.among...)
	return cmd
}

func writeGenerated(cmd *cobra.Command, problem *dcop.Problem, format problemfile.Format) error {
	if format == problemfile.YAML {
		return problemfile.Write(cmd.OutOrStdout(), problem, format, nil) // it loses nothing that cecdpop reads
	}
	warn := warner(cmd)
	if format == problemfile.WCSP && problem.Objective == dcop.Maximize {
		rescaled, formula, err := problemfile.Rescale(problem)
		if err != nil {
			return err
		}
		problem = rescaled
		warn("wcsp can only minimise, so utilities became costs: the utility is " + formula)
	}
	return problemfile.Write(cmd.OutOrStdout(), problem, format, warn)
}
