package agentd

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"runtime"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/worker"
	"github.com/cecdpop/cecdpop/dcop"
)

// The defaults of a [WorkerConfig].
const (
	DefaultMaxRuns      = 8
	DefaultKeepResults  = 24 * time.Hour
	DefaultDrainTimeout = 25 * time.Second
)

const leastSliceMemory = 128 << 20

// WorkerConfig tunes a [Worker]. The zero value is ready to use.
type WorkerConfig struct {
	// Name shows in runs, logs and `nats micro ls`. It defaults to the host's name, and need not be unique.
	Name string
	// MaxMemory is the budget for the tables of all its runs, in bytes. It defaults to [DefaultMaxMemory].
	MaxMemory int64
	// MaxRuns is how many runs it hosts at once.
	MaxRuns int
	// Replicas is how many servers keep the runs. Zero leaves existing streams as they are,
	// and gives new ones as many as JetStream allows, up to three.
	Replicas int
	// KeepResults is how long a run is kept after its end. The oldest worker's setting holds.
	KeepResults time.Duration
	// DrainTimeout is how long runs may go on after the worker is told to stop.
	DrainTimeout time.Duration
	// Logger defaults to one that prints nothing.
	Logger *slog.Logger
	// JetStreamDomain is as in [NewClientWithDomain].
	JetStreamDomain string
	// MaxSlices is how many slices of runs it solves at once, each with that share of MaxMemory.
	// It defaults to one for each core, but no more than leaves each 128 MiB.
	MaxSlices int
	// AgentConn, if set, carries the agents' messages, in place of the connection that [Worker.Run] is given.
	// It must reach the same account, as one to a leaf node does.
	AgentConn *nats.Conn
}

// Worker hosts agents of the runs that a [Client] submits. Workers are alike, and hold nothing that cannot be lost.
type Worker struct{ inner *worker.Worker }

// NewWorker returns a worker whose [Worker.Handler] serves even before there is a connection to run it on.
func NewWorker(config WorkerConfig) (*Worker, error) {
	for _, limit := range []struct {
		option string
		value  int64
	}{
		{"MaxMemory", config.MaxMemory}, {"MaxRuns", int64(config.MaxRuns)}, {"Replicas", int64(config.Replicas)},
		{"KeepResults", int64(config.KeepResults)}, {"DrainTimeout", int64(config.DrainTimeout)}, {"MaxSlices", int64(config.MaxSlices)},
	} {
		if limit.value < 0 {
			return nil, &dcop.OptionError{Option: limit.option, Err: fmt.Errorf("a worker's %s cannot be negative", limit.option)}
		}
	}
	if err := checkDomain(config.JetStreamDomain); err != nil {
		return nil, err
	}
	hostname, _ := os.Hostname() // "worker" will do
	config.Name = cmp.Or(config.Name, hostname, "worker")
	config.MaxMemory = cmp.Or(config.MaxMemory, DefaultMaxMemory())
	config.MaxRuns = cmp.Or(config.MaxRuns, DefaultMaxRuns)
	config.MaxSlices = cmp.Or(config.MaxSlices, int(max(1, min(int64(runtime.GOMAXPROCS(0)), config.MaxMemory/leastSliceMemory))))
	config.KeepResults = cmp.Or(config.KeepResults, DefaultKeepResults)
	config.DrainTimeout = cmp.Or(config.DrainTimeout, DefaultDrainTimeout)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("worker", config.Name)
	return &Worker{worker.New(worker.Config(config))}, nil
}

// Handler serves Prometheus metrics at /metrics, /healthz, which does not depend on NATS,
// and /readyz, which fails unless the worker takes runs and can store.
func (w *Worker) Handler() http.Handler { return w.inner.Handler() }

// Run hosts runs until ctx ends. It then drains: it takes no more, lets those it has go on for DrainTimeout,
// and hands the rest to other workers. It waits through outages, so conn should reconnect for ever.
// It fails if the connection is closed for good, or if at the start the server has no JetStream or refuses one of
// the workers' subjects.
func (w *Worker) Run(ctx context.Context, conn *nats.Conn) error { return w.inner.Run(ctx, conn) }
