package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

// inputFlags are the flags of every command that reads a problem.
type inputFlags struct {
	distribution string
	hardAt       optionalCost
	set          settings
	// hugePenalty is set by reading, if it forbade penalties that were too large to add up.
	hugePenalty string
}

func (f *inputFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.distribution, "distribution", "", "a pyDcop distribution `FILE` that says which agent owns each variable")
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
	return abandonable(ctx, func() (*dcop.Problem, error) { return problemfile.Load(paths, f.options(cmd)) })
}

// needFiles is the Args of a command that takes FILE...
func needFiles(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usageErrorf("name a problem file, or - for standard input")
	}
	return nil
}
