// Package codec defines the messages that nodes exchange, and writes and reads them as msgpack.
// docs/protocol.md specifies version 1, and the comments here the rest. Problem files are in the subpackage problemfile.
package codec

import "fmt"

//go:generate go run ./internal/wiregen

// Packet is a message between two variables' nodes. The agents that own them stand in the subject.
// It travels as the map {"from": From, "to": To, <kind>: Message}, in any order.
type Packet struct {
	From, To string
	Message  Message
	// Revision, if set, is the attempt that the message belongs to, where that continues an earlier one on its envelopes.
	Revision int64
	Stamp    Stamp
}

// wireForm is what go generate gives each message.
type wireForm interface {
	// maxSize is at least the number of bytes that appendTo adds.
	maxSize() int
	appendTo(out []byte) []byte
}

var errTwoMessages = fmt.Errorf("%w: it holds two messages", ErrMalformed)

// Marshal writes a packet. The error is always nil.
func Marshal(packet Packet) ([]byte, error) { return Append(nil, packet), nil }

// Append appends what [Marshal] writes. It allocates at most once, and only if out may be too small.
func Append(out []byte, packet Packet) []byte {
	const framing = len("from") + len("to") + len("revision") + 8*maxHead + maxStampSize
	key := packet.Message.kind().key
	if size := len(out) + framing + len(packet.From) + len(packet.To) + len(key) + packet.Message.maxSize(); size > cap(out) {
		out = append(make([]byte, 0, max(size, 2*len(out))), out...)
	}
	out = appendMapHead(out, 3+oneIf(packet.Revision != 0)+packet.Stamp.keys())
	if packet.Revision != 0 {
		out = appendInt(appendString(out, "revision"), packet.Revision)
	}
	out = appendString(appendString(out, "from"), packet.From)
	out = appendString(appendString(out, "to"), packet.To)
	return packet.Stamp.appendTo(packet.Message.appendTo(appendString(out, key)))
}

// Unmarshal reads a packet that came on the subject of a phase. It skips keys that it does not know.
// It checks the form only: whether the numbers make sense is for the receiving node to say.
// The packet shares no memory with body.
func Unmarshal(phase string, body []byte) (Packet, error) { return unmarshal(phase, body, false) }

// UnmarshalInPlace is [Unmarshal] for a body that the caller gives up. A large table that fills it is not copied,
// but stays in the body, which this may change.
func UnmarshalInPlace(phase string, body []byte) (Packet, error) { return unmarshal(phase, body, true) }

func unmarshal(phase string, body []byte, inPlace bool) (Packet, error) {
	var packet Packet
	r := newReader(body)
	r.inPlace = inPlace
	for left := r.openStruct(); left > 0 && r.err == nil; left-- {
		packet.readEntry(&r)
	}
	switch err := r.finish(); {
	case err != nil:
		return Packet{}, err
	case packet.From == "" || packet.To == "" || packet.Message == nil:
		return Packet{}, fmt.Errorf("%w: it needs from, to and a known message", ErrMalformed)
	case Phase(packet.Message) != phase:
		return Packet{}, fmt.Errorf("%w: %s does not belong to phase %.40q", ErrMalformed, packet.Message.kind().key, phase)
	}
	return packet, nil
}

func (p *Packet) readEntry(r *reader) {
	switch key := r.view(); string(key) {
	case "from":
		p.From = r.readString()
	case "to":
		p.To = r.readString()
	case "revision":
		p.Revision = r.readInt()
	case "nccc":
		p.Stamp.Checks = r.readStamped()
	case "ns":
		p.Stamp.Time = r.readStamped()
	default:
		switch empty := emptyMessages[string(key)]; {
		case empty == nil:
			r.skip()
		case p.Message != nil:
			r.fail(errTwoMessages)
		default:
			p.Message = empty()
			readMessage(r, p.Message)
		}
	}
}
