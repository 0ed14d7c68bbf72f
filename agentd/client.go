package agentd

import (
	"cmp"
	"context"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/client"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/dcop"
)

// Client hands runs to workers through JetStream, and asks after them. It is safe for concurrent use.
// Its methods wait through an outage for up to a minute, and Wait for as long as it takes.
type Client struct{ inner client.Client }

// NewClient returns a client that uses conn, and needs no closing itself.
func NewClient(conn *nats.Conn) *Client { return &Client{client.New(conn, "")} }

// NewClientWithDomain is [NewClient] for the store in a JetStream domain, such as the hub's from behind a leaf node.
// The empty domain is that of the connection's server.
func NewClientWithDomain(conn *nats.Conn, domain string) (*Client, error) {
	if err := checkDomain(domain); err != nil {
		return nil, err
	}
	return &Client{client.New(conn, domain)}, nil
}

func checkDomain(domain string) error {
	if err := runstore.CheckDomain(domain); err != nil {
		return &dcop.OptionError{Option: "JetStreamDomain", Err: err}
	}
	return nil
}

// DefaultMaxAttempts is the default of [SubmitOptions.MaxAttempts].
const DefaultMaxAttempts = 5

// MaxSlices is the most that [SubmitOptions.Slices] may ask for.
const MaxSlices = slicing.MaxParts

// SubmitOptions describe a run for workers. The zero value is ready to use.
type SubmitOptions struct {
	// Options are as for [Solve], without Conn and the callbacks but Warn. MaxMemory can only lower the workers' own budgets.
	Options
	// Title names the problem in lists and reports.
	Title string
	// Deadline, if set, is when the run stops with the best that it has found, even if it is still queued.
	Deadline time.Time
	// MaxAttempts is how many attempts may end with a lost worker before the run fails.
	MaxAttempts int
	// Slices asks for the run to be cut into about so many narrower runs, up to [MaxSlices], which workers take from a queue.
	// One keeps it whole. With none, [Auto] cuts a run that needs bounding where that would help.
	// A sliced run has the status and cost of [Solve], but may have another of several optimal assignments.
	Slices int
	// Replicas is as in [WorkerConfig].
	Replicas int
	// OnUpload, if set, is told how many of the problem's bytes are stored. It must return quickly.
	OnUpload func(stored, total int64)
}

// Submit cuts a problem into the workers' parts, stores them, and queues the run. Once it returns, the run goes on
// without the caller. A run of the same name is replaced if it has ended, and returned if it is under way with the
// same problem and options. Otherwise the name is refused with [ErrRunExists].
// A store that could not keep the run refuses it with [ErrStoreFull] or [ErrStoreUnsafe].
func (c *Client) Submit(ctx context.Context, problem *dcop.Problem, options SubmitOptions) (*Run, error) {
	resolved, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	return exportRunOrError(c.inner.Submit(ctx, problem, client.Submission{
		Options: resolved, WorkerMemory: options.MaxMemory, Title: options.Title, Deadline: options.Deadline,
		MaxAttempts: cmp.Or(options.MaxAttempts, DefaultMaxAttempts), Replicas: options.Replicas, Slices: options.Slices, OnUpload: options.OnUpload,
	}))
}

// Runs returns all runs that are kept, the first submitted first. It leaves out those of a later format.
func (c *Client) Runs(ctx context.Context) (runs []*Run, err error) {
	records, err := c.inner.Runs(ctx)
	for _, record := range records {
		runs = append(runs, exportRun(record))
	}
	return runs, err
}

// Run returns one run, or [ErrNoRun].
func (c *Client) Run(ctx context.Context, name string) (*Run, error) {
	return exportRunOrError(c.inner.Run(ctx, name))
}

// Cancel asks a run to stop, and returns at once. The run then ends with the best that it has found.
// Cancelling a run that has ended changes nothing.
func (c *Client) Cancel(ctx context.Context, name string) (*Run, error) {
	return exportRunOrError(c.inner.Cancel(ctx, name))
}

// Result returns the result of a run that has ended, or the latest one of a run that follows sensors.
// Otherwise it returns [ErrNoResult]. A run that failed gives a [RunError].
func (c *Client) Result(ctx context.Context, name string) (*Result, error) {
	return exportResultOrError(c.inner.Result(ctx, name))
}

// WaitOptions are optional callbacks. They are called on the goroutine of [Client.Wait].
type WaitOptions struct {
	// OnState is called with the run as it is at first, and for each change of its state, attempt or reason.
	OnState func(*Run)
	// OnResult gets the results of a run that follows sensors. If they come faster than they are stored
	// and fetched, some are skipped, but never the last.
	OnResult func(*Result)
	// Progress and Warn are as in [Options].
	Progress func(Progress)
	Warn     func(string)
}

// Wait returns a run's result once it has ended, as [Client.Result] does. If ctx ends first, the run goes on.
func (c *Client) Wait(ctx context.Context, run *Run, options WaitOptions) (*Result, error) {
	return exportResultOrError(c.inner.Wait(ctx, run.Name, run.id, client.WaitOptions{
		OnState: relay(options.OnState, exportRun), OnResult: relay(options.OnResult, exportResult),
		Progress: relay(options.Progress, exportProgress), Warn: options.Warn,
	}))
}
