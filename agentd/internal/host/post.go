package host

import (
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// handOver is how many messages pass between two goroutines at a time, and handOvers how many such lots may wait.
	handOver  = 64
	handOvers = 16
	// slowStep is a time after which a node's messages are not held back for company: others may be waiting for them.
	slowStep = 200 * time.Microsecond
)

// post encodes and sends messages in order.
type post struct {
	link Link
	// While there is a queue, its goroutine alone touches sent and err.
	sent    map[string]*PhaseStats
	err     error
	queue   chan []node.Envelope
	pending []node.Envelope
	hurry   bool
}

func (p *post) send(envelope node.Envelope) {
	if p.queue == nil {
		p.publish(envelope)
		return
	}
	p.pending = append(p.pending, envelope)
	if p.hurry || len(p.pending) == handOver {
		p.queue <- p.pending
		p.pending = nil
	}
}

// inBackground moves the work to another goroutine. Finish waits until all has been sent.
func (p *post) inBackground() (finish func()) {
	queue, done := make(chan []node.Envelope, handOvers), make(chan struct{})
	go func() {
		defer close(done)
		for envelopes := range queue {
			for _, envelope := range envelopes {
				p.publish(envelope)
			}
		}
	}()
	p.queue = queue
	return func() {
		queue <- p.pending
		close(queue)
		<-done
		p.queue, p.pending = nil, nil
	}
}

func (p *post) publish(envelope node.Envelope) {
	body, err := codec.Marshal(codec.Packet{From: envelope.From.Variable, To: envelope.To.Variable, Message: envelope.Message})
	if err != nil {
		p.err = errors.Join(p.err, err)
		return
	}
	phase := codec.Phase(envelope.Message)
	stats := p.sent[phase]
	if stats == nil {
		stats = &PhaseStats{}
		p.sent[phase] = stats
	}
	stats.Messages, stats.Bytes = stats.Messages+1, stats.Bytes+int64(len(body))
	p.link.Send(bus.Message{From: envelope.From.Agent, To: envelope.To.Agent, Phase: phase, Body: body})
}

// decodeInTurn yields each message as an envelope, or the reason why it is none.
func decodeInTurn(messages []bus.Message) iter.Seq2[node.Envelope, error] {
	return func(yield func(node.Envelope, error) bool) {
		for i := range messages {
			message := &messages[i]
			packet, err := codec.Unmarshal(message.Phase, message.Body)
			message.Body = nil // a table is not held twice while it is being used
			from, to := codec.Address{Agent: message.From, Variable: packet.From}, codec.Address{Agent: message.To, Variable: packet.To}
			if !yield(node.Envelope{From: from, To: to, Message: packet.Message}, err) {
				return
			}
		}
	}
}

// decodeAhead is decodeInTurn with the work on another goroutine, which has ended when the loop has.
func decodeAhead(messages []bus.Message) iter.Seq2[node.Envelope, error] {
	type arrival struct {
		node.Envelope
		err error
	}
	return func(yield func(node.Envelope, error) bool) {
		decoded := make(chan []arrival, handOvers)
		go func() {
			defer close(decoded)
			for lot := range slices.Chunk(messages, handOver) {
				arrivals := make([]arrival, 0, len(lot))
				for envelope, err := range decodeInTurn(lot) {
					arrivals = append(arrivals, arrival{envelope, err})
				}
				decoded <- arrivals
			}
		}()
		wanted := true
		for arrivals := range decoded {
			for i := 0; i < len(arrivals) && wanted; i++ {
				wanted = yield(arrivals[i].Envelope, arrivals[i].err)
				arrivals[i] = arrival{}
			}
		}
	}
}
