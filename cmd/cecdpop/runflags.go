package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/report"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

// outputFlags are the flags of every command that prints a result.
type outputFlags struct {
	json   bool
	report string
	// hugePenalty is that of [inputFlags].
	hugePenalty string
}

// qualified takes back the claim that a problem is infeasible if that may rest on penalties which its file allows.
func (f *outputFlags) qualified(result *agentd.Result) *agentd.Result {
	if f.hugePenalty == "" || result.Status != agentd.Infeasible {
		return result
	}
	unknown := *result
	unknown.Status = agentd.Unknown
	unknown.Reason = "every assignment is forbidden or pays a penalty of " + f.hugePenalty + " or worse, which is too large to add up; use smaller penalties to find the best of them"
	return &unknown
}

func (f *outputFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.json, "json", false, "print the result as one line of JSON")
	cmd.Flags().Var((*reportPath)(&f.report), "report", "write a page with the cost and bound over time, the tree, the pruning and the phases")
}

// finish prints a result, writes its report if one is wanted, and returns the error that sets the exit code.
func (f *outputFlags) finish(cmd *cobra.Command, title string, result *agentd.Result) error {
	result = f.qualified(result)
	if err := printResult(cmd.OutOrStdout(), result, f.json); err != nil {
		return err
	}
	if err := f.writeReport(title, result); err != nil {
		return err
	}
	return exitFor(result.Status)
}

func (f *outputFlags) writeReport(title string, result *agentd.Result) error {
	if f.report == "" {
		return nil
	}
	var page bytes.Buffer
	if err := report.HTML(&page, title, advisedResult(result)); err != nil {
		return err
	}
	return os.WriteFile(f.report, page.Bytes(), 0o666)
}

// runFlags are the flags of every command that starts a run.
type runFlags struct {
	outputFlags
	algorithm  algorithmFlag
	parameters agentd.Parameters
	root       string
	timeout    timeLimit
	maxMemory  byteSize
	gap        percentage
	startFile  string
	latency    time.Duration
}

func (f *runFlags) add(cmd *cobra.Command) {
	f.outputFlags.add(cmd)
	addAlgorithmFlag(cmd, &f.algorithm)
	addParameterFlags(cmd, &f.parameters)
	addRootFlag(cmd, &f.root)
	addMaxMemoryFlag(cmd, &f.maxMemory)
	cmd.Flags().Var(&f.timeout, "timeout", "stop after this long with the best that is known, as in 30s or 5m")
	cmd.Flags().Var(&f.gap, "gap", "stop once the best assignment is proved to be this near to the optimum")
	cmd.Flags().DurationVar(&f.latency, "latency", 0, "what each message between agents takes in simulated time, as in 10ms; nothing waits for it")
	cmd.Flags().StringVar(&f.startFile, "start", "", "begin the search from the values in this `FILE`: a result, or a map in JSON or YAML")
}

// check refuses flags that do not go together, before the inputs at some paths are read.
func (f *runFlags) check(paths ...string) error {
	switch named := agentd.Algorithm(f.algorithm) != agentd.Auto; {
	case named && f.gap > 0:
		return usageErrorf("--gap needs --algo auto: %s has no bound while it runs", f.algorithm)
	case f.startFile != "" && !slices.Contains([]agentd.Algorithm{agentd.Auto, agentd.DSA, agentd.MGM}, agentd.Algorithm(f.algorithm)):
		return usageErrorf("--start needs --algo auto, dsa or mgm: %s does not search", f.algorithm)
	case f.startFile == "-" && slices.Contains(paths, "-"):
		return usageErrorf("standard input cannot hold both the problem and --start")
	default:
		return nil
	}
}

// loadStart reads the file of --start, if there is one, for a problem or a part. If ctx ends first, it returns the cause.
func loadStart[P *dcop.Problem | *dcop.Part](ctx context.Context, cmd *cobra.Command, path string, of P,
	load func(string, P, problemfile.Options) (dcop.Assignment, error),
) (dcop.Assignment, error) {
	if path == "" {
		return nil, nil
	}
	return abandonable(ctx, func() (dcop.Assignment, error) {
		return load(path, of, problemfile.Options{Stdin: cmd.InOrStdin(), Warn: warner(cmd)})
	})
}

func addAlgorithmFlag(cmd *cobra.Command, algorithm *algorithmFlag) {
	*algorithm = algorithmFlag(agentd.Auto)
	cmd.Flags().Var(algorithm, "algo", "the algorithm: auto, cec, dpop, bfs or brc, or the incomplete dsa, mgm or maxsum")
	completeWith(cmd, "algo", algorithmNames()...)
}

func addRootFlag(cmd *cobra.Command, root *string) {
	cmd.Flags().StringVar(root, "root", "", "the `VARIABLE` at the top of the tree (default: the agents choose)")
}

func addMaxMemoryFlag(cmd *cobra.Command, budget *byteSize) {
	cmd.Flags().Var(budget, "max-memory", "each process's budget for tables, as in 512MiB (default: half of the machine or container)")
}

// completeWith makes shells offer a fixed list of values for a flag.
func completeWith(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// start returns the context of a run, which Ctrl-C and --timeout end with a cause that reads as a reason.
func (f *runFlags) start(cmd *cobra.Command) (ctx context.Context, stop func()) {
	ctx, stopSignals := interruptible(cmd.Context())
	if f.timeout == 0 {
		return ctx, stopSignals
	}
	ctx, cancel := context.WithTimeoutCause(ctx, time.Duration(f.timeout), fmt.Errorf("the time limit of %s passed", &f.timeout))
	return ctx, func() {
		cancel()
		stopSignals()
	}
}

func (f *runFlags) options() agentd.Options {
	return agentd.Options{
		Algorithm:  agentd.Algorithm(f.algorithm),
		Parameters: f.parameters,
		Root:       f.root,
		Gap:        float64(f.gap),
		MaxMemory:  int64(f.maxMemory),
		Latency:    f.latency,
		Trace:      f.report != "",
	}
}
