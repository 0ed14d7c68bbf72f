package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
)

type submitFlags struct {
	input      inputFlags
	run        runFlags
	devices    deviceFlags
	connection connectionFlags
	name       string
	detach     bool
	expectCost optionalCost
	options    agentd.SubmitOptions
}

func newSubmitCommand() *cobra.Command {
	var f submitFlags
	cmd := &cobra.Command{
		Use:   "submit FILE...",
		Short: "Hand a problem to the workers and wait for its result",
		Long: `Submit stores a problem in JetStream, where workers find it, and prints the result as solve does.
Once stored, the run goes on without this command: Ctrl-C only ends the waiting.

--timeout counts from now, time in the queue included. --max-memory can only lower the workers' budgets.
A name is free again once its run has ended. Submitting a run that is under way again waits for that one.`,
		Example: `  cecdpop submit problem.yaml
  cecdpop submit large.wcsp.gz --nats nats://nats.example:4222 --run nightly --timeout 1h --detach`,
		Args: needFiles,
		RunE: f.submit,
	}
	flags := cmd.Flags()
	f.input.add(cmd)
	f.run.add(cmd)
	f.devices.add(flags)
	flags.StringVar(&f.name, "run", "", "the run's `NAME` (default: a random one)")
	flags.BoolVar(&f.detach, "detach", false, "print the run's name once it is stored, and do not wait")
	flags.Var(&f.expectCost, "expect-cost", "exit with 1 unless this is the proved optimum")
	flags.IntVar(&f.options.MaxAttempts, "max-attempts", agentd.DefaultMaxAttempts, "fail once `N` attempts have ended with a lost worker")
	flags.IntVar(&f.options.Slices, "slices", 0, "cut the run into about `N` slices for the workers to share; 1 keeps it whole (default: auto decides)")
	addReplicasFlag(cmd, &f.options.Replicas)
	f.connection.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("detach", "expect-cost")
	return cmd
}

func (f *submitFlags) check() error {
	switch {
	case f.devices.used() && f.name == "":
		return usageErrorf("devices must be able to find the run: --external and --follow need --run")
	case f.options.MaxAttempts < 1:
		return usageErrorf("--max-attempts must be above zero")
	default:
		return checkReplicas(f.options.Replicas)
	}
}

func (f *submitFlags) submit(cmd *cobra.Command, paths []string) error {
	if err := cmp.Or(f.check(), f.devices.check(), f.run.check(paths...)); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	options := f.options
	options.Options, options.Title = f.run.options(), filepath.Base(paths[0])
	options.Run = f.name
	f.devices.apply(&options.Options)
	storing := ctx
	if f.run.timeout > 0 {
		options.Deadline = time.Now().Add(time.Duration(f.run.timeout))
		var cancel context.CancelFunc
		storing, cancel = context.WithDeadlineCause(ctx, options.Deadline, errors.New("the time limit was reached"))
		defer cancel()
	}
	problem, err := f.input.load(storing, cmd, paths)
	if err == nil {
		options.Start, err = loadStart(storing, cmd, f.run.startFile, problem, problemfile.LoadStart)
	}
	if err != nil {
		return f.notStored(storing, cmd, err)
	}
	f.run.hugePenalty = f.input.hugePenalty
	if paths[0] == "-" {
		options.Title = cmp.Or(problem.Name, "standard input")
	}
	conn, err := f.connection.connect(storing, warner(cmd))
	if err != nil {
		return err
	}
	defer conn.Close()
	client, err := f.connection.client(conn)
	if err != nil {
		return err
	}
	upload := uploadLine{cmd: cmd}
	options.OnUpload, options.Warn = upload.update, warner(cmd)
	run, err := client.Submit(storing, problem, options)
	upload.erase()
	if err != nil {
		return f.notStored(storing, cmd, err)
	}
	cmd.PrintErrf("Submitted run %s.\n", printable(run.Name))
	if f.detach {
		if f.run.report != "" {
			warner(cmd)("with --detach, the report is written by 'cecdpop result RUN --report FILE.html'")
		}
		return printDetached(ctx, cmd, client, run, f.run.json)
	}
	return f.await(ctx, cmd, client, run, options.Deadline)
}

// notStored gives a run that was stopped before it was acknowledged the result of any stopped run.
func (f *submitFlags) notStored(ctx context.Context, cmd *cobra.Command, err error) error {
	if ctx.Err() == nil || !errors.Is(err, context.Cause(ctx)) {
		return err
	}
	result := noResult(agentd.Algorithm(f.run.algorithm), err.Error()+" before the run was acknowledged")
	return f.checkCost(result, f.run.finish(cmd, "", result))
}

func (f *submitFlags) await(ctx context.Context, cmd *cobra.Command, client *agentd.Client, run *agentd.Run, deadline time.Time) error {
	if !deadline.IsZero() { // by then the run has ended, unless JetStream is away
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, deadline.Add(30*time.Second))
		defer cancel()
	}
	var result *agentd.Result
	exit := f.devices.run(ctx, cmd, &f.run.outputFlags, run.Title, agentd.Options{}, func(ctx context.Context, options agentd.Options) (_ *agentd.Result, err error) {
		result, err = awaitRun(ctx, cmd, client, run, options.OnResult)
		return result, err
	})
	return f.checkCost(result, exit)
}

// checkCost returns exit, unless there is a result and --expect-cost finds fault with it.
func (f *submitFlags) checkCost(result *agentd.Result, exit error) error {
	switch expected := f.expectCost.cost; {
	case expected == nil || result == nil:
	case result.Status != agentd.Optimal:
		return fmt.Errorf("expected cost %s, got status %s", expected, result.Status)
	case *cmp.Or(result.Cost, new(dcop.Cost)) != *expected:
		return fmt.Errorf("expected cost %s, got %s", expected, result.Cost)
	}
	return exit
}

// printDetached gives the workers a moment to take the run, so that it can say if none does.
func printDetached(ctx context.Context, cmd *cobra.Command, client *agentd.Client, run *agentd.Run, asJSON bool) error {
	ctx, cancel := context.WithTimeout(ctx, queueNotice)
	defer cancel()
	_, _ = client.Wait(ctx, run, agentd.WaitOptions{OnState: func(now *agentd.Run) { // the run is stored, whatever happens here
		run = now
		if run.State != agentd.Queued || run.Reason != "" {
			cancel()
		}
	}})
	if run.State == agentd.Queued {
		cmd.PrintErrln(queuedLine(run))
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), advisedRun(run))
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), printable(run.Name))
	return err
}
