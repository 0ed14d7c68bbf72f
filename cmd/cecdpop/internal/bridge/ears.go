package bridge

import (
	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/bus"
)

// ears are the subscriptions to a run. They share a channel, which keeps values and statuses in their order.
type ears struct {
	conn          *nats.Conn
	messages      chan *nats.Msg
	subscriptions []*nats.Subscription
	gaps          uint64
}

func listen(conn *nats.Conn, run string, forValues bool) (*ears, error) {
	const backlog = 1 << 18
	e := &ears{conn: conn, messages: make(chan *nats.Msg, backlog), gaps: conn.Stats().Reconnects}
	subjects := []string{bus.StatusSubject(run)}
	if forValues {
		subjects = append(subjects, bus.RunPrefix(run)+"value.*")
	}
	for _, subject := range subjects {
		subscription, err := conn.ChanSubscribe(subject, e.messages)
		if err != nil {
			e.close()
			return nil, err
		}
		e.subscriptions = append(e.subscriptions, subscription)
	}
	return e, nil
}

// missedSome reports whether the connection was made again since the last call, or a full channel dropped messages.
func (e *ears) missedSome() bool {
	if !e.conn.IsConnected() {
		return false
	}
	before := e.gaps
	e.gaps = e.conn.Stats().Reconnects
	for _, subscription := range e.subscriptions {
		dropped, _ := subscription.Dropped() // fails only once it is closed
		e.gaps += uint64(max(dropped, 0))
	}
	return e.gaps != before
}

func (e *ears) close() {
	for _, subscription := range e.subscriptions {
		_ = subscription.Unsubscribe() // fails only on a closed connection
	}
}
