// Package runstore keeps submitted runs in JetStream: one small record for each, and blobs for problems and results.
//
// It uses two plain streams, read from their leaders and with no consumers, so that a restarted or lost server
// leaves nothing to repair.
package runstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

const (
	runsStream = "CECDPOP_RUNS"
	dataStream = "CECDPOP_DATA"

	runPrefix     = "cecdpop.run."
	changedPrefix = "cecdpop.changed."
	dataPrefix    = "cecdpop.data."

	clusterReplicas = 3

	// PollInterval is how often a watcher looks anyway. It bounds the delay when a signal of change is lost.
	PollInterval = 500 * time.Millisecond

	// A request that a lost server took with it is made again soon, and then with more time.
	firstRequestLimit = time.Second
	lastRequestLimit  = 8 * time.Second
	retryPause        = 100 * time.Millisecond
	// patience is how long one request is tried.
	patience = time.Minute

	codeNoPeers     jetstream.ErrorCode = 10005
	codeNoResources jetstream.ErrorCode = 10023
	codeStoreFailed jetstream.ErrorCode = 10077
)

// The errors that callers tell apart.
var (
	ErrNotFound    = errors.New("not found")
	ErrConflict    = errors.New("the run has changed")
	ErrUnreadable  = errors.New("unreadable record")
	ErrUnavailable = errors.New("JetStream does not answer")
	ErrNoJetStream = errors.New("submitted runs need JetStream")
)

// Store is safe for concurrent use.
type Store struct {
	// Impatient makes a request fail with [ErrUnavailable] after a minute with no answer. It is set at first.
	Impatient bool

	conn       *nats.Conn
	js         jetstream.JetStream
	runs, data jetstream.Stream
	refused    context.Context // ends when the server refuses a subject
	leave      func()
}

// Open opens the store, or returns [ErrNotFound] if there is none.
func Open(ctx context.Context, conn *nats.Conn) (*Store, error) {
	return open(ctx, conn, func(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
		return js.Stream(ctx, config.Name)
	})
}

// Create opens the store, and makes it if need be. Zero replicas leaves a store as it is, and gives a new one
// three in a cluster and one elsewhere.
func Create(ctx context.Context, conn *nats.Conn, replicas int) (*Store, error) {
	return open(ctx, conn, func(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
		stream, err := js.Stream(ctx, config.Name)
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			config.Replicas = replicas
			if replicas == 0 && conn.ConnectedClusterName() != "" {
				config.Replicas = clusterReplicas
			}
			if stream, err = js.CreateStream(ctx, config); err != nil {
				err = fmt.Errorf("creating the stream %s with %d replicas: %w", config.Name, max(config.Replicas, 1), err)
			}
		case err == nil && replicas != 0 && stream.CachedInfo().Config.Replicas != replicas:
			config = stream.CachedInfo().Config
			config.Replicas = replicas
			stream, err = js.UpdateStream(ctx, config)
		}
		return stream, err
	})
}

func open(ctx context.Context, conn *nats.Conn, find func(context.Context, jetstream.JetStream, jetstream.StreamConfig) (jetstream.Stream, error)) (*Store, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	refused, refuse := context.WithCancelCause(context.Background())
	s := &Store{Impatient: true, conn: conn, js: js, refused: refused}
	s.leave = bus.OnPermissionError(conn, func(err error) {
		if !ConcernsOneRun(err) {
			refuse(err)
		}
	})
	err = s.retry(ctx, func(ctx context.Context) (err error) {
		s.data, err = find(ctx, js, jetstream.StreamConfig{
			Name: dataStream, Description: "cecdpop: problems and results", Subjects: []string{dataPrefix + ">"}, MaxMsgsPerSubject: 1,
		})
		if err == nil {
			s.runs, err = find(ctx, js, jetstream.StreamConfig{
				Name: runsStream, Description: "cecdpop: the state of each run", Subjects: []string{runPrefix + "*"}, MaxMsgsPerSubject: 1,
				RePublish: &jetstream.RePublish{Source: runPrefix + "*", Destination: changedPrefix + "{{wildcard(1)}}", HeadersOnly: true},
			})
		}
		if enabled, _ := conn.ConnectedServerJetStream(); errors.Is(err, nats.ErrNoResponders) && !enabled && conn.IsConnected() && conn.ConnectedClusterName() == "" {
			return jetstream.ErrJetStreamNotEnabled
		}
		return err
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// ConcernsOneRun reports whether a permission error is about a subject of the agents, and not of the store or the workers.
func ConcernsOneRun(err error) bool { return strings.Contains(err.Error(), `"dcop.`) }

// Close leaves the connection open.
func (s *Store) Close() { s.leave() }

// retry makes a request until it is answered. The request must be safe to repeat.
func (s *Store) retry(ctx context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.refused, func() { cancel(context.Cause(s.refused)) })()
	for began, limit := time.Now(), firstRequestLimit; ; {
		err := nats.ErrDisconnected
		if !s.conn.IsReconnecting() { // a request would wait in a buffer, to be made when it is out of date
			limited, cancel := context.WithTimeout(ctx, limit)
			err = request(limited)
			cancel()
		}
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case !isTransient(err):
			return s.translate(err)
		case s.Impatient && time.Since(began) > patience:
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		case errors.Is(err, context.DeadlineExceeded):
			limit = min(2*limit, lastRequestLimit)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w (%v)", context.Cause(ctx), err) //nolint:errorlint // only the cause is for callers to test
		case <-time.After(retryPause):
		}
	}
}

func isTransient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount, codeNoResources, codeStoreFailed:
			return false
		case codeNoPeers, jetstream.JSErrCodeStreamNameInUse: // a cluster that is starting, or two that create at once
			return true
		}
		return api.Code == http.StatusServiceUnavailable
	}
	return !errors.Is(err, nats.ErrConnectionClosed) && !errors.Is(err, nats.ErrMaxPayload)
}

func (s *Store) translate(err error) error {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch api.ErrorCode {
		case jetstream.JSErrCodeStreamNotFound, jetstream.JSErrCodeMessageNotFound:
			return ErrNotFound
		case jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant:
			return ErrConflict
		case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount:
			return fmt.Errorf("%w: %w", ErrNoJetStream, err)
		}
	}
	if errors.Is(err, nats.ErrConnectionClosed) {
		return fmt.Errorf("%w: %w", err, cmp.Or(s.conn.LastError(), errors.New("by this program")))
	}
	return err
}
