package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

type watchFlags struct {
	connection connectionFlags
	run        string
	phases     []string
}

func newWatchCommand() *cobra.Command {
	var f watchFlags
	cmd := &cobra.Command{
		Use:   "watch [RUN]",
		Short: "Print the messages of a run, or of all runs, as they pass",
		Long: `Watch prints one line for each message, until Ctrl-C: the time, the run, the agents and the contents.
Acknowledgements and the presence of devices show only if --phase names them.`,
		Example: `  cecdpop watch
  cecdpop watch nightly --phase util,value`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.watch,
	}
	cmd.Flags().StringVar(&f.run, "run", "", "the run's `NAME`, in place of the argument")
	cmd.Flags().StringSliceVar(&f.phases, "phase", nil, "show only the agents' messages of these phases, as `PHASE,...`")
	completeWith(cmd, "phase", watchablePhases()...)
	f.connection.add(cmd)
	return cmd
}

func watchablePhases() []string { return append(codec.Phases(), bus.PhaseAck, codec.PhasePresence) }

func (f *watchFlags) watch(cmd *cobra.Command, args []string) error {
	for _, phase := range f.phases {
		if !slices.Contains(watchablePhases(), phase) {
			return usageErrorf("there is no phase %q; choose from %s", phase, strings.Join(watchablePhases(), ", "))
		}
	}
	subject := "dcop.>"
	if run := cmp.Or(append(args, f.run)...); run != "" {
		subject = bus.RunPrefix(run) + ">"
	}
	interrupted, stop := interruptible(cmd.Context())
	defer stop()
	conn, err := f.connection.connect(interrupted, warner(cmd))
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, refuse := context.WithCancelCause(interrupted)
	defer refuse(nil)
	defer bus.OnPermissionError(conn, refuse)()
	subscription, err := conn.SubscribeSync(subject)
	if err == nil {
		err = conn.Flush()
	}
	if err != nil {
		return err
	}
	cmd.PrintErrln("Watching", subject)
	if err := f.print(ctx, cmd, subscription); interrupted.Err() == nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

func (f *watchFlags) print(ctx context.Context, cmd *cobra.Command, subscription *nats.Subscription) error {
	for {
		msg, err := subscription.NextMsgWithContext(ctx)
		if errors.Is(err, nats.ErrSlowConsumer) {
			warner(cmd)("messages came faster than they could be shown, and some were skipped")
			continue
		} else if err != nil {
			return err
		}
		if origin, shown := f.origin(msg.Subject); shown {
			if _, err := fmt.Fprintln(cmd.OutOrStdout(), time.Now().Format("15:04:05.000"), printable(origin), describePayload(msg.Data)); err != nil {
				return err
			}
		}
	}
}

// origin puts a subject into words.
func (f *watchFlags) origin(subject string) (origin string, shown bool) {
	subject, slice := bus.CutSlice(subject)
	run, message, betweenAgents := bus.ParseAgentSubject(subject)
	if !betweenAgents {
		tokens := strings.Split(subject, ".")[1:]
		for i, token := range tokens {
			if name, err := bus.Name(token); err == nil {
				tokens[i] = name
			}
		}
		return strings.Join(tokens, " ") + ":", len(f.phases) == 0
	}
	shown = slices.Contains(f.phases, message.Phase) || len(f.phases) == 0 && message.Phase != bus.PhaseAck && message.Phase != codec.PhasePresence
	if slice != "" {
		run += "[" + slice + "]"
	}
	return fmt.Sprintf("%s %s => %s:", run, message.From, message.To), shown
}
