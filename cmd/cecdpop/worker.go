package main

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd"
)

type workerFlags struct {
	connection connectionFlags
	log        logFlags
	config     agentd.WorkerConfig
	maxMemory  byteSize
	http       string
	leaf       string
	profiles   bool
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
	flags.BoolVar(&f.profiles, "pprof", false, "also serve Go's profiles there, under /debug/pprof/, with no authentication")
	flags.StringVar(&f.config.Name, "name", "", "the worker's `NAME` in runs and logs (default: the host's)")
	addMaxMemoryFlag(cmd, &f.maxMemory)
	flags.IntVar(&f.config.MaxRuns, "max-runs", agentd.DefaultMaxRuns, "host at most `N` runs at once")
	flags.IntVar(&f.config.MaxSlices, "max-slices", 0, "solve at most `N` slices at once, each with that share of the memory (default: one for each core)")
	addReplicasFlag(cmd, &f.config.Replicas)
	flags.DurationVar(&f.config.KeepResults, "keep-results", agentd.DefaultKeepResults, "remove a run this `DURATION` after its end")
	flags.DurationVar(&f.config.DrainTimeout, "drain-timeout", agentd.DefaultDrainTimeout, "when stopped, let runs go on for this `DURATION`, then hand them over")
	flags.StringVar(&f.leaf, "leaf", "", "keep its own agents' messages off the server, in a leaf node that joins it at `URL`, such as nats://hub:7422")
	f.connection.add(cmd)
	f.log.add(cmd)
	return cmd
}

func addReplicasFlag(cmd *cobra.Command, replicas *int) {
	cmd.Flags().IntVar(replicas, "replicas", 0, "keep runs on `N` servers (default: as they are, or at first as many as there are, up to 3)")
}

func checkReplicas(replicas int) error {
	if replicas < 0 || replicas > 5 {
		return usageErrorf("--replicas must be from 1 to 5")
	}
	return nil
}

func (f *workerFlags) resolve(cmd *cobra.Command) (config agentd.WorkerConfig, err error) {
	config = f.config
	if config.MaxRuns < 1 || config.KeepResults <= 0 || config.DrainTimeout < 0 || config.MaxSlices < 0 {
		return config, usageErrorf("--max-runs and --keep-results must be above zero, and --drain-timeout and --max-slices not below")
	}
	if err := checkReplicas(config.Replicas); err != nil {
		return config, err
	}
	if f.profiles && f.http == "" {
		return config, usageErrorf("--pprof needs --http")
	}
	config.JetStreamDomain, err = f.connection.jetStreamDomain()
	if err != nil {
		return config, err
	}
	config.DrainTimeout = max(config.DrainTimeout, time.Nanosecond) // zero would mean the default
	config.MaxMemory = limitMemory(f.maxMemory)
	tuneHeap()
	config.Logger, err = f.log.logger(cmd)
	return config, err
}

func (f *workerFlags) work(cmd *cobra.Command) error {
	config, err := f.resolve(cmd)
	if err != nil {
		return err
	}
	leaf, err := f.leafConfig(config.Logger)
	if err != nil {
		return err
	}
	worker, err := agentd.NewWorker(config)
	if err != nil {
		return err
	}
	var current atomic.Pointer[agentd.Worker]
	current.Store(worker)
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	log := config.Logger
	if f.http != "" {
		url, stop, err := servePages(f.http, f.pages(&current))
		if err != nil {
			return err
		}
		defer stop()
		log.Info("serving metrics and health", "url", url)
	}
	used := false
	err = f.connection.stayConnected(ctx, func(warning string) { log.Warn(warning) }, func(conn *nats.Conn) error {
		if f.leaf != "" {
			node, err := startLeaf(ctx, conn, leaf, used)
			if err != nil {
				return err
			}
			defer node.Close()
			config.AgentConn = node.Conn()
		}
		// A worker runs only once, and the first has only served the probes.
		worker, _ = agentd.NewWorker(config) // it has been checked
		current.Store(worker)
		used = true
		return worker.Run(ctx, conn)
	}, logConnection(log)...)
	if ctx.Err() != nil && (!used || errors.Is(err, context.Cause(ctx))) {
		return nil
	}
	return err
}

func (f *workerFlags) pages(worker *atomic.Pointer[agentd.Worker]) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(out http.ResponseWriter, request *http.Request) { worker.Load().Handler().ServeHTTP(out, request) })
	if f.profiles { // without the command line, which may hold a secret
		runtime.MemProfileRate = 512 << 10 // Go's default
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	}
	return mux
}

func logConnection(log *slog.Logger) []nats.Option {
	const burst = 10
	errorLines := rate.NewLimiter(rate.Every(time.Second), burst) // each refused subscription is one
	return []nats.Option{
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { log.Warn("disconnected from NATS", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) { log.Info("reconnected to NATS", "server", conn.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errorLines.Allow() {
				log.Warn("error from NATS", "error", err)
			}
		}),
	}
}
