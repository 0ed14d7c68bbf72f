package bus

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func configFile(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nats.conf")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEightChildrenSend64MiBEachToOneParent(t *testing.T) {
	server, counters := startServer(t, ServerConfig{Listen: "0"}), new(Counters)
	parentConn := dial(t, server)
	parent := open(t, parentConn, Config{Agents: []string{"parent"}, Counters: counters})
	bodies := noise(0, 64<<20+8)
	for i := range 8 {
		name := fmt.Sprint(i)
		open(t, dial(t, server), Config{Agents: []string{name}}).Send(Message{From: name, To: "parent", Phase: "util", Body: bodies[i:][:64<<20]})
	}
	senders := map[string]bool{}
	for ctx := patient(t); len(senders) < 8; {
		for _, message := range must(parent.Receive(ctx))(t) {
			if senders[message.From] || !bytes.Equal(message.Body, bodies[message.From[0]-'0':][:64<<20]) {
				t.Fatalf("the table of child %s is repeated or changed", message.From)
			}
			senders[message.From] = true
		}
	}
	if reconnects, gaps := parentConn.Stats().Reconnects, counters.Early.Load(); reconnects != 0 || gaps != 0 {
		t.Errorf("the parent was overrun: %d reconnects, %d envelopes after a gap", reconnects, gaps)
	}
}

// cutter dials connections that break after a random number of bytes, wherever in a message that falls.
type cutter struct{ random *rand.Rand }

type doomedConn struct {
	net.Conn
	left atomic.Int64
}

func (c cutter) Dial(network, address string) (net.Conn, error) {
	conn, err := net.Dial(network, address)
	doomed := &doomedConn{Conn: conn}
	doomed.left.Store(4096 + c.random.Int64N(3<<20))
	return doomed, err
}

func (c *doomedConn) Read(data []byte) (int, error) {
	count, err := c.Conn.Read(data)
	if c.left.Add(-int64(count)) < 0 {
		return 0, errors.Join(net.ErrClosed, c.Close())
	}
	return count, err
}

func (c *doomedConn) Write(data []byte) (int, error) {
	if c.left.Add(-int64(len(data))) < 0 {
		count, _ := c.Conn.Write(data[:len(data)/2])
		return count, errors.Join(net.ErrClosed, c.Close())
	}
	return c.Conn.Write(data)
}

func TestCutConnectionsLoseNothing(t *testing.T) {
	for name, group := range groupings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, sent, counters := startServer(t, ServerConfig{Listen: "0"}), traffic(1000), new(Counters)
			var conns [2]*nats.Conn
			for i := range conns {
				conns[i] = must(Connect(t.Context(), server.URL(), nats.SetCustomDialer(cutter{rand.New(rand.NewPCG(uint64(i), 0))}),
					nats.ReconnectWait(time.Millisecond), nats.ReconnectJitter(0, 0), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})))(t)
				defer conns[i].Close()
			}
			receiver := open(t, conns[0], Config{Agents: []string{"b0", "b1"}, Group: group})
			sender := open(t, conns[1], Config{Agents: []string{"a0", "a1"}, Group: group, Counters: counters})
			for _, message := range sent {
				sender.Send(message)
			}
			checkEachPairInOrder(t, sent, receive(t, receiver, len(sent)))
			flush(t, sender)
			if conns[0].Stats().Reconnects == 0 || conns[1].Stats().Reconnects == 0 || counters.Resent.Load() == 0 {
				t.Error("the test cut too little: both ends should have reconnected, and the sender resent")
			}
		})
	}
}

func TestBadMessagesAreCountedAndDropped(t *testing.T) {
	conn, counters := dial(t, startServer(t, ServerConfig{})), new(Counters)
	endpoint := open(t, conn, Config{Agents: []string{"b"}, MaxMessage: 4, Counters: counters})
	whole := func(attempt, seq uint64, body ...byte) []byte {
		return (&Envelope{Attempt: attempt, Seq: seq, Phase: "util", Body: body}).Append(nil)
	}
	chunk := func(seq, size, offset uint64) []byte {
		return (&Envelope{Attempt: 7, Seq: seq, Phase: "util", Size: size, Offset: offset, Chunk: []byte{1, 2, 3}}).Append(nil)
	}
	for _, message := range []struct {
		address string
		payload []byte
	}{
		{"b.a.util", whole(7, 1, 1)},
		{"b.a.util", whole(7, 1, 9)}, // repeated
		{"b.a.util", whole(7, 3, 9)}, // early
		{"b.a.util", whole(6, 2, 9)}, // stale
		{"b.a.util", []byte("\x81\xa1v\x02")},
		{"b.a.util", []byte("junk")},
		{"b.a.value", whole(7, 2, 9)},                                             // another phase than its subject's
		{"b.%zz.util", whole(7, 1, 9)},                                            // no name
		{"b.a.util", chunk(2, 6, 3)},                                              // not the start of a message
		{"b.a.ack", (&Envelope{Attempt: 7, Seq: 1, Phase: PhaseAck}).Append(nil)}, // of nothing
		{"b.a.presence", []byte("not ours")},
		{"b.a.util", whole(7, 2, 0xa4, 1, 2, 3, 4)}, // oversized
		{"b.a.util", chunk(3, 6, 0)},                // oversized
		{"b.a.util", chunk(4, 6, 3)},
		{"b.a.util", whole(7, 5, 2)},
	} {
		if err := conn.Publish("dcop.test.agent."+message.address, message.payload); err != nil {
			t.Fatal(err)
		}
	}
	if got := fmt.Sprint(receive(t, endpoint, 2)); got != "[{a b util [1]} {a b util [2]}]" {
		t.Errorf("received %s", got)
	}
	got := fmt.Sprint(counters.Repeated.Load(), counters.Early.Load(), counters.Stale.Load(),
		counters.UnknownVersion.Load(), counters.Malformed.Load(), counters.Oversized.Load())
	if want := "1 1 1 1 5 2"; got != want {
		t.Errorf("repeated, early, stale, unknown version, malformed and oversized are %s, want %s", got, want)
	}
}

func TestRefusedSubjectsFailReceive(t *testing.T) {
	server := startServer(t, ServerConfig{Listen: "0", ConfigFile: configFile(t, `authorization { users = [
		{user: lamp, password: x, permissions: {subscribe: "dcop.test.agent.lamp.>", publish: "dcop.test.agent.door.lamp.>"}}
	]}`)})
	for name, test := range map[string]struct{ agent, to, refused string }{
		"subscribing": {"fan", "", "dcop.test.agent.fan.>"},
		"publishing":  {"lamp", "fan", "dcop.test.agent.fan.lamp.util"},
	} {
		t.Run(name, func(t *testing.T) {
			handled := make(chan error, 100)
			conn := dial(t, server, nats.UserInfo("lamp", "x"), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { handled <- err }))
			endpoint := open(t, conn, Config{Agents: []string{test.agent}})
			if test.to != "" {
				endpoint.Send(Message{From: test.agent, To: test.to, Phase: "util", Body: []byte{1}})
			}
			if _, err := endpoint.Receive(patient(t)); !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), test.refused) {
				t.Errorf("got %v, want a permission error for %s", err, test.refused)
			}
			if err := <-handled; !errors.Is(err, nats.ErrPermissionViolation) {
				t.Errorf("the connection's own handler heard %v", err)
			}
		})
	}
}

func TestClosedConnectionFailsReceive(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{}))
	endpoint := open(t, conn, Config{Alone: true})
	conn.Close()
	if _, err := endpoint.Receive(patient(t)); !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("got %v", err)
	}
}

func TestUnsendableMessagesFailReceive(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{}))
	for want, message := range map[string]Message{
		"has 5 bytes":  {From: "a", To: "b", Phase: "util", Body: make([]byte, 5)},
		"is empty":     {From: "a", To: "b", Phase: "util"},
		`phase "ack"`:  {From: "a", To: "b", Phase: "ack", Body: []byte{1}},
		`phase "a.b"`:  {From: "a", To: "b", Phase: "a.b", Body: []byte{1}},
		"are too long": {From: strings.Repeat(" ", 2000), To: "b", Phase: "util", Body: []byte{1}},
	} {
		endpoint := open(t, conn, Config{Alone: true, MaxMessage: 4})
		endpoint.Send(message)
		if _, err := endpoint.Receive(patient(t)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestChunksFitASmallMaxPayload(t *testing.T) {
	server := startServer(t, ServerConfig{Listen: "0", ConfigFile: configFile(t, "max_payload: 1024")})
	endpoint := open(t, dial(t, server), Config{Alone: true})
	sent := []Message{{From: "a", To: "b", Phase: strings.Repeat("p", maxPhase), Body: noise(1, 100_000)}}
	endpoint.Send(sent[0])
	checkEachPairInOrder(t, sent, receive(t, endpoint, 1))
}
