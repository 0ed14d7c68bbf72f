//go:build unix

package fault

import (
	"net"
	"regexp"
	"slices"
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
	up, down direction // to the server, and back
	accepted atomic.Int64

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
			p.accepted.Add(1)
			go p.serve(client)
		}
	}()
	return p
}

func (p *proxy) address() string { return p.listener.Addr().String() }

// slow gives each direction some bytes a second and a delay. Zeros make the link fast again.
func (p *proxy) slow(rate int64, delay time.Duration) {
	for _, d := range []*direction{&p.up, &p.down} {
		d.rate.Store(rate)
		d.delay.Store(int64(delay))
	}
}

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
	server, err := net.Dial("tcp", *p.target.Load())
	if err != nil {
		_ = client.Close()
		return
	}
	p.mutex.Lock()
	p.conns = append(p.conns, client, server)
	p.mutex.Unlock()
	go p.down.carry(server, client, func([]byte, int) {})
	p.up.carry(client, server, p.inspect)
}

// direction is one half of a link. Like a real one, it takes far more than it can pass on soon.
type direction struct {
	rate, delay atomic.Int64
	// bursts counts the times that something came after a pause of half the delay. It stands for round trips.
	bytes, bursts atomic.Int64
}

type packet struct {
	data []byte
	due  time.Time
}

func (d *direction) carry(source, sink net.Conn, inspect func(data []byte, seenBefore int)) {
	const overlap = 64 // a pattern may straddle two reads
	packets := make(chan packet, 1024)
	defer close(packets)
	go d.deliver(packets, sink)
	var last time.Time
	for buffer, kept := make([]byte, overlap+32<<10), 0; ; {
		count, err := source.Read(buffer[kept:])
		if err != nil {
			return
		}
		seen, delay := buffer[:kept+count], time.Duration(d.delay.Load())
		inspect(seen, kept)
		d.bytes.Add(int64(count))
		if time.Since(last) > delay/2 {
			d.bursts.Add(1)
		}
		last = time.Now()
		packets <- packet{slices.Clone(seen[kept:]), last.Add(delay)}
		kept = copy(buffer, seen[max(0, len(seen)-overlap):])
	}
}

func (d *direction) deliver(packets <-chan packet, sink net.Conn) {
	defer func() { _ = sink.Close() }()
	var err error
	for packet := range packets {
		if err != nil {
			continue
		}
		time.Sleep(time.Until(packet.due))
		if rate := d.rate.Load(); rate > 0 {
			time.Sleep(time.Duration(len(packet.data)) * time.Second / time.Duration(rate))
		}
		_, err = sink.Write(packet.data)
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
