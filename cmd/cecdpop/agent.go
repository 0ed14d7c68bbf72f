package main

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

type agentFlags struct {
	input      inputFlags
	run        runFlags
	devices    deviceFlags
	connection connectionFlags
	name       string
}

func newAgentCommand() *cobra.Command {
	flags := agentFlags{connection: connectionFlags{wait: waitForever}}
	cmd := &cobra.Command{
		Use:   "agent PART --run NAME",
		Short: "Run one agent on its own, as on a device",
		Long: `Agent runs one part that 'cecdpop split' wrote, together with the agents that join the same run on
the same NATS server. It prints the values of its own variables and the total of the whole problem.

Agents may start in any order and may restart. Each waits for the others until --timeout, and names
those that are missing. All need the same --algo, --root and --hard-at, and a --set goes to each
agent whose part has that external variable. The run stops at a gap only if all have a --gap, and
then at the smallest. An agent takes its own values from --start, which may be the whole problem's result.
Under --follow, SIGHUP reads the part again.`,
		Example: `  cecdpop agent parts/blind.yaml --nats nats://hub:4222 --run home
  cecdpop agent parts/blind.yaml --run home --follow --json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageErrorf("name one part, as written by 'cecdpop split'")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return flags.join(cmd, args[0]) },
	}
	flags.input.addCosts(cmd)
	flags.run.add(cmd)
	flags.devices.addFollow(cmd.Flags())
	flags.devices.addHTTP(cmd.Flags())
	flags.connection.add(cmd)
	cmd.Flags().StringVar(&flags.name, "run", "", "the `NAME` of the run to join")
	return cmd
}

func (f *agentFlags) join(cmd *cobra.Command, path string) error {
	if f.name == "" {
		return usageErrorf("say which run to join with --run NAME")
	}
	if err := cmp.Or(f.devices.check(), f.run.check(path)); err != nil {
		return err
	}
	monitor, stopServing, err := f.devices.serveHTTP(cmd)
	if err != nil {
		return err
	}
	defer stopServing()
	ctx, stop := f.run.start(cmd)
	defer stop()
	reloads, stopReloading := f.devices.watchHangups(cmd, []string{path}, f.input, &f.run.outputFlags)
	defer stopReloading()
	part, err := f.input.loadPart(ctx, cmd, path)
	if err != nil {
		return err
	}
	options := f.run.options()
	options.Run, options.MaxMemory, options.Monitor = f.name, limitMemory(f.run.maxMemory), monitor
	f.run.hugePenalty = f.input.hugePenalty
	options.Start, err = loadStart(ctx, cmd, f.run.startFile, part, problemfile.LoadPartStart)
	if err != nil {
		return err
	}
	takePart := func(ctx context.Context, options agentd.Options) (*agentd.Result, error) {
		if !f.devices.follow {
			return agentd.Join(ctx, part, options)
		}
		follower, err := agentd.FollowPart(ctx, part, options)
		if err != nil {
			return nil, err
		}
		return reloads.serve(ctx, follower, func(input *inputFlags) error {
			next, err := input.loadPart(ctx, cmd, path)
			if err == nil {
				err = follower.ReloadPart(next)
			}
			if err == nil {
				part = next // for a new connection
			}
			return err
		})
	}
	join := func(ctx context.Context, options agentd.Options) (result *agentd.Result, err error) {
		err = f.connection.stayConnected(ctx, warner(cmd), func(conn *nats.Conn) (err error) {
			options.Conn = conn
			result, err = takePart(ctx, options)
			return err
		})
		return result, err
	}
	return f.devices.run(ctx, cmd, &f.run.outputFlags, filepath.Base(path), options, f.devices.withProgress(cmd, join))
}
