package bus

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
)

// sharedConn is what the users of one connection have in common.
type sharedConn struct {
	room      room
	listeners map[*func(error)]struct{}
	previous  nats.ErrHandler
}

// shared holds each connection for as long as it has a listener. A nats.Conn has no place for such state.
var shared = struct {
	sync.Mutex
	conns map[*nats.Conn]*sharedConn
}{conns: map[*nats.Conn]*sharedConn{}}

// OnPermissionError calls report, which must not block, for each subject that the server refuses on conn, until
// stop is called. NATS tells only the connection's error handler of these. That handler is still called too.
func OnPermissionError(conn *nats.Conn, report func(error)) (stop func()) {
	_, stop = share(conn, report)
	return stop
}

func share(conn *nats.Conn, onPermissionError func(error)) (state *sharedConn, leave func()) {
	shared.Lock()
	defer shared.Unlock()
	state = shared.conns[conn]
	if state == nil {
		state = &sharedConn{listeners: map[*func(error)]struct{}{}, previous: conn.ErrorHandler()}
		shared.conns[conn] = state
		conn.SetErrorHandler(state.handleError)
	}
	state.listeners[&onPermissionError] = struct{}{}
	return state, sync.OnceFunc(func() {
		shared.Lock()
		defer shared.Unlock()
		delete(state.listeners, &onPermissionError)
		if len(state.listeners) == 0 {
			delete(shared.conns, conn)
			conn.SetErrorHandler(state.previous)
		}
	})
}

func (s *sharedConn) handleError(conn *nats.Conn, subscription *nats.Subscription, err error) {
	if errors.Is(err, nats.ErrPermissionViolation) {
		shared.Lock()
		listeners := slices.Collect(maps.Keys(s.listeners))
		shared.Unlock()
		for _, listener := range listeners {
			(*listener)(err)
		}
	}
	if s.previous != nil {
		s.previous(conn, subscription, err)
	}
}
