// Package worker hosts the agents of submitted runs. agentd.Worker documents what it promises.
//
// A [Worker] works in shifts, one for each store that it meets. A shift follows the runs' records, and starts a job
// for each attempt that they give to this worker.
package worker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/metrics"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
)

// shiftPause comes after a shift that could not begin.
const shiftPause = time.Second

// ErrWorkerUsed is returned by a second call of [Worker.Run].
var ErrWorkerUsed = errors.New("a worker runs only once")

// Config is agentd.WorkerConfig with its defaults filled in. That type explains the fields.
type Config struct {
	Name            string
	MaxMemory       int64
	MaxRuns         int
	Replicas        int
	KeepResults     time.Duration
	DrainTimeout    time.Duration
	Logger          *slog.Logger
	JetStreamDomain string
	MaxSlices       int
	AgentConn       *nats.Conn
}

// Worker holds what outlasts a shift.
type Worker struct {
	config  Config
	pool    *memory.Pool
	metrics *metrics.Metrics
	conn    atomic.Pointer[nats.Conn]
	ready   atomic.Bool
	// unwritable is why the store takes no writes, or nil.
	unwritable atomic.Pointer[error]
	// served says that it has been ready. From then on, only a closed connection ends it.
	served atomic.Bool
	// refused is the last refusal of one of its own subscriptions, or of one that the server did not name.
	refused atomic.Pointer[bus.Refusal]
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
		switch conn, unwritable := w.conn.Load(), w.unwritable.Load(); {
		case conn == nil || !conn.IsConnected():
			http.Error(out, "not connected to NATS", http.StatusServiceUnavailable)
		case unwritable != nil:
			http.Error(out, "cannot store: "+(*unwritable).Error(), http.StatusServiceUnavailable)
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
	defer bus.OnRefusal(conn, func(refusal *bus.Refusal) {
		if refusal.Subscription && !strings.HasPrefix(refusal.Subject, "dcop.") {
			w.refused.Store(refusal)
		}
		if refusal.Subject == roster.Subject && !w.served.Load() {
			die(refusal)
		}
	})()
	id, warnings := rand.Text(), rate.Sometimes{Interval: roundLimit}
	for number := 1; ctx.Err() == nil; number++ {
		err := w.workShift(life, ctx, fmt.Sprintf("%s-%d", id, number))
		switch {
		case life.Err() != nil:
			return context.Cause(life)
		case ctx.Err() != nil:
			return nil
		case conn.IsClosed() || !w.served.Load() && !mayPass(err):
			return err
		case errors.Is(err, runstore.ErrReplaced), errors.Is(err, runstore.ErrNotFound):
			w.config.Logger.Warn("the store has changed; beginning anew", "error", err)
			continue
		}
		warnings.Do(func() { w.config.Logger.Warn("waiting for JetStream", "error", err) })
		w.mendSubscriptions()
		select {
		case <-ctx.Done():
		case <-time.After(shiftPause):
		}
	}
	return nil
}

// mayPass tells the errors that a starting worker waits out from those that mean that it is set up wrongly.
func mayPass(err error) bool {
	return errors.Is(err, runstore.ErrUnavailable) || errors.Is(err, runstore.ErrFull) ||
		errors.Is(err, runstore.ErrNotFound) || errors.Is(err, runstore.ErrReplaced)
}

// mendSubscriptions is for a worker that hears nothing. A server takes up a subscription that it has refused only
// on a new connection, and the one for answers cannot be made again in any other way.
func (w *Worker) mendSubscriptions() {
	if refusal := w.refused.Swap(nil); refusal != nil {
		w.config.Logger.Warn("a subscription was refused; connecting again", "error", refusal)
		_ = w.conn.Load().ForceReconnect() // fails only on a closed connection
	}
}

// workShift takes a new ID each time. Under its last one, it would begin again in the middle of the attempts that it dropped.
func (w *Worker) workShift(life, stop context.Context, id string) error {
	conn := w.conn.Load()
	members, err := roster.Join(conn, roster.Member{
		ID: id, Name: w.config.Name, Started: time.Now(), MaxRuns: w.config.MaxRuns, Budget: w.config.MaxMemory, RunFormat: runstore.SumsFormat,
		Slices: w.config.MaxSlices,
	})
	if err != nil {
		return err
	}
	defer members.Leave()
	s := &shift{Worker: w, id: id, conn: conn, roster: members, log: w.config.Logger}
	return s.work(life, stop)
}
