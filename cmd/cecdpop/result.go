package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
)

// queueNotice is how long workers have to take or comment on a run before it is said that there are none.
const queueNotice = time.Second

func newResultCommand() *cobra.Command {
	var connection connectionFlags
	var output outputFlags
	var wait bool
	cmd := &cobra.Command{
		Use:   "result RUN",
		Short: "Print the result of a submitted run",
		Long: `Result waits for a submitted run to end, and prints its result with the exit code of solve.
For a run that follows sensors, it prints the latest result. A run that failed exits with 1.
--report needs a run that was submitted with --report.`,
		Example: `  cecdpop result nightly
  cecdpop result nightly --json --wait=false`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return connection.withClient(cmd, func(ctx context.Context, client *agentd.Client) error {
				run, err := client.Run(ctx, args[0])
				if err != nil {
					return err
				}
				result, err := client.Result(ctx, run.Name)
				if errors.Is(err, agentd.ErrNoResult) && wait {
					result, err = awaitFirst(ctx, cmd, client, run)
				} else if errors.Is(err, agentd.ErrNoResult) {
					result, err = noResult(run.Algorithm, err.Error()), nil
				}
				if err != nil {
					return err
				}
				return output.finish(cmd, cmp.Or(run.Title, run.Name), result)
			})
		},
	}
	cmd.Flags().BoolVar(&wait, "wait", true, "wait for a run that is under way; with --wait=false its status is unknown")
	output.add(cmd)
	connection.add(cmd)
	return cmd
}

// withClient connects, and calls use with a context that Ctrl-C ends.
func (f *connectionFlags) withClient(cmd *cobra.Command, use func(context.Context, *agentd.Client) error) error {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	conn, err := f.connect(ctx, warner(cmd))
	if err != nil {
		return err
	}
	defer conn.Close()
	client, err := f.client(conn)
	if err != nil {
		return err
	}
	return use(ctx, client)
}

// awaitFirst is awaitRun, but does not wait for the end of a run that follows sensors.
func awaitFirst(ctx context.Context, cmd *cobra.Command, client *agentd.Client, run *agentd.Run) (*agentd.Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var first *agentd.Result
	last, err := awaitRun(ctx, cmd, client, run, func(result *agentd.Result) {
		first = result
		cancel()
	})
	return cmp.Or(first, last), err
}

// awaitRun waits, and says on standard error why it takes long. If ctx ends, the result says that the run goes on.
func awaitRun(ctx context.Context, cmd *cobra.Command, client *agentd.Client, run *agentd.Run, onResult func(*agentd.Result)) (*agentd.Result, error) {
	progress, warn := startProgress(cmd.ErrOrStderr(), string(run.State)), warner(cmd)
	defer progress.stop()
	if run.Follow {
		progress.stop()
	}
	unanswered := time.AfterFunc(queueNotice, func() { warn(queuedLine(run)) })
	defer unanswered.Stop()
	result, err := client.Wait(ctx, run, agentd.WaitOptions{
		OnResult: onResult, Progress: progress.update, Warn: warn,
		OnState: func(now *agentd.Run) {
			if now.State != agentd.Queued || now.Reason != "" {
				unanswered.Stop()
			}
			if now.State == agentd.Queued && now.Reason != "" {
				warn(queuedLine(now))
			} else if now.State == agentd.Running && now.Attempt > 1 && now.Slices == nil {
				warn(fmt.Sprintf("run %s was started again, as attempt %d", now.Name, now.Attempt))
			}
		},
	})
	if err != nil && ctx.Err() != nil {
		return noResult(run.Algorithm, fmt.Sprintf("stopped waiting; run %q goes on, and 'cecdpop result' or 'cecdpop cancel' can reach it", run.Name)), nil
	}
	return result, err
}

func queuedLine(run *agentd.Run) string {
	silence := "no worker has answered yet; start one with 'cecdpop worker'"
	if run.Sums {
		silence = "no worker that reads sums has answered yet; start one with this version's 'cecdpop worker'"
	}
	return printable(fmt.Sprintf("run %s is queued: %s", run.Name, cmp.Or(run.Reason, silence)))
}

func noResult(algorithm agentd.Algorithm, reason string) *agentd.Result {
	return &agentd.Result{
		Format: agentd.ResultFormat, Status: agentd.Unknown, Reason: reason, Algorithm: algorithm,
		Stats: agentd.Stats{Phases: map[string]agentd.PhaseStats{}},
	}
}
