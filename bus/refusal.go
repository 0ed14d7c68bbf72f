package bus

import (
	"errors"
	"regexp"
	"strconv"

	"github.com/nats-io/nats.go"
)

// Refusal is a server's answer to one message or subscription that it did not accept. The connection goes on.
// It is [nats.ErrPermissionViolation] or [nats.ErrMaxSubscriptionsExceeded], in the server's words.
type Refusal struct {
	// Subject is empty if the server names none, as at its limit on subscriptions.
	Subject string
	// Subscription tells a subscription from a message. The server does not take it up later, even once it could.
	Subscription bool
	Err          error
}

func (r *Refusal) Error() string { return r.Err.Error() }

// Unwrap returns Err.
func (r *Refusal) Unwrap() error { return r.Err }

// OnRefusal calls report, which must not block, for each refusal on conn, whoever caused it, until stop is called.
// NATS tells only the connection's error handler of these. That handler is still called too.
func OnRefusal(conn *nats.Conn, report func(*Refusal)) (stop func()) {
	_, stop = share(conn, report)
	return stop
}

// OnPermissionError is [OnRefusal] for permissions alone.
func OnPermissionError(conn *nats.Conn, report func(error)) (stop func()) {
	return OnRefusal(conn, func(refusal *Refusal) {
		if errors.Is(refusal, nats.ErrPermissionViolation) {
			report(refusal.Err)
		}
	})
}

// violation is the protocol's form of a permission error. The subject is quoted, and a queue or a reason may follow.
var violation = regexp.MustCompile(`^[^"]* for (Publish to|Publish with Reply of|Subscription to) ("(?:[^"\\]|\\.)*")`)

// parseRefusal returns nil for any other error.
func parseRefusal(err error) *Refusal {
	if errors.Is(err, nats.ErrMaxSubscriptionsExceeded) {
		return &Refusal{Subscription: true, Err: err}
	}
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	refusal := &Refusal{Err: err}
	if match := violation.FindStringSubmatch(err.Error()); match != nil {
		refusal.Subscription = match[1] == "Subscription to"
		refusal.Subject, _ = strconv.Unquote(match[2]) // the server quoted it the same way
	}
	return refusal
}
