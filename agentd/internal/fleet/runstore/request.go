package runstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

const (
	// A request that a lost server took with it is made again soon, and then with more time. Only the time counts
	// in which the link had nothing of it to carry.
	firstRequestLimit = time.Second
	lastRequestLimit  = 8 * time.Second
	retryPause        = 100 * time.Millisecond
	// stuckLink is how long the link may take over one ping.
	stuckLink = 30 * time.Second
	// absenceLimit is how long a JetStream that has never answered may seem not to be there, as while a leaf node links up.
	absenceLimit = 3 * time.Second
	// refusalGrace is how long a store with no end to its patience repeats a request that permissions forbid.
	refusalGrace = 5 * time.Second
	refusalPause = time.Second

	// requestExtra covers what a request's line holds beside its subject and its inbox.
	requestExtra = "............"

	codeAccountFull          jetstream.ErrorCode = 10002
	codeNoPeers              jetstream.ErrorCode = 10005
	codeNoResources          jetstream.ErrorCode = 10023
	codeNoMemory             jetstream.ErrorCode = 10028
	codeNoStorage            jetstream.ErrorCode = 10047
	codeMessageTooLarge      jetstream.ErrorCode = 10054
	codeNotClustered         jetstream.ErrorCode = 10074
	codeStoreFailed          jetstream.ErrorCode = 10077
	codeSizeRequired         jetstream.ErrorCode = 10113
	codeNoTier               jetstream.ErrorCode = 10120
	codeAckPendingAboveLimit jetstream.ErrorCode = 10121
	codeStreamAboveLimit     jetstream.ErrorCode = 10122
)

// exchange is a request that JetStream has answered.
type exchange struct{ asked, answered time.Time }

// request makes a request on a subject until it is answered. It must be safe to repeat.
func (s *Store) request(ctx context.Context, subject string, send func(context.Context) error) error {
	if err := bus.CheckSubject(s.conn, subject+s.refusals.inbox+requestExtra); err != nil {
		return err
	}
	limit := firstRequestLimit
	if last := s.answered.Load(); last != nil {
		limit = min(max(limit, 4*last.answered.Sub(last.asked)), lastRequestLimit)
	}
	for began := time.Now(); ; {
		err, pause := s.try(ctx, subject, limit, send), retryPause
		refusal, refused := errors.AsType[*bus.Refusal](err)
		switch waited := time.Since(began); {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case refused && (s.patience > 0 || !refusal.Subscription && waited > refusalGrace):
			return err
		case refused:
			pause = refusalPause
		case !isTransient(err):
			return s.translate(err)
		case errors.Is(err, nats.ErrNoResponders) && s.answered.Load() == nil:
			if err := s.explainAbsence(waited); err != nil {
				return err
			}
		case s.patience > 0 && waited > s.patience:
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		case errors.Is(err, nats.ErrTimeout):
			limit = min(2*limit, lastRequestLimit)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w (%v)", context.Cause(ctx), err) //nolint:errorlint // only the cause is for callers to test
		case <-time.After(pause):
		}
	}
}

func (s *Store) try(ctx context.Context, subject string, limit time.Duration, send func(context.Context) error) error {
	if s.conn.IsReconnecting() { // a request would wait in a buffer, to be made when it is out of date
		return nats.ErrDisconnected
	}
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	ctx, cancel := context.WithTimeout(ctx, 2*stuckLink+limit) // without a deadline, the library sets a short one
	defer cancel()
	defer s.refusals.watch(subject, giveUp)()
	asked := time.Now()
	defer time.AfterFunc(limit/2, func() { giveUp(s.awaitLoss(ctx, asked, limit)) }).Stop()
	err := send(ctx)
	if _, isAnswer := errors.AsType[*jetstream.APIError](err); isAnswer || err == nil {
		s.answered.Store(&exchange{asked, time.Now()})
		s.refusals.heard()
	} else if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// awaitLoss returns once a request must count as lost. A ping comes back only after all that was before it in each
// direction, so the first shows that the server has the request, and the second that no answer is on its way.
// Pings end at the first server. Beyond a leaf node, the answers to earlier requests show the progress.
func (s *Store) awaitLoss(ctx context.Context, asked time.Time, limit time.Duration) error {
	for pings, pause := 0, time.Duration(0); pings < 2 || s.isBehindOthers(asked, limit); pings, pause = pings+1, limit/2 {
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		pinging, cancel := context.WithTimeout(ctx, stuckLink)
		failed := ctx.Err() != nil || s.conn.FlushWithContext(pinging) != nil
		cancel()
		if failed {
			return nats.ErrDisconnected
		}
	}
	const lastMoment = 50 * time.Millisecond // an answer that came before the ping is handed over by another goroutine
	time.Sleep(lastMoment)
	if refusal := s.refusals.deafness(); refusal != nil {
		return refusal
	}
	return nats.ErrTimeout
}

func (s *Store) isBehindOthers(asked time.Time, limit time.Duration) bool {
	const together = 10 * time.Millisecond // those made at once may have left in any order
	last := s.answered.Load()
	return last != nil && last.asked.Before(asked.Add(together)) && time.Since(last.answered) < limit
}

// explainAbsence returns nil while it is too early to say that no JetStream listens.
func (s *Store) explainAbsence(waited time.Duration) error {
	enabled, _ := s.conn.ConnectedServerJetStream()
	alone := s.conn.ConnectedClusterName() == "" && s.conn.IsConnected() // a leaf node has such a name too
	switch {
	case alone && !enabled && s.config.Domain == "":
		return fmt.Errorf("%w: %w", ErrNoJetStream, jetstream.ErrJetStreamNotEnabled)
	case waited < absenceLimit:
		return nil
	case s.config.Domain != "":
		return fmt.Errorf("%w: this server reaches none in the domain %q", ErrUnavailable, s.config.Domain)
	default:
		return fmt.Errorf("%w: this server reaches none; behind a leaf node, name the hub's JetStream domain", ErrUnavailable)
	}
}

func codeOf(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}

func isTransient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount, codeNoResources, codeStoreFailed:
			return false
		}
		return api.Code == http.StatusServiceUnavailable || api.Code == http.StatusTooManyRequests
	}
	return !errors.Is(err, nats.ErrConnectionClosed) && !errors.Is(err, nats.ErrMaxPayload) && !errors.Is(err, ErrConflict) && !errors.Is(err, ErrFull)
}

func (s *Store) translate(err error) error {
	switch codeOf(err) {
	case jetstream.JSErrCodeStreamNotFound, jetstream.JSErrCodeMessageNotFound:
		return ErrNotFound
	case jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant:
		return ErrConflict
	case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount:
		return fmt.Errorf("%w: %w", ErrNoJetStream, inServersWords(err))
	case codeAccountFull, codeNoResources, codeNoMemory, codeNoStorage, codeMessageTooLarge, codeStoreFailed:
		return fmt.Errorf("%w: %w", ErrFull, inServersWords(err))
	}
	if errors.Is(err, nats.ErrConnectionClosed) {
		return fmt.Errorf("%w: %w", err, cmp.Or(s.conn.LastError(), errors.New("by this program")))
	}
	return inServersWords(err)
}

// serversWords is JetStream's error without the library's preamble.
type serversWords struct{ *jetstream.APIError }

func (e serversWords) Error() string {
	return fmt.Sprintf("%s (JetStream error %d)", e.Description, e.ErrorCode)
}

func (e serversWords) Unwrap() error { return e.APIError }

func inServersWords(err error) error {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return serversWords{api}
	}
	return err
}
