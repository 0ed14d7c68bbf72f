package bus

import (
	"maps"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
)

// sharedConn is what the users of one connection have in common.
type sharedConn struct {
	room      room
	lines     lineLimit
	listeners map[*func(*Refusal)]struct{}
	previous  nats.ErrHandler
}

// shared holds each connection for as long as it has a listener. A nats.Conn has no place for such state.
var shared = struct {
	sync.Mutex
	conns map[*nats.Conn]*sharedConn
}{conns: map[*nats.Conn]*sharedConn{}}

func share(conn *nats.Conn, onRefusal func(*Refusal)) (state *sharedConn, leave func()) {
	shared.Lock()
	defer shared.Unlock()
	state = shared.conns[conn]
	if state == nil {
		state = &sharedConn{listeners: map[*func(*Refusal)]struct{}{}, previous: conn.ErrorHandler()}
		shared.conns[conn] = state
		conn.SetErrorHandler(state.handleError)
	}
	state.listeners[&onRefusal] = struct{}{}
	return state, sync.OnceFunc(func() {
		shared.Lock()
		defer shared.Unlock()
		delete(state.listeners, &onRefusal)
		if len(state.listeners) == 0 {
			delete(shared.conns, conn)
			conn.SetErrorHandler(state.previous)
		}
	})
}

func (s *sharedConn) handleError(conn *nats.Conn, subscription *nats.Subscription, err error) {
	if refusal := parseRefusal(err); refusal != nil {
		shared.Lock()
		listeners := slices.Collect(maps.Keys(s.listeners))
		shared.Unlock()
		for _, listener := range listeners {
			(*listener)(refusal)
		}
	}
	if s.previous != nil {
		s.previous(conn, subscription, err)
	}
}
