package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"
)

const (
	// The link is tried from end to end, since a leaf may well be linked to another hub or account than it should.
	probeInterval      = time.Second
	firstProbeInterval = 20 * time.Millisecond
	// lostProbes is how many may stay away in a row while the hub itself answers.
	lostProbes = 15
	// leafWarningInterval is between two lines about a link that stays down.
	leafWarningInterval = 10 * time.Second
)

// ErrLeafRefused is returned by [StartLeaf] if the hub will not have the leaf, or is not trusted by it.
var ErrLeafRefused = errors.New("the leaf node cannot join its hub")

// Leaf is an embedded NATS leaf node. A message on its connection leaves the process only if somebody
// elsewhere subscribes to it: an agent of another worker, or an observer.
type Leaf struct {
	nats      *server.Server
	conn, hub *nats.Conn
	log       *leafLog

	probes *nats.Subscription // on the hub's connection
	heard  atomic.Bool
	missed int
	stops  []func()
}

// StartLeaf starts a leaf node beside a connection to its hub, and returns once messages pass from the one to the
// other. Until then it waits, for as long as ctx lasts.
//
// The link comes back by itself after an outage. If it stays away for 15 s while the hub answers, the leaf closes
// the connection to the hub, so that a worker whose agents are cut off counts as lost and holds up no run.
func StartLeaf(ctx context.Context, hub *nats.Conn, config LeafConfig) (*Leaf, error) {
	look := func() fingerprint { return fingerprintOf("", config.TLSCA, config.TLSCert, config.TLSKey) }
	files, maxPayload := look(), hub.MaxPayload()
	options, err := config.options(maxPayload)
	if err != nil {
		return nil, err
	}
	embedded, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrServerStart, err)
	}
	l := &Leaf{nats: embedded, hub: hub, log: newLeafLog(config)}
	embedded.SetLogger(l.log, false, false)
	embedded.Start()
	if err := l.join(ctx); err != nil {
		l.Close()
		return nil, err
	}
	l.stops = append(l.stops, every(probeInterval, l.guard))
	if config.TLSCA+config.TLSCert != "" {
		l.stops = append(l.stops, watchFiles(files, look, func() error {
			options, err := config.options(maxPayload)
			if err != nil {
				return err
			}
			return embedded.ReloadOptions(options)
		}, &l.log.serverLog))
	}
	return l, nil
}

// Conn returns the connection for agents, as for agentd.WorkerConfig.AgentConn. It stays within the process.
func (l *Leaf) Conn() *nats.Conn { return l.conn }

// Close stops the leaf node and closes its connection, but not the one to the hub.
func (l *Leaf) Close() {
	for _, stop := range l.stops {
		stop()
	}
	_ = l.probes.Unsubscribe() // fails only if there is nothing to undo
	l.conn.Close()
	l.nats.Shutdown()
	l.nats.WaitForShutdown()
}

// leafServer marks a connection within the process from which messages may yet go on over a slow link.
type leafServer struct{ *server.Server }

func (l *Leaf) join(ctx context.Context) (err error) {
	l.conn, err = connectInProcess(leafServer{l.nats}, nats.MaxReconnects(-1), nats.ReconnectWait(reconnectWait))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrServerStart, err)
	}
	l.probes, err = l.hub.Subscribe(l.hub.NewInbox(), func(*nats.Msg) { l.heard.Store(true) })
	if err != nil {
		return err
	}
	for warned := time.Now(); !l.heard.Load(); {
		l.probe()
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case words := <-l.log.refusals:
			return fmt.Errorf("%w: %s", ErrLeafRefused, words)
		case <-time.After(firstProbeInterval):
		}
		if l.hub.IsClosed() {
			return nats.ErrConnectionClosed
		}
		if time.Since(warned) > leafWarningInterval && l.nats.NumLeafNodes() > 0 {
			warned = time.Now()
			l.log.Warnf("the leaf node is linked, but its messages on %s do not arrive: is it the same hub and account, and may the user publish there?", l.probes.Subject)
		}
	}
	return nil
}

func (l *Leaf) probe() {
	_ = l.conn.Publish(l.probes.Subject, nil) // then it is missed
}

func (l *Leaf) guard(ctx context.Context) {
	heard := l.heard.Swap(false)
	if heard || !answers(ctx, l.hub) {
		l.missed = 0
	} else {
		l.missed++
	}
	if l.missed == lostProbes {
		l.log.serverLog.Errorf("the leaf node has lost its link, though the hub answers; leaving the hub")
		l.hub.Close()
	}
	l.probe()
}

func answers(ctx context.Context, conn *nats.Conn) bool {
	ctx, cancel := context.WithTimeout(ctx, connectLimit)
	defer cancel()
	return conn.IsConnected() && conn.FlushWithContext(ctx) == nil
}

// leafLog keeps a leaf's notices out of its host's log, and picks out the refusals, which are reported in no other way.
type leafLog struct {
	serverLog
	refusals chan string
	now      rate.Sometimes
}

func newLeafLog(config LeafConfig) *leafLog {
	return &leafLog{
		serverLog: serverLog{logger: config.Logger, failed: make(chan struct{})},
		refusals:  make(chan string, 1), now: rate.Sometimes{First: 3, Interval: leafWarningInterval},
	}
}

func (*leafLog) Noticef(string, ...any) {}

func (l *leafLog) Errorf(format string, values ...any) {
	line := fmt.Sprintf(format, values...)
	for _, words := range []string{"Authorization Violation", "x509:", "remote error: tls:", "does not look like a TLS handshake", server.ErrConnectedToWrongPort.Error()} {
		if strings.Contains(line, words) {
			select {
			case l.refusals <- line:
			default:
			}
		}
	}
	l.now.Do(func() { l.Warnf("%s", line) })
}
