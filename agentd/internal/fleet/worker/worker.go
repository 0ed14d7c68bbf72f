// Package worker hosts the agents of submitted runs. agentd.Worker documents what it promises.
//
// A [Worker] works in shifts, one for each store that it meets. A shift follows the runs' records, and starts a job
// for each attempt that they give to this worker.
package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
)

// storeWait is how long a starting worker waits for JetStream between two warnings.
const storeWait = 5 * time.Second

// ErrWorkerUsed is returned by a second call of [Worker.Run].
var ErrWorkerUsed = errors.New("a worker runs only once")

// Config is agentd.WorkerConfig with its defaults filled in. That type explains the fields.
type Config struct {
	Name         string
	MaxMemory    int64
	MaxRuns      int
	Replicas     int
	KeepResults  time.Duration
	DrainTimeout time.Duration
	Logger       *slog.Logger
}

// Worker holds what outlasts a shift.
type Worker struct {
	config  Config
	pool    *memory.Pool
	metrics *metrics.Metrics
	conn    atomic.Pointer[nats.Conn]
	ready   atomic.Bool
}

// New returns a worker that has no connection yet.
func New(config Config) *Worker {
	w := &Worker{config: config, pool: memory.NewPool(config.MaxMemory)}
	w.metrics = metrics.New(w.pool, w.conn.Load)
	return w
}

// Pool returns the budget that all the worker's runs share.
func (w *Worker) Pool() *memory.Pool { return w.pool }

// Handler serves the metrics and the probes.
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

// Run hosts runs until ctx ends, and then drains.
func (w *Worker) Run(ctx context.Context, conn *nats.Conn) error {
	if !w.conn.CompareAndSwap(nil, conn) {
		return ErrWorkerUsed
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
