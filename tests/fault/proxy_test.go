//go:build unix

package fault

import (
	"io"
	"net"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// trap holds up the connection that sends some pattern for the nth time. The run cannot end while that message
// is held, so a fault lands in its phase however fast the run is.
type trap struct {
	pattern  *regexp.Regexp
	left     atomic.Int64
	sprung   chan *proxy
	released chan struct{}
}

func newTrap(pattern string, nth int) *trap {
	t := &trap{pattern: regexp.MustCompile(pattern), sprung: make(chan *proxy, 1), released: make(chan struct{})}
	t.left.Store(int64(nth))
	return t
}

func (t *trap) await(test testing.TB) *proxy {
	test.Helper()
	select {
	case p := <-t.sprung:
		return p
	case <-time.After(harness.Patience):
		test.Fatalf("no worker sent %s", t.pattern)
		return nil
	}
}

func (t *trap) release() { close(t.released) }

// proxy stands between one client and a server on loopback.
type proxy struct {
	listener net.Listener
	target   atomic.Pointer[string]
	trap     atomic.Pointer[trap]
	done     <-chan struct{}

	mutex sync.Mutex
	conns []net.Conn
}

func startProxy(t testing.TB, target string) *proxy {
	p := &proxy{listener: must(net.Listen("tcp", "127.0.0.1:0"))(t), done: t.Context().Done()}
	p.target.Store(&target)
	t.Cleanup(func() {
		_ = p.listener.Close()
		p.cut()
	})
	go func() {
		for client, err := p.listener.Accept(); err == nil; client, err = p.listener.Accept() {
			go p.serve(client)
		}
	}()
	return p
}

func (p *proxy) address() string { return p.listener.Addr().String() }

// cut breaks the connections, and loses what is held.
func (p *proxy) cut() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

func (p *proxy) serve(client net.Conn) {
	defer func() { _ = client.Close() }()
	server, err := net.Dial("tcp", *p.target.Load())
	if err != nil {
		return
	}
	defer func() { _ = server.Close() }()
	p.mutex.Lock()
	p.conns = append(p.conns, client, server)
	p.mutex.Unlock()
	go func() {
		_, _ = io.Copy(client, server)
		_ = client.Close()
	}()
	const overlap = 64 // a pattern may straddle two reads
	for buffer, kept := make([]byte, overlap+32<<10), 0; ; {
		count, err := client.Read(buffer[kept:])
		if err != nil {
			return
		}
		seen := buffer[:kept+count]
		p.inspect(seen, kept)
		if _, err := server.Write(seen[kept:]); err != nil {
			return
		}
		kept = copy(buffer, seen[max(0, len(seen)-overlap):])
	}
}

// inspect counts the matches that end after the bytes that it has seen before.
func (p *proxy) inspect(data []byte, seenBefore int) {
	trap := p.trap.Load()
	if trap == nil || trap.left.Load() <= 0 {
		return
	}
	for _, match := range trap.pattern.FindAllIndex(data, -1) {
		if match[1] <= seenBefore {
			continue
		}
		left := trap.left.Add(-1)
		if left == 0 {
			trap.sprung <- p
			select {
			case <-trap.released:
			case <-p.done:
			}
		}
	}
}
