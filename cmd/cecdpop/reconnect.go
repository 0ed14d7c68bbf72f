package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"
)

// troubleInterval is between two warnings of a trouble that lasts.
const troubleInterval = 10 * time.Second

// warnOfRefusedReconnects tells why a connection stays away, when its server is there but will not have it.
func warnOfRefusedReconnects(warn func(string)) nats.Option {
	now := rate.Sometimes{Interval: troubleInterval}
	return nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
		if _, absent := errors.AsType[*net.OpError](err); !absent && !errors.Is(err, io.EOF) {
			now.Do(func() { warn(fmt.Sprintf("the server refuses the connection: %v; trying again", err)) })
		}
	})
}

// stayConnected connects and calls use, and does so again if the server closes the connection for good, as it does
// for a message above a limit that was lowered. Only the first connection may fail.
func (f *connectionFlags) stayConnected(ctx context.Context, warn func(string), use func(*nats.Conn) error, extra ...nats.Option) error {
	conn, err := f.connect(ctx, warn, extra...)
	for err == nil {
		err = use(conn)
		closed := conn.IsClosed()
		hangUp(conn)
		if !closed || !errors.Is(err, nats.ErrConnectionClosed) {
			return err
		}
		now := rate.Sometimes{Interval: troubleInterval}
		for err != nil && ctx.Err() == nil {
			now.Do(func() { warn(fmt.Sprintf("%v; connecting again", err)) })
			time.Sleep(connectRetry)
			conn, err = f.connect(ctx, warn, extra...)
		}
	}
	return err
}
