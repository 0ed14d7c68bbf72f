package device

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/device/rendezvous"
	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/internal/errkind"
)

// attempt is one solve. Its endpoint outlives the nodes, since others may still need their last messages resent.
type attempt struct {
	id       uint64
	config   host.Config
	endpoint *bus.Endpoint
	link     watchedLink

	started bool
	cancel  context.CancelFunc
	running chan struct{} // closed when the nodes stop; nil before start and after wait
	result  Result
	err     error
}

func (s *session) openAttempt(ctx context.Context, next rendezvous.Attempt) error {
	if s.attempt != nil {
		s.attempt.stop()
	}
	s.attempt = &attempt{id: next.ID(), started: true, cancel: func() {}} // so it stays, if it cannot be opened
	if theirs, ours, found := s.machine.Contradiction(); found {
		return errkind.Errorf(ErrPartsDisagree, "the parts disagree on the initial value of %q: it is %s here and %.80s elsewhere", theirs.Sensor, ours, theirs.Value)
	}
	part, readings, err := atReadings(s.Host.Part, next.Readings)
	if err != nil {
		return err
	}
	endpoint, err := bus.Open(ctx, s.Conn, bus.Config{
		Run: s.Run, Attempt: next.ID(), Agents: part.Agents, Alone: s.Hub && s.alone, MaxMessage: s.MaxMessage,
	})
	if err != nil {
		return err
	}
	s.attempt = &attempt{id: next.ID(), config: s.Host, endpoint: endpoint, result: Result{Readings: readings}}
	s.attempt.link.Endpoint = endpoint
	s.attempt.config.Part, s.attempt.config.Link = part, &s.attempt.link
	return nil
}

// watchedLink tells whether nodes work or only wait.
type watchedLink struct {
	*bus.Endpoint
	waiting, woken atomic.Bool
}

func (l *watchedLink) Receive(ctx context.Context) ([]bus.Message, error) {
	l.waiting.Store(true)
	defer l.waiting.Store(false)
	defer l.woken.Store(true)
	return l.Endpoint.Receive(ctx)
}

// stirred reports whether the nodes have worked since the last call.
func (a *attempt) stirred() bool {
	return a.link.woken.Swap(false) || a.running != nil && !a.link.waiting.Load()
}

func (a *attempt) start(ctx context.Context, account *memory.Account) {
	ctx, a.cancel = context.WithCancel(ctx)
	a.started, a.running = true, make(chan struct{})
	a.config.Memory = account
	go func(running chan<- struct{}) {
		defer close(running)
		defer account.Close()
		began := time.Now()
		a.result.History.Follow(&a.config, began)
		a.result.Report, a.err = host.Run(ctx, a.config)
		a.result.Elapsed = time.Since(began)
	}(a.running)
}

func (a *attempt) wait() (Result, error) {
	if a.running != nil {
		<-a.running
		a.running = nil
	}
	return a.result, a.err
}

// stop ends the attempt and returns what it had found. It may be called again.
func (a *attempt) stop() Result {
	if a.started {
		a.cancel()
	}
	result, _ := a.wait() // the error of an attempt that is given up is of no use
	if a.endpoint != nil {
		a.endpoint.Close()
		a.endpoint = nil
	}
	return result
}
