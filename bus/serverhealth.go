package bus

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/url"
	"path"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// A rolling update waits until each new server has caught up with the others. One with a new route password or other
// TLS settings never can: the old ones shut it out. So /healthz?or-shut-out=true also passes for a server that
// reaches all the others and yet gets no route. The next one to be replaced then joins it, and the two are a majority.

const (
	shutOutParameter = "or-shut-out"
	// shutOutAfter is many times what a server waits between two tries of a route.
	shutOutAfter = 10 * time.Second
	knockLimit   = time.Second
)

// health answers /healthz on the monitor.
type health struct {
	nats    *server.Server
	options *atomic.Pointer[server.Options]
	log     *serverLog

	mutex sync.Mutex
	since time.Time // of the first in an unbroken series of probes that found it shut out
}

func (s *Server) extendHealth() {
	if mux, ok := s.nats.HTTPHandler().(*http.ServeMux); ok { // a test notices if it ceases to be one
		mux.Handle("GET "+path.Join("/", s.options.Load().HTTPBasePath, server.HealthzPath), &health{nats: s.nats, options: &s.options, log: s.log})
	}
}

func (h *health) ServeHTTP(out http.ResponseWriter, request *http.Request) {
	if request.URL.Query().Get(shutOutParameter) != "true" || !h.staysShutOut(request.Context()) {
		h.nats.HandleHealthz(out, request)
		return
	}
	h.log.Warnf("the other servers take no route from this one; it counts as started, so that they can be replaced too")
	out.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(out, `{"status":"shut out"}`)
}

func (h *health) staysShutOut(ctx context.Context) bool {
	shutOut := h.isShutOut(ctx)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	switch {
	case !shutOut:
		h.since = time.Time{}
	case h.since.IsZero():
		h.since = time.Now()
	}
	return shutOut && time.Since(h.since) >= shutOutAfter
}

// isShutOut wants a greeting from one of the routes, which include this server. With a certificate that it refuses
// itself, no cluster could form, and the rollout had better stop here.
func (h *health) isShutOut(ctx context.Context) bool {
	if h.nats.NumRoutes() > 0 {
		return false
	}
	options, greeted := h.options.Load(), false
	for _, route := range options.Routes {
		open, greets := knock(ctx, route, options.Cluster.TLSConfig)
		if !open {
			return false
		}
		greeted = greeted || greets
	}
	return greeted
}

func knock(ctx context.Context, route *url.URL, secure *tls.Config) (open, greets bool) {
	conn, err := (&net.Dialer{Timeout: knockLimit}).DialContext(ctx, "tcp", route.Host)
	if err != nil {
		return false, false
	}
	defer func() { _ = conn.Close() }()
	_ = conn.SetDeadline(time.Now().Add(knockLimit)) // it fails only on a closed connection
	var stream io.Reader = conn
	if secure != nil {
		secure = secure.Clone()
		secure.ServerName = route.Hostname()
		stream = tls.Client(conn, secure)
	}
	var word [4]byte
	_, err = io.ReadFull(stream, word[:])
	return true, err == nil && string(word[:]) == "INFO"
}
