// Package codec defines the messages that nodes exchange, and writes and reads them as msgpack.
// Problem files are in the subpackage problemfile.
package codec

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5"
)

// Packet is a message between two variables' nodes. The agents that own them stand in the subject.
// It travels as the map {"from": From, "to": To, <kind>: Message}, in any order.
type Packet struct {
	From, To string
	Message  Message
}

// Marshal writes a packet.
func Marshal(packet Packet) ([]byte, error) {
	const smallPacket, framing = 160, 256
	size := smallPacket
	if util, ok := packet.Message.(*Util); ok {
		for _, table := range util.Tables { // sized once, since growing would copy the cells again
			size += len(table.Cells.Bytes) + framing
			for _, level := range table.Levels {
				size += len(level)
			}
		}
	}
	buffer := bytes.NewBuffer(make([]byte, 0, size))
	encoder := msgpack.GetEncoder()
	defer msgpack.PutEncoder(encoder)
	encoder.Reset(buffer)
	encoder.UseCompactInts(true)
	err := errors.Join(
		encoder.EncodeMapLen(3),
		encoder.EncodeString("from"), encoder.EncodeString(packet.From),
		encoder.EncodeString("to"), encoder.EncodeString(packet.To),
		encoder.EncodeString(packet.Message.kind().key), encoder.Encode(packet.Message),
	)
	return buffer.Bytes(), err
}

// Unmarshal reads a packet that came on the subject of a phase. It skips keys that it does not know.
// It checks the form only: whether the numbers make sense is for the receiving node to say.
func Unmarshal(phase string, body []byte) (Packet, error) {
	if err := checkStructure(body); err != nil {
		return Packet{}, err
	}
	decoder := msgpack.GetDecoder()
	defer msgpack.PutDecoder(decoder)
	decoder.Reset(bytes.NewReader(body))
	decoder.DisableAllocLimit(true) // checkStructure has seen that every length is real
	var packet Packet
	keys, err := decoder.DecodeMapLen()
	for ; keys > 0 && err == nil; keys-- {
		err = packet.decodeEntry(decoder)
	}
	switch {
	case err != nil:
		return Packet{}, fmt.Errorf("malformed packet: %w", err)
	case packet.From == "" || packet.To == "" || packet.Message == nil:
		return Packet{}, errors.New("malformed packet: it needs from, to and a known message")
	case Phase(packet.Message) != phase:
		return Packet{}, fmt.Errorf("malformed packet: %s does not belong to phase %.40q", packet.Message.kind().key, phase)
	}
	return packet, nil
}

func (p *Packet) decodeEntry(decoder *msgpack.Decoder) error {
	key, err := decoder.DecodeString()
	switch empty := emptyMessages[key]; {
	case err != nil:
	case key == "from":
		p.From, err = decoder.DecodeString()
	case key == "to":
		p.To, err = decoder.DecodeString()
	case empty == nil:
		err = decoder.Skip()
	case p.Message != nil:
		err = errors.New("it holds two messages")
	default:
		p.Message = empty()
		err = decoder.Decode(p.Message)
	}
	return err
}
