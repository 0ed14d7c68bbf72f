package bus

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func startServer(t testing.TB, config ServerConfig) *Server {
	t.Helper()
	server := must(StartServer(config))(t)
	t.Cleanup(server.Close)
	return server
}

// dial connects over TCP if the server has a port, and within the process if not.
func dial(t testing.TB, server *Server, options ...nats.Option) (conn *nats.Conn) {
	t.Helper()
	if server.URL() == "" {
		conn = must(server.Connect(options...))(t)
	} else {
		conn = must(nats.Connect(server.URL(), options...))(t)
	}
	t.Cleanup(conn.Close)
	return conn
}

func open(t testing.TB, conn *nats.Conn, config Config) *Endpoint {
	t.Helper()
	config.Run, config.Attempt = "test", 7
	endpoint := must(Open(t.Context(), conn, config))(t)
	t.Cleanup(endpoint.Close)
	if err := conn.Flush(); err != nil {
		t.Fatal(err)
	}
	return endpoint
}

func patient(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func receive(t testing.TB, endpoint *Endpoint, count int) (messages []Message) {
	t.Helper()
	for ctx := patient(t); len(messages) < count; {
		messages = append(messages, must(endpoint.Receive(ctx))(t)...)
	}
	return messages
}

func flush(t testing.TB, endpoint *Endpoint) {
	t.Helper()
	if err := endpoint.Flush(patient(t)); err != nil {
		t.Fatal(err)
	}
}

// noise returns a msgpack value of about size bytes that differs for each seed.
func noise(seed, size int) []byte {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], uint64(seed))
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(data)
	return appendBytes(nil, data)
}

// traffic returns messages of mixed sizes from the agents a0 and a1 to b0 and b1.
func traffic(count int) []Message {
	random := rand.New(rand.NewPCG(1, 2))
	messages := make([]Message, count)
	for i := range messages {
		size := random.IntN(100)
		if random.IntN(40) == 0 {
			size = random.IntN(1 << 20)
		}
		messages[i] = Message{From: fmt.Sprint("a", random.IntN(2)), To: fmt.Sprint("b", random.IntN(2)), Phase: "util", Body: noise(i, size)}
	}
	return messages
}

func checkEachPairInOrder(t *testing.T, sent, received []Message) {
	t.Helper()
	queues := map[[2]string][]Message{}
	for _, message := range sent {
		pair := [2]string{message.From, message.To}
		queues[pair] = append(queues[pair], message)
	}
	for i, message := range received {
		pair := [2]string{message.From, message.To}
		if len(queues[pair]) == 0 || !bytes.Equal(queues[pair][0].Body, message.Body) || queues[pair][0].Phase != message.Phase {
			t.Fatalf("message %d, from %s to %s, is not the next that was sent", i, message.From, message.To)
		}
		queues[pair] = queues[pair][1:]
	}
}

var groupings = map[string]func(string) string{
	"devices": nil,
	"workers": func(agent string) string { return agent[:1] },
}

func TestAloneDeliversInOrder(t *testing.T) {
	endpoint := open(t, dial(t, startServer(t, ServerConfig{})), Config{Alone: true})
	sent := append(traffic(1000), Message{From: "X1.1 *", To: "é/>", Phase: "value", Body: []byte{1}})
	for _, message := range sent {
		endpoint.Send(message)
	}
	checkEachPairInOrder(t, sent, receive(t, endpoint, len(sent)))
	flush(t, endpoint)
}

func TestReceiverMayOpenLate(t *testing.T) {
	for name, group := range groupings {
		t.Run(name, func(t *testing.T) {
			server, sent := startServer(t, ServerConfig{}), traffic(300)
			conn := dial(t, server)
			sender := open(t, conn, Config{Agents: []string{"a0", "a1"}, Group: group})
			for _, message := range sent {
				sender.Send(message)
			}
			if err := conn.Flush(); err != nil {
				t.Fatal(err)
			}
			receiver := open(t, dial(t, server), Config{Agents: []string{"b0", "b1"}, Group: group})
			checkEachPairInOrder(t, sent, receive(t, receiver, len(sent)))
			flush(t, sender)
		})
	}
}
