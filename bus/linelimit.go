package bus

import (
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

// A server closes a connection for good at a protocol line above its max_control_line, and does not tell that limit.
// So a long subject is first tried on a connection of its own.

const (
	// safeSubject is shorter than the line with which any client connects.
	safeSubject = 128
	// maxSubject keeps a subject within the 4,096 bytes that a stock server allows a line.
	maxSubject = 4000
	// lineExtra covers the sizes that follow a subject.
	lineExtra = 20
)

// CheckSubject returns [ErrTooLarge] for a subject that would make the server close conn.
// The first one above 128 bytes costs a second connection for a moment.
func CheckSubject(conn *nats.Conn, subject string) error {
	if len(subject) <= safeSubject {
		return nil
	}
	state, leave := share(conn, func(*Refusal) {})
	defer leave()
	return state.lines.check(conn, subject)
}

// CheckReply is [CheckSubject] for a subject that a stranger chose for an answer. It must also be one plain subject.
// NATS does not check it against the asker's rights, so the caller must see that it names nothing but an inbox.
func CheckReply(conn *nats.Conn, subject string) error {
	for token := range strings.SplitSeq(subject, ".") {
		unprintable := strings.ContainsFunc(token, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
		if token == "" || token == "*" || token == ">" || unprintable || !utf8.ValidString(token) {
			return errkind.Errorf(ErrMalformed, "%.80q is no subject for a reply", subject)
		}
	}
	return CheckSubject(conn, subject)
}

// lineLimit is what is known of the limit of a connection's present server.
type lineLimit struct {
	mutex           sync.Mutex
	reconnects      uint64
	taken, rejected int // lengths of subjects; zero until one was
}

func (l *lineLimit) check(conn *nats.Conn, subject string) error {
	switch {
	case len(subject) <= safeSubject:
		return nil
	case len(subject) > maxSubject:
		return errkind.Errorf(ErrTooLarge, "the names in the subject %.80s... are too long: a subject may have %d bytes", subject, maxSubject)
	case !l.admits(conn, len(subject)):
		return errkind.Errorf(ErrTooLarge, "the names in the subject %.80s... are too long: its %d bytes pass the server's max_control_line", subject, len(subject))
	}
	return nil
}

func (l *lineLimit) admits(conn *nats.Conn, length int) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if reconnects := conn.Stats().Reconnects; reconnects != l.reconnects {
		l.reconnects, l.taken, l.rejected = reconnects, 0, 0
	}
	for length > l.taken && (l.rejected == 0 || length < l.rejected) && conn.IsConnected() {
		tried := maxSubject
		if l.rejected != 0 {
			tried = (max(l.taken, safeSubject) + l.rejected) / 2
		}
		if closesAt(conn, tried) {
			l.rejected = tried
		} else {
			l.taken = tried
		}
	}
	return l.rejected == 0 || length < l.rejected
}

// closesAt reports whether the server closes a new connection at a subject of some length. In doubt it says no.
func closesAt(like *nats.Conn, length int) bool {
	shared.Lock() // which guards the error handler among the options
	options := like.Opts
	shared.Unlock()
	options.AllowReconnect, options.RetryOnFailedConnect = false, false
	options.ClosedCB, options.DisconnectedErrCB, options.ConnectedCB, options.DiscoveredServersCB, options.LameDuckModeHandler = nil, nil, nil, nil, nil
	options.AsyncErrorCB, options.NoCallbacksAfterClientClose = func(*nats.Conn, *nats.Subscription, error) {}, true
	if options.InProcessServer == nil {
		options.Url, options.Servers = like.ConnectedUrl(), nil
	}
	conn, err := options.Connect()
	if err != nil {
		return false
	}
	defer conn.Close()
	// A subscription sends nothing to anyone, and the connection outlasts a refusal of it.
	inbox := conn.NewInbox() + "."
	_, _ = conn.SubscribeSync(inbox + strings.Repeat("x", max(1, length+lineExtra-len(inbox))))
	_ = conn.FlushTimeout(connectLimit)
	return conn.IsClosed()
}
