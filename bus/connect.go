package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/internal/errkind"
)

const (
	// connectLimit is the nats tool's. The library's two seconds are too few for a busy machine.
	connectLimit  = 5 * time.Second
	reconnectWait = 250 * time.Millisecond
	// A server that answers neither of two pings is given up for the next one.
	pingInterval = 3 * time.Second
	// writeLimit is the longest that a publisher can be held up by a server that has stopped reading.
	writeLimit = 10 * time.Second
)

// ErrUnreachable is returned by [Connect] for a failure that may pass, unlike refused credentials or certificates.
var ErrUnreachable = errors.New("no server answers")

// Connect connects to one of a comma-separated list of servers, and from then on reconnects for ever, also while
// its credentials are refused.
// Its errors hold no secret from the URLs.
func Connect(ctx context.Context, urls string, options ...nats.Option) (*nats.Conn, error) {
	shown, err := redact(urls)
	if err != nil {
		return nil, err
	}
	type attempt struct {
		conn *nats.Conn
		err  error
	}
	done := make(chan attempt)
	go func() { // nats.Connect takes no context
		conn, err := nats.Connect(urls, append([]nats.Option{
			nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait), nats.ReconnectJitter(reconnectWait, reconnectWait),
			nats.Timeout(connectLimit), nats.PingInterval(pingInterval), nats.FlusherTimeout(writeLimit), nats.ReconnectOnFlusherError(),
			nats.IgnoreAuthErrorAbort(),
		}, options...)...)
		select {
		case done <- attempt{conn, err}:
		case <-ctx.Done():
			conn.Close()
		}
	}()
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case made := <-done:
		return made.conn, explainConnect(shown, made.err)
	}
}

func explainConnect(urls string, err error) error {
	network, isNetwork := errors.AsType[*net.OpError](err)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, nats.ErrNoServers):
		return fmt.Errorf("%w at %s", ErrUnreachable, urls)
	case errors.Is(err, nats.ErrTLS), isNetwork && network.Op == "remote error": // the second is a TLS alert
	case isCrowded(err):
		return errkind.Errorf(ErrUnreachable, "no server at %s takes another connection: %w", urls, err)
	case isNetwork, errors.Is(err, io.EOF):
		return fmt.Errorf("%w at %s: %w", ErrUnreachable, urls, err)
	}
	return fmt.Errorf("connecting to %s: %w", urls, err)
}

// isCrowded reports whether a server turned a new connection away only for now. The library has no kind for these.
func isCrowded(err error) bool {
	switch strings.TrimPrefix(strings.ToLower(err.Error()), "nats: ") {
	case nats.MAX_CONNECTIONS_ERR, nats.MAX_ACCOUNT_CONNECTIONS_ERR, "authentication timeout":
		return true
	}
	return errors.Is(err, nats.ErrMaxConnectionsExceeded) || errors.Is(err, nats.ErrMaxAccountConnectionsExceeded)
}

// redact leaves the users, passwords and tokens out of a list of URLs.
func redact(urls string) (string, error) {
	var shown []string
	for text := range strings.SplitSeq(urls, ",") {
		text = strings.TrimSpace(text)
		if text == "" {
			continue
		}
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		parsed, err := url.Parse(text)
		if err != nil || parsed.Host == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return "", &ConfigError{Option: "urls", Err: errors.New("a server's URL must look like nats://HOST:PORT; write any of / ? # , % in its password as %XX")}
		}
		shown = append(shown, parsed.Scheme+"://"+parsed.Host)
	}
	return strings.Join(shown, ","), nil
}
