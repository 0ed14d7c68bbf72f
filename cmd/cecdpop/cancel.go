package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
)

func newCancelCommand() *cobra.Command {
	var connection connectionFlags
	cmd := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "Stop a submitted run",
		Long:    "Cancel stops a run and waits until it has ended. Its result is then the best that it had found.",
		Example: "  cecdpop cancel nightly",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return connection.withClient(cmd, func(ctx context.Context, client *agentd.Client) error {
				run, err := client.Cancel(ctx, args[0])
				if err != nil {
					return err
				}
				if !run.Ended() {
					if _, err := client.Wait(ctx, run, agentd.WaitOptions{OnState: func(now *agentd.Run) { run = now }}); !run.Ended() {
						return err
					}
				}
				if run.State == agentd.Cancelled {
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s is cancelled.\n", printable(run.Name))
				} else {
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "Run %s had already ended: it is %s.\n", printable(run.Name), printable(string(run.State)))
				}
				return err
			})
		},
	}
	connection.add(cmd)
	return cmd
}
