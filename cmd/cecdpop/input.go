package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

// inputFlags are the flags of every command that reads a problem.
type inputFlags struct {
	distribution string
	agents       agentCount
	hardAt       optionalCost
	set          settings
	// hugePenalty is set by reading, if it forbade penalties that were too large to add up.
	hugePenalty string
}

func (f *inputFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.distribution, "distribution", "", "a pyDcop distribution `FILE` that says which agent owns each variable")
	cmd.Flags().Var(&f.agents, "agents", "group the variables into this many agents, along the constraint graph")
	cmd.MarkFlagsMutuallyExclusive("agents", "distribution")
	f.addCosts(cmd)
}

// addCosts adds the flags that also apply to a part, whose owners are fixed.
func (f *inputFlags) addCosts(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&f.hardAt, "hard-at", "forbid every cell that costs this much or worse")
	flags.Var(&f.set, "set", "give an external variable its reading; may be repeated")
}

func (f *inputFlags) options(cmd *cobra.Command) problemfile.Options {
	return problemfile.Options{
		Stdin:         cmd.InOrStdin(),
		Distribution:  f.distribution,
		HardAt:        f.hardAt.cost,
		Set:           f.set,
		OnHugePenalty: func(penalty string) { f.hugePenalty = penalty },
		Warn:          warner(cmd),
		WarnOption:    optionWarner(cmd),
	}
}

// load reads one problem from files. If ctx ends first, it returns the cause.
func (f *inputFlags) load(ctx context.Context, cmd *cobra.Command, paths []string) (*dcop.Problem, error) {
	return abandonable(ctx, func() (*dcop.Problem, error) {
		problem, err := problemfile.Load(paths, f.options(cmd))
		if err != nil || f.agents == 0 {
			return problem, err
		}
		return problem, f.agents.group(problem, warner(cmd))
	})
}

// agentCount is the value of --agents, or 0 without it.
type agentCount int

func (c *agentCount) Type() string   { return "N" }
func (c *agentCount) String() string { return strconv.Itoa(int(*c)) }

func (c *agentCount) Set(text string) error {
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 {
		return errors.New("it must be a whole number of at least 1")
	}
	*c = agentCount(count)
	return nil
}

func (c *agentCount) group(problem *dcop.Problem, warn func(string)) error {
	if i := slices.IndexFunc(problem.Variables, func(v dcop.Variable) bool { return !v.External && v.Owner() != v.Name }); i >= 0 {
		warn(fmt.Sprintf("--agents replaces the owners that the file names, such as %.60q for %.60q", problem.Variables[i].Agent, problem.Variables[i].Name))
	}
	decided := 0
	for _, variable := range problem.Variables {
		if !variable.External {
			decided++
		}
	}
	if int(*c) > decided {
		warn(fmt.Sprintf("--agents %d is more than the %s to decide, so each gets an agent of its own", *c, display.Counted(decided, "variable")))
	}
	return problem.GroupAgents(int(*c))
}

// loadPart is load for a part.
func (f *inputFlags) loadPart(ctx context.Context, cmd *cobra.Command, path string) (*dcop.Part, error) {
	return abandonable(ctx, func() (*dcop.Part, error) { return problemfile.LoadPart(path, f.options(cmd)) })
}

// needFiles is the Args of a command that takes FILE...
func needFiles(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usageErrorf("name a problem file, or - for standard input")
	}
	return nil
}
