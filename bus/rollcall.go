package bus

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// At its limit on subscriptions, a server does not say which one it refused, and runs share a connection. So each
// endpoint then sends a message to each of its own inboxes, and fails only if one of them does not come back.

const (
	// phaseRollCall is that of those messages. They have no envelope.
	phaseRollCall = "rollcall"
	rollCallLimit = time.Minute
)

// rollCallEnd goes through the channel of messages, behind all that has come back.
var rollCallEnd = new(nats.Msg)

func (e *Endpoint) noteRefusal(refusal *Refusal) {
	address, ours := strings.CutPrefix(refusal.Subject, e.prefix)
	switch {
	case refusal.Subject == "":
		select {
		case e.doubted <- refusal:
		default:
		}
	case ours && !strings.HasSuffix(address, "."+phasePresence):
		e.fail(refusal.Err)
	}
}

// callRolls runs beside the pump, once all subscriptions have been sent.
func (e *Endpoint) callRolls() {
	for {
		select {
		case <-e.failed:
			return
		case refusal := <-e.doubted:
			if deaf := e.callRoll(); deaf > 0 {
				e.fail(fmt.Errorf("the server took only %d of the %d subscriptions that the agents here need: %w", len(e.subscriptions)-deaf, len(e.subscriptions), refusal.Err))
			}
		}
	}
}

// callRoll counts the inboxes that hear nothing. If the connection is lost meanwhile, it counts none: all
// subscriptions are then made again, and a new refusal brings a new call.
func (e *Endpoint) callRoll() (deaf int) {
	const batch = 1024 // well within the backlog
	reconnects := e.conn.Stats().Reconnects
	for first := 0; first < len(e.subscriptions) && e.Err() == nil; first += batch {
		called := e.subscriptions[first:min(first+batch, len(e.subscriptions))]
		e.answered.Store(0)
		for _, subscription := range called {
			agent := strings.TrimSuffix(subscription.Subject[len(e.prefix):], ">") // with its dot
			from := agent
			if e.config.Alone {
				agent, from = emptyToken+".", emptyToken+"."
			}
			subject := e.prefix + agent + from + phaseRollCall + e.suffix
			if e.lines.check(e.conn, subject) != nil {
				e.answered.Add(1) // the benefit of the doubt
				continue
			}
			e.publish(subject, nil)
		}
		if !e.awaitAnswers() || e.conn.Stats().Reconnects != reconnects {
			return 0
		}
		deaf += max(0, len(called)-int(e.answered.Load()))
	}
	return deaf
}

func (e *Endpoint) awaitAnswers() bool {
	ctx, cancel := context.WithTimeout(context.Background(), rollCallLimit)
	defer cancel()
	go func() {
		select {
		case <-e.failed:
			cancel()
		case <-ctx.Done():
		}
	}()
	if e.conn.FlushWithContext(ctx) != nil {
		return false
	}
	select {
	case e.incoming <- rollCallEnd:
	case <-e.failed:
	}
	select {
	case <-e.counted:
		return true
	case <-e.failed:
		return false
	}
}
