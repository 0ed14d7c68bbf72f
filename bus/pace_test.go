package bus

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"
)

func nextEnvelope(t *testing.T, subscription *nats.Subscription) Envelope {
	t.Helper()
	return must(ParseEnvelope(must(subscription.NextMsgWithContext(patient(t)))(t).Data))(t)
}

func TestEndpointsOfOneConnectionShareItsRoom(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{}))
	acks := must(conn.SubscribeSync("dcop.test.agent.*.*.ack"))(t)
	start := (&Envelope{Attempt: 7, Seq: 1, Phase: "util", Size: 1 << 28, Chunk: []byte{0}}).Append(nil)
	ask := func(i int) (*Endpoint, uint64) {
		name := fmt.Sprint("b", i)
		endpoint := open(t, conn, Config{Agents: []string{name}})
		if err := conn.Publish(AgentSubject("test", name, "a", "util"), start); err != nil {
			t.Fatal(err)
		}
		return endpoint, nextEnvelope(t, acks).Window
	}
	first, lent := ask(0)
	for i := 1; i < 20; i++ {
		_, window := ask(i)
		lent += window
	}
	if lent != connectionRoom {
		t.Errorf("twenty senders were lent %d bytes, want %d", lent, connectionRoom)
	}
	first.Close()
	if _, window := ask(20); window != maxLoan {
		t.Errorf("after an endpoint closed, a sender was lent %d bytes, want %d", window, maxLoan)
	}
}

func TestUnansweredSenderKeepsToItsAllowance(t *testing.T) {
	conn := dial(t, startServer(t, ServerConfig{}))
	inbox := must(conn.SubscribeSync(InboxSubject("test", "b")))(t)
	endpoint := open(t, conn, Config{Agents: []string{"a"}})
	endpoint.Send(Message{From: "a", To: "b", Phase: "util", Body: noise(0, 8<<20)})
	for range 3 {
		if envelope := nextEnvelope(t, inbox); envelope.Seq != 1 {
			t.Fatalf("chunk %d was sent with no room lent", envelope.Seq)
		}
	}
}

func TestAcknowledgementsAreFewAndFreeTheBodies(t *testing.T) {
	const count = 10_000
	conn := dial(t, startServer(t, ServerConfig{}))
	acks := must(conn.SubscribeSync("dcop.test.agent.*.*.ack"))(t)
	endpoint := open(t, conn, Config{Alone: true})
	for i := range count {
		endpoint.Send(Message{From: fmt.Sprint("a", i), To: fmt.Sprint("b", i), Phase: "hello", Body: []byte{1}})
	}
	receive(t, endpoint, count)
	flush(t, endpoint)
	if sent, _, _ := acks.Pending(); sent > count/10 {
		t.Errorf("%d acknowledgements for %d messages", sent, count)
	}
	endpoint.Close()
	spare := endpoint.out.streams[route{}].spare
	for _, frame := range spare[:cap(spare)] {
		if frame.data != nil {
			t.Fatal("an acknowledged body is still held")
		}
	}
}
