package host

import (
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// slowStep is a time after which a node's messages are not held back for company: others may be waiting for them.
	slowStep = 200 * time.Microsecond
	// Small bodies are written side by side into blocks. A block is left once it has less than leastRoom.
	blockSize = 8 << 10
	leastRoom = 512
)

// pieceLink is a [Link] that can send a large table from where it lies.
type pieceLink interface {
	SendPieces(message bus.Message, pieces [][]byte)
}

var _ pieceLink = (*bus.Endpoint)(nil)

// post encodes and sends messages in order.
type post struct {
	link     Link
	revision int64
	// While there is a queue, its goroutine alone touches sent, largest and room.
	sent    map[string]*PhaseStats
	largest int64
	room    []byte // empty, in the unused end of a block

	queue   chan []node.Envelope
	spare   spareLots[node.Envelope]
	pending []node.Envelope
	hurry   bool
}

func newPost(link Link) post {
	return post{link: link, sent: map[string]*PhaseStats{}, spare: newSpareLots[node.Envelope]()}
}

func (p *post) send(envelope node.Envelope) {
	if p.queue == nil {
		p.publish(envelope)
		return
	}
	p.pending = append(p.pending, envelope)
	if p.hurry || len(p.pending) == handOver {
		p.queue <- p.pending
		p.pending = p.spare.take()
	}
}

// inBackground moves the work to another goroutine. Finish waits until all has been sent.
func (p *post) inBackground() (finish func()) {
	queue, done := make(chan []node.Envelope, handOvers), make(chan struct{})
	go func() {
		defer close(done)
		for lot := range queue {
			for _, envelope := range lot {
				p.publish(envelope)
			}
			p.spare.giveBack(lot)
		}
	}()
	p.queue, p.pending = queue, p.spare.take()
	return func() {
		queue <- p.pending
		close(queue)
		<-done
		p.queue, p.pending = nil, nil
	}
}

func (p *post) publish(envelope node.Envelope) {
	packet := codec.Packet{From: envelope.From.Variable, To: envelope.To.Variable, Message: envelope.Message, Revision: p.revision, Stamp: envelope.Stamp}
	message := bus.Message{From: envelope.From.Agent, To: envelope.To.Agent, Phase: codec.Phase(envelope.Message)}
	stats := p.sent[message.Phase]
	if stats == nil {
		stats = &PhaseStats{}
		p.sent[message.Phase] = stats
	}
	size := int64(p.transmit(message, packet) - packet.Stamp.Size())
	stats.Messages, stats.Bytes, p.largest = stats.Messages+1, stats.Bytes+size, max(p.largest, size)
}

func (p *post) transmit(message bus.Message, packet codec.Packet) (size int) {
	if link, ok := p.link.(pieceLink); ok {
		if pieces := codec.Pieces(packet); pieces != nil {
			for _, piece := range pieces {
				size += len(piece)
			}
			link.SendPieces(message, pieces)
			return size
		}
	}
	message.Body = p.encode(packet)
	p.link.Send(message)
	return len(message.Body)
}

func (p *post) encode(packet codec.Packet) []byte {
	if cap(p.room) < leastRoom {
		p.room = make([]byte, 0, blockSize)
	}
	body := codec.Append(p.room, packet)
	if cap(body) == cap(p.room) { // or else it was too large, and has memory of its own
		p.room = body[len(body):]
	}
	return body[:len(body):len(body)]
}
