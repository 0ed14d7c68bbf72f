package main

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

type solveFlags struct {
	input   inputFlags
	run     runFlags
	devices deviceFlags
	network busFlags
	name    string
}

func newSolveCommand() *cobra.Command {
	var flags solveFlags
	cmd := &cobra.Command{
		Use:   "solve FILE...",
		Short: "Run the agents here and print the proved optimum",
		Long: `Solve reads one problem from pyDcop YAML, XCSP 2.1 or wcsp files, or from standard input as "-".
Its agents talk through an embedded NATS server with no open port, unless you give --nats or --listen.

At --timeout, --gap or Ctrl-C it prints the best assignment so far, with a proved bound.
Under --follow, SIGHUP reads the files again.
Exit codes: 0 optimal, 3 infeasible, 4 stopped by a limit or at the gap.`,
		Example: `  cecdpop solve problem.yaml
  cecdpop solve problem.xml --algo cec --report run.html
  cecdpop solve large.wcsp.gz --timeout 60s --max-memory 1GiB --json > first.json
  cecdpop solve large.wcsp.gz --start first.json --gap 2`,
		Args: needFiles,
		RunE: flags.solve,
	}
	flags.input.add(cmd)
	flags.run.add(cmd)
	flags.devices.add(cmd.Flags())
	flags.devices.addHTTP(cmd.Flags())
	flags.network.add(cmd)
	cmd.Flags().StringVar(&flags.name, "run", "", "the run's `NAME` in subjects (default: a random one)")
	return cmd
}

func (f *solveFlags) solve(cmd *cobra.Command, paths []string) error {
	began := time.Now()
	if f.devices.used() && (f.name == "" || !f.network.reachable()) {
		return usageErrorf("devices must be able to find the run: --external and --follow need --run, and --nats or --listen")
	}
	if f.devices.http != "" && !f.devices.used() {
		return usageErrorf("--http needs --follow or --external")
	}
	if err := cmp.Or(f.devices.check(), f.run.check(paths...)); err != nil {
		return err
	}
	monitor, stopServing, err := f.devices.serveHTTP(cmd)
	if err != nil {
		return err
	}
	defer stopServing()
	ctx, stop := f.run.start(cmd)
	defer stop()
	reloads, stopReloading := f.devices.watchHangups(cmd, paths, f.input, &f.run.outputFlags)
	defer stopReloading()
	options := f.run.options()
	options.Run, options.MaxMemory, options.Monitor = f.name, limitMemory(f.run.maxMemory), monitor
	if !f.devices.follow {
		tuneHeap(paths...)
	}

	// Connecting comes first, so that observers can subscribe while the problem is on its way.
	conn, disconnect, err := f.network.open(ctx, cmd)
	if err != nil {
		return err
	}
	defer disconnect()
	options.Conn = conn

	progress := startProgress(cmd.ErrOrStderr(), "reading")
	defer progress.stop()
	title := filepath.Base(paths[0])
	problem, err := f.input.load(ctx, cmd, paths)
	if err == nil {
		options.Start, err = loadStart(ctx, cmd, f.run.startFile, problem, problemfile.LoadStart)
	}
	if err != nil {
		progress.stop()
		if errors.Is(err, context.Cause(ctx)) {
			return f.run.finish(cmd, title, stoppedWhileReading(options.Algorithm, err, began))
		}
		return err
	}
	f.run.hugePenalty = f.input.hugePenalty
	if paths[0] == "-" {
		title = cmp.Or(problem.Name, "standard input")
	}
	solve := func(ctx context.Context, options agentd.Options) (*agentd.Result, error) {
		defer progress.stop()
		if !f.devices.follow {
			return agentd.Solve(ctx, problem, options)
		}
		follower, err := agentd.Follow(ctx, problem, options)
		if err != nil {
			return nil, err
		}
		return reloads.serve(ctx, follower, func(input *inputFlags) error {
			next, err := input.load(ctx, cmd, paths)
			if err != nil {
				return err
			}
			return follower.Reload(next)
		})
	}
	if f.devices.used() {
		progress.stop()
		return f.devices.run(ctx, cmd, &f.run.outputFlags, title, options, f.devices.withProgress(cmd, solve))
	}
	options.Progress = progress.update
	result, err := solve(ctx, options)
	if err != nil {
		return err
	}
	return f.run.finish(cmd, title, result)
}

func stoppedWhileReading(algorithm agentd.Algorithm, cause error, began time.Time) *agentd.Result {
	result := noResult(algorithm, cause.Error()+" while the problem was being read")
	result.Seconds = time.Since(began).Seconds()
	return result
}
