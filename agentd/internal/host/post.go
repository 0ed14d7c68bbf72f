package host

import (
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
)

// Small bodies are written side by side into blocks. A block is left once it has less than leastRoom.
const blockSize, leastRoom = 8 << 10, 512

// pieceLink is a [Link] that can send a large table from where it lies.
type pieceLink interface {
	SendPieces(message bus.Message, pieces [][]byte)
}

var _ pieceLink = (*bus.Endpoint)(nil)

// post encodes and sends messages.
type post struct {
	room []byte // empty, in the unused end of a block
}

// send returns the size of the message without its stamp.
func (p *post) send(link Link, envelope node.Envelope, phase string, revision int64) int64 {
	packet := codec.Packet{From: envelope.From.Variable, To: envelope.To.Variable, Message: envelope.Message, Revision: revision, Stamp: envelope.Stamp}
	message := bus.Message{From: envelope.From.Agent, To: envelope.To.Agent, Phase: phase}
	size := -packet.Stamp.Size()
	if pieces := codec.Pieces(packet); pieces != nil {
		if link, ok := link.(pieceLink); ok {
			for _, piece := range pieces {
				size += len(piece)
			}
			link.SendPieces(message, pieces)
			return int64(size)
		}
	}
	message.Body = p.encode(packet)
	link.Send(message)
	return int64(size + len(message.Body))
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
