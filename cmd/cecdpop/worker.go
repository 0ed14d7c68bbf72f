package main

import (
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
)

type workerFlags struct {
	connection connectionFlags
	log        logFlags
	config     agentd.WorkerConfig
	maxMemory  byteSize
	http       string
}

func newWorkerCommand() *cobra.Command {
	f := workerFlags{connection: connectionFlags{wait: waitForever}}
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Host the agents of submitted runs",
		Long: `A worker hosts agents of the runs that 'cecdpop submit' stores. Start any number: each run is spread
over all that have room, and taken up by the others if one is lost.

SIGTERM or Ctrl-C drains it. A second one ends it at once.`,
		Example: `  cecdpop worker
  cecdpop worker --nats nats://nats.example:4222 --http :8080 --max-memory 4GiB`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.work(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.http, "http", "", "serve /metrics, /healthz and /readyz on `ADDR`; a bare port is on loopback")
	flags.StringVar(&f.config.Name, "name", "", "the worker's `NAME` in runs and logs (default: the host's)")
	addMaxMemoryFlag(cmd, &f.maxMemory)
	flags.IntVar(&f.config.MaxRuns, "max-runs", agentd.DefaultMaxRuns, "host at most `N` runs at once")
	addReplicasFlag(cmd, &f.config.Replicas)
	flags.DurationVar(&f.config.KeepResults, "keep-results", agentd.DefaultKeepResults, "remove a run this `DURATION` after its end")
	flags.DurationVar(&f.config.DrainTimeout, "drain-timeout", agentd.DefaultDrainTimeout, "when stopped, let runs go on for this `DURATION`, then hand them over")
	f.connection.add(cmd)
	f.log.add(cmd)
	return cmd
}

func addReplicasFlag(cmd *cobra.Command, replicas *int) {
	cmd.Flags().IntVar(replicas, "replicas", 0, "keep runs on `N` servers (default: as they are, or at first 3 in a cluster and else 1)")
}

func checkReplicas(replicas int) error {
	if replicas < 0 || replicas > 5 {
		return usageErrorf("--replicas must be from 1 to 5")
	}
	return nil
}

func (f *workerFlags) resolve(cmd *cobra.Command) (config agentd.WorkerConfig, err error) {
	config = f.config
	if config.MaxRuns < 1 || config.KeepResults <= 0 || config.DrainTimeout < 0 {
		return config, usageErrorf("--max-runs and --keep-results must be above zero, and --drain-timeout not below")
	}
	if err := checkReplicas(config.Replicas); err != nil {
		return config, err
	}
	config.DrainTimeout = max(config.DrainTimeout, time.Nanosecond) // zero would mean the default
	config.MaxMemory = limitMemory(f.maxMemory)
	config.Logger, err = f.log.logger(cmd)
	return config, err
}

func (f *workerFlags) work(cmd *cobra.Command) error {
	config, err := f.resolve(cmd)
	if err != nil {
		return err
	}
	worker, err := agentd.NewWorker(config)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	log := config.Logger
	if f.http != "" {
		listener, err := net.Listen("tcp", bus.FullAddress(f.http))
		if err != nil {
			return err
		}
		server := &http.Server{Handler: worker.Handler(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
		go func() { _ = server.Serve(listener) }() // it ends with Close; if sooner, the probes say so
		defer func() { _ = server.Close() }()
		log.Info("serving metrics and health", "url", "http://"+listener.Addr().String())
	}
	conn, err := f.connection.connect(ctx, func(warning string) { log.Warn(warning) }, logConnection(log)...)
	if err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	defer hangUp(conn)
	return worker.Run(ctx, conn)
}

func logConnection(log *slog.Logger) []nats.Option {
	return []nats.Option{
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("disconnected from NATS", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info("reconnected to NATS", "server", conn.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("error from NATS", "error", err) }),
	}
}
