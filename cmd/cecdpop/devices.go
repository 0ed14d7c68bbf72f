package main

import (
	"context"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cecdpop/cecdpop/agentd"
)

// deviceFlags are the flags that let devices take part in a run.
type deviceFlags struct {
	external            []string
	follow              bool
	nearest             []string
	changesOnly         bool
	switchCost          optionalCost
	solveTimeout, grace timeLimit
	onMissing           choice
	http                string
	// printing keeps a reload from changing how a result is qualified while it is printed.
	printing sync.Mutex
}

func (f *deviceFlags) add(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.external, "external", nil, "leave these agents to devices that run 'cecdpop agent', as `AGENT,...`")
	f.addFollow(flags)
}

func (f *deviceFlags) addFollow(flags *pflag.FlagSet) {
	flags.BoolVar(&f.follow, "follow", false, "solve again for each reading on dcop.<run>.sensor.<name>, until stopped")
	flags.StringSliceVar(&f.nearest, "nearest", nil, "count a reading as the nearest value also for these sensors, whose numbers are not evenly spaced, as `SENSOR,...`")
	flags.BoolVar(&f.changesOnly, "changes-only", false, "publish only the values that changed")
	flags.Var(&f.switchCost, "switch-cost", "make each change of a value cost this much")
	flags.Var(&f.solveTimeout, "solve-timeout", "end each solve after this long, with the best that is known")
	f.onMissing = choice{value: string(agentd.Wait), among: []string{string(agentd.Wait), string(agentd.Hold)}}
	flags.Var(&f.onMissing, "on-missing", "the `POLICY` for a missing agent: wait, or hold its variables at their last values and go on")
	f.grace = timeLimit(agentd.DefaultGrace)
	flags.Var(&f.grace, "grace", "how long --on-missing hold waits first")
}

func (f *deviceFlags) addHTTP(flags *pflag.FlagSet) {
	flags.StringVar(&f.http, "http", "", "serve /metrics, /healthz, /readyz and /status on `ADDR`; a bare port is on loopback")
}

func (f *deviceFlags) check() error {
	switch holds := f.onMissing.value == string(agentd.Hold); {
	case !f.follow && (len(f.nearest) > 0 || f.changesOnly):
		return usageErrorf("--nearest and --changes-only need --follow")
	case !f.follow && (f.switchCost.cost != nil || f.solveTimeout > 0 || holds):
		return usageErrorf("--switch-cost, --solve-timeout and --on-missing hold need --follow")
	case f.grace != timeLimit(agentd.DefaultGrace) && !holds:
		return usageErrorf("--grace needs --on-missing hold")
	default:
		return nil
	}
}

func (f *deviceFlags) apply(options *agentd.Options) {
	options.External, options.Follow, options.Nearest, options.ChangesOnly = f.external, f.follow, f.nearest, f.changesOnly
	options.SolveTimeout, options.OnMissing = time.Duration(f.solveTimeout), agentd.MissingPolicy(f.onMissing.value)
	if options.OnMissing == agentd.Hold {
		options.Grace = max(time.Duration(f.grace), time.Nanosecond) // the library takes 0 for its default
	}
	if f.switchCost.cost != nil {
		options.SwitchCost = *f.switchCost.cost
	}
}

// serveHTTP returns no monitor without --http. It comes before connecting and reading, so that probes are answered meanwhile.
func (f *deviceFlags) serveHTTP(cmd *cobra.Command) (monitor *agentd.Monitor, stop func(), err error) {
	if f.http == "" {
		return nil, func() {}, nil
	}
	monitor = agentd.NewMonitor()
	url, stop, err := servePages(f.http, monitor.Handler())
	if err == nil {
		cmd.PrintErrln("Serving metrics and health on", url)
	}
	return monitor, stop, err
}

func (f *deviceFlags) used() bool { return f.follow || len(f.external) > 0 }

// solver is a way to run agents.
type solver func(context.Context, agentd.Options) (*agentd.Result, error)

// withProgress shows the progress line until there is a result. A run that follows sensors prints results instead.
func (f *deviceFlags) withProgress(cmd *cobra.Command, solve solver) solver {
	if f.follow {
		return solve
	}
	return func(ctx context.Context, options agentd.Options) (*agentd.Result, error) {
		progress, show := startProgress(cmd.ErrOrStderr(), "waiting"), options.OnResult
		defer progress.stop()
		options.Progress = progress.update
		options.OnResult = func(result *agentd.Result) {
			progress.stop()
			show(result)
		}
		return solve(ctx, options)
	}
}

// run calls solve with the options of these flags, prints each result as it comes, and returns the error that
// sets the exit code. A device prints before it tells its neighbours that they may leave, so a kill loses nothing.
func (f *deviceFlags) run(ctx context.Context, cmd *cobra.Command, output *outputFlags, title string, options agentd.Options, solve solver) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var printed bool
	var printErr error
	var results printer
	f.apply(&options)
	options.Warn = warner(cmd)
	options.OnResult = func(result *agentd.Result) {
		f.printing.Lock()
		defer f.printing.Unlock()
		printed = true
		if err := results.print(cmd.OutOrStdout(), output.qualified(result), output.json); err != nil {
			printErr = err
			cancel()
		}
	}
	result, err := solve(ctx, options)
	switch {
	case printErr != nil:
		return printErr
	case err != nil:
		return err
	case !printed:
		return output.finish(cmd, title, result)
	}
	result = output.qualified(result)
	if err := output.writeReport(title, result); err != nil {
		return err
	}
	return exitFor(result.Status)
}
