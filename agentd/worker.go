package agentd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/runstore"
	"github.com/cecdpop/cecdpop/bus"
)

// The defaults of a [WorkerConfig].
const (
	DefaultMaxRuns      = 8
	DefaultKeepResults  = 24 * time.Hour
	DefaultDrainTimeout = 25 * time.Second
)

// storeWait is how long a starting worker waits for JetStream between two warnings.
const storeWait = 5 * time.Second

// WorkerConfig tunes a [Worker]. The zero value is ready to use.
type WorkerConfig struct {
	// Name shows in runs, logs and `nats micro ls`. It defaults to the host's name, and need not be unique.
	Name string
	// MaxMemory is the budget for the tables of all its runs, in bytes. It defaults to [DefaultMaxMemory].
	MaxMemory int64
	// MaxRuns is how many runs it hosts at once.
	MaxRuns int
	// Replicas is how many servers keep the runs. Zero leaves existing streams as they are,
	// and gives new ones three in a cluster and one elsewhere.
	Replicas int
	// KeepResults is how long a run is kept after its end. The oldest worker's setting holds.
	KeepResults time.Duration
	// DrainTimeout is how long runs may go on after the worker is told to stop.
	DrainTimeout time.Duration
	// Logger defaults to one that prints nothing.
	Logger *slog.Logger
}

// Worker hosts agents of the runs that a [Client] submits. Workers are alike, and hold nothing that cannot be lost.
type Worker struct {
	config  WorkerConfig
	pool    *memory.Pool
	metrics *metrics.Metrics
	conn    atomic.Pointer[nats.Conn]
	ready   atomic.Bool
}

// NewWorker returns a worker whose [Worker.Handler] serves even before there is a connection to run it on.
func NewWorker(config WorkerConfig) (*Worker, error) {
	if min(config.MaxMemory, int64(config.MaxRuns), int64(config.Replicas), int64(config.KeepResults), int64(config.DrainTimeout)) < 0 {
		return nil, errors.New("a worker's limits and times cannot be negative")
	}
	hostname, _ := os.Hostname() // "worker" will do
	config.Name = cmp.Or(config.Name, hostname, "worker")
	config.MaxMemory = cmp.Or(config.MaxMemory, DefaultMaxMemory())
	config.MaxRuns = cmp.Or(config.MaxRuns, DefaultMaxRuns)
	config.KeepResults = cmp.Or(config.KeepResults, DefaultKeepResults)
	config.DrainTimeout = cmp.Or(config.DrainTimeout, DefaultDrainTimeout)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("worker", config.Name)
	w := &Worker{config: config, pool: memory.NewPool(config.MaxMemory)}
	w.metrics = metrics.New(w.pool, w.conn.Load)
	return w, nil
}

// Handler serves Prometheus metrics at /metrics, /healthz, which does not depend on NATS,
// and /readyz, which fails unless the worker takes runs.
func (w *Worker) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", w.metrics.Handler())
	mux.HandleFunc("GET /healthz", func(out http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(out, "ok") })
	mux.HandleFunc("GET /readyz", func(out http.ResponseWriter, _ *http.Request) {
		switch conn := w.conn.Load(); {
		case conn == nil || !conn.IsConnected():
			http.Error(out, "not connected to NATS", http.StatusServiceUnavailable)
		case !w.ready.Load():
			http.Error(out, "draining, or waiting for JetStream", http.StatusServiceUnavailable)
		default:
			_, _ = fmt.Fprintln(out, "ok")
		}
	})
	return mux
}

// Run hosts runs until ctx ends. It then drains: it takes no more, lets those it has go on for DrainTimeout,
// and hands the rest to other workers. It waits through outages, so conn should reconnect for ever.
// It fails if the server has no JetStream, refuses one of the workers' subjects, or closes the connection for good.
func (w *Worker) Run(ctx context.Context, conn *nats.Conn) error {
	if !w.conn.CompareAndSwap(nil, conn) {
		return errors.New("a worker runs only once")
	}
	defer w.ready.Store(false)
	// Life outlasts ctx, by the time of draining.
	life, die := context.WithCancelCause(context.WithoutCancel(ctx))
	defer die(nil)
	defer bus.OnPermissionError(conn, func(err error) {
		if !runstore.ConcernsOneRun(err) {
			die(err)
		}
	})()
	service, err := micro.AddService(conn, micro.Config{
		Name: "cecdpop", Version: fmt.Sprintf("%d.0.0", runstore.Format), Description: "Hosts the agents of submitted runs",
		Metadata: map[string]string{"worker": w.config.Name},
	})
	if err != nil {
		return err
	}
	defer func() { _ = service.Stop() }() // fails only on a closed connection
	for number := 1; ctx.Err() == nil; number++ {
		switch err := w.workShift(life, ctx, fmt.Sprintf("%s-%d", service.Info().ID, number)); {
		case life.Err() != nil:
			return context.Cause(life)
		case errors.Is(err, runstore.ErrUnavailable), errors.Is(err, runstore.ErrNotFound):
			w.config.Logger.Warn("waiting for JetStream", "error", err)
		case ctx.Err() == nil:
			return err
		}
	}
	return nil
}

// workShift takes a new ID each time. Under its last one, it would begin again in the middle of the attempts that it dropped.
func (w *Worker) workShift(life, stop context.Context, id string) error {
	conn := w.conn.Load()
	members, err := roster.Join(conn, roster.Member{ID: id, Name: w.config.Name, Started: time.Now(), MaxRuns: w.config.MaxRuns, Budget: w.config.MaxMemory})
	if err != nil {
		return err
	}
	defer members.Leave()
	s := &shift{Worker: w, id: id, conn: conn, roster: members, log: w.config.Logger}
	return s.work(life, stop)
}
