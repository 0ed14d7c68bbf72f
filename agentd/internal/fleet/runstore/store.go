// Package runstore keeps submitted runs in JetStream: one small record for each, and blobs for problems and results.
//
// They are in two plain streams, read from their leaders and not through consumers, so that a restarted or lost server
// leaves nothing to repair. It assumes little of them: they may be full, bounded, purged or replaced at any time.
// A third stream is the [Queue] of slices.
package runstore

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/cecdpop/cecdpop/bus"
)

const (
	runPrefix     = "cecdpop.run."
	changedPrefix = "cecdpop.changed."
	dataPrefix    = "cecdpop.data."

	// PollInterval is how often a watcher looks anyway. It bounds the delay when a signal of change is lost.
	PollInterval = 500 * time.Millisecond

	maxDomain = 64
)

// The errors that callers tell apart.
var (
	ErrNotFound    = errors.New("not found")
	ErrConflict    = errors.New("the run has changed")
	ErrUnreadable  = errors.New("unreadable record")
	ErrUnavailable = errors.New("JetStream does not answer")
	ErrNoJetStream = errors.New("submitted runs need JetStream")
	ErrFull        = errors.New("the store is full")
	ErrUnsafe      = errors.New("the store could lose runs")
	ErrReplaced    = errors.New("the store was made anew, or put back to an earlier state")
)

// Config says which store to use, and how.
type Config struct {
	// Domain is the JetStream domain. Empty means that of the connection's server.
	Domain string
	// Replicas is for [Create]. Zero leaves a store as it is, and gives a new one as many as it can have, up to three.
	Replicas int
	// Patience is how long one request may go unanswered before it fails with [ErrUnavailable]. Zero is for ever.
	Patience time.Duration
	// Warn, if set, hears of what was changed in the streams, or chosen for them.
	Warn func(string)
}

// Store is safe for concurrent use.
type Store struct {
	*link
	patience time.Duration
}

// link is what the stores that differ only in patience have in common.
type link struct {
	config     Config
	conn       *nats.Conn
	js         jetstream.JetStream
	api        string // the prefix of JetStream's subjects
	runs, data stream
	up, down   pacer
	refusals   refusals
	answered   atomic.Pointer[exchange] // the last, or nil
	leave      func()
}

// CheckDomain returns an error unless a JetStream domain is empty or can be one token of a subject.
func CheckDomain(domain string) error {
	if len(domain) > maxDomain || strings.ContainsFunc(domain, func(r rune) bool { return strings.ContainsRune(".*> ", r) || !unicode.IsPrint(r) }) {
		return fmt.Errorf("a JetStream domain has at most %d bytes, and no space or any of . * >", maxDomain)
	}
	return nil
}

// Open opens the store, or returns [ErrNotFound] if there is none.
func Open(ctx context.Context, conn *nats.Conn, config Config) (*Store, error) {
	return open(ctx, conn, config, (*Store).find)
}

// Create opens the store, and makes it if need be.
func Create(ctx context.Context, conn *nats.Conn, config Config) (*Store, error) {
	return open(ctx, conn, config, (*Store).establish)
}

func open(ctx context.Context, conn *nats.Conn, config Config, reach func(*Store, context.Context, *stream) error) (*Store, error) {
	l := &link{config: config, conn: conn, api: jetstream.DefaultAPIPrefix}
	if config.Domain != "" {
		l.api = "$JS." + config.Domain + ".API."
	}
	var err error
	l.js, err = jetstream.NewWithAPIPrefix(conn, l.api)
	if err != nil {
		return nil, err
	}
	l.runs.layout, l.data.layout = runsLayout, dataLayout
	l.refusals.init(conn, l.api)
	l.leave = bus.OnRefusal(conn, l.refusals.note)
	s := &Store{l, config.Patience}
	for _, stream := range s.streams() {
		if err := reach(s, ctx, stream); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// WithPatience returns the same store with another [Config.Patience]. It needs no closing of its own.
func (s *Store) WithPatience(patience time.Duration) *Store { return &Store{s.link, patience} }

// Close leaves the connection open.
func (s *Store) Close() { s.leave() }

func (s *Store) warn(format string, values ...any) {
	if s.config.Warn != nil {
		s.config.Warn(fmt.Sprintf(format, values...))
	}
}
