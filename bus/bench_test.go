package bus

import (
	"fmt"
	"strconv"
	"testing"
)

// transports runs a benchmark with one endpoint in the server's process, and with two endpoints over TCP.
// The senders' names begin with a, and the receivers' with b.
func transports(b *testing.B, agents int, run func(b *testing.B, senders, receivers []string, from, to *Endpoint)) {
	var senders, receivers []string
	for i := range agents {
		senders, receivers = append(senders, "a"+strconv.Itoa(i)), append(receivers, "b"+strconv.Itoa(i))
	}
	b.Run("process", func(b *testing.B) {
		endpoint := open(b, dial(b, startServer(b, ServerConfig{})), Config{Alone: true})
		b.ReportAllocs()
		run(b, senders, receivers, endpoint, endpoint)
	})
	b.Run("tcp", func(b *testing.B) {
		server := startServer(b, ServerConfig{Listen: "0"})
		from := open(b, dial(b, server), Config{Agents: senders, Group: groupings["workers"]})
		to := open(b, dial(b, server), Config{Agents: receivers, Group: groupings["workers"]})
		b.ReportAllocs()
		run(b, senders, receivers, from, to)
	})
}

func skip(b *testing.B, endpoint *Endpoint, count int) {
	for ctx := b.Context(); count > 0; {
		messages, err := endpoint.Receive(ctx)
		if err != nil {
			b.Fatal(err)
		}
		count -= len(messages)
	}
}

// BenchmarkHop is the delay of one small message when no other is under way, as along a chain.
func BenchmarkHop(b *testing.B) {
	transports(b, 10_000, func(b *testing.B, senders, receivers []string, from, to *Endpoint) {
		body := noise(0, 60)
		for i := 0; b.Loop(); i = (i + 1) % len(senders) {
			from.Send(Message{From: senders[i], To: receivers[i], Phase: "value", Body: body})
			skip(b, to, 1)
		}
	})
}

// BenchmarkWave is the cost of one small message when 10,000 agents send at once.
func BenchmarkWave(b *testing.B) {
	transports(b, 10_000, func(b *testing.B, senders, receivers []string, from, to *Endpoint) {
		body := noise(0, 60)
		for b.Loop() {
			for i := range senders {
				from.Send(Message{From: senders[i], To: receivers[i], Phase: "hello", Body: body})
			}
			skip(b, to, len(senders))
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(senders)), "ns/message")
	})
}

// BenchmarkTable is the rate of one large message at a time.
func BenchmarkTable(b *testing.B) {
	for _, size := range []int{512 << 10, 4 << 20, 32 << 20} {
		b.Run(fmt.Sprintf("%dKiB", size>>10), func(b *testing.B) {
			transports(b, 1, func(b *testing.B, senders, receivers []string, from, to *Endpoint) {
				body := noise(0, size)
				b.SetBytes(int64(size))
				for b.Loop() {
					from.Send(Message{From: senders[0], To: receivers[0], Phase: "util", Body: body})
					skip(b, to, 1)
				}
			})
		})
	}
}

// BenchmarkOpen is the cost of one agent's inbox, from subscribing to unsubscribing, in a process that has 100,000.
func BenchmarkOpen(b *testing.B) {
	agents := make([]string, 100_000)
	for i := range agents {
		agents[i] = "a" + strconv.Itoa(i)
	}
	conn := dial(b, startServer(b, ServerConfig{Listen: "0"}))
	b.ReportAllocs()
	for b.Loop() {
		endpoint, err := Open(b.Context(), conn, Config{Agents: agents})
		if err != nil {
			b.Fatal(err)
		}
		endpoint.Close()
		if err := conn.Flush(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(agents)), "ns/agent")
}
