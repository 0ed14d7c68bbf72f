package codec

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// The reference for the generated code is the msgpack library's reflection, behind a scan for the protocol's limits.

func marshalByReflection(packet Packet) ([]byte, error) {
	var buffer bytes.Buffer
	encoder := msgpack.NewEncoder(&buffer)
	encoder.UseCompactInts(true)
	err := errors.Join(encoder.EncodeMapLen(3), encoder.EncodeMulti("from", packet.From, "to", packet.To, packet.Message.kind().key, packet.Message))
	return buffer.Bytes(), err
}

func unmarshalByReflection(phase string, body []byte) (Packet, error) {
	if err := scanStructure(body); err != nil {
		return Packet{}, err
	}
	decoder := msgpack.GetDecoder()
	defer msgpack.PutDecoder(decoder)
	decoder.Reset(bytes.NewReader(body))
	decoder.DisableAllocLimit(true) // scanStructure has seen that every length is real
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

type scanner struct {
	rest     []byte
	elements uint64 // how many more list elements may come
}

func scanStructure(body []byte) error {
	s := scanner{rest: body, elements: freeElements + uint64(len(body)/bytesPerElement)}
	if err := s.value(0); err != nil {
		return err
	}
	if len(s.rest) > 0 {
		return errTrailing
	}
	return nil
}

func (s *scanner) value(depth int) error {
	if len(s.rest) == 0 {
		return errCutShort
	}
	code := s.rest[0]
	s.rest = s.rest[1:]
	switch {
	case msgpcode.IsFixedNum(code), code == msgpcode.Nil, code == msgpcode.True, code == msgpcode.False:
		return nil
	case msgpcode.IsFixedString(code):
		return s.skip(uint64(code & msgpcode.FixedStrMask))
	case msgpcode.IsFixedMap(code):
		return s.values(2*uint64(code&msgpcode.FixedMapMask), depth)
	case msgpcode.IsFixedArray(code):
		return s.list(uint64(code&msgpcode.FixedArrayMask), depth)
	}
	width := numberWidth(code)
	if width == 0 {
		return errValueType
	}
	if len(s.rest) < width {
		return errCutShort
	}
	var number uint64
	for _, b := range s.rest[:width] {
		number = number<<8 | uint64(b)
	}
	s.rest = s.rest[width:]
	switch {
	case msgpcode.IsString(code), msgpcode.IsBin(code):
		return s.skip(number)
	case code == msgpcode.Map16, code == msgpcode.Map32:
		return s.values(2*number, depth)
	case code == msgpcode.Array16, code == msgpcode.Array32:
		return s.list(number, depth)
	case code == msgpcode.Uint64 && number > math.MaxInt64:
		return errValueType
	}
	return nil
}

// numberWidth returns the bytes of the integer or length that follows a code, or 0 for a code of another kind.
func numberWidth(code byte) int {
	switch code {
	case msgpcode.Uint8, msgpcode.Int8, msgpcode.Str8, msgpcode.Bin8:
		return 1
	case msgpcode.Uint16, msgpcode.Int16, msgpcode.Str16, msgpcode.Bin16, msgpcode.Array16, msgpcode.Map16:
		return 2
	case msgpcode.Uint32, msgpcode.Int32, msgpcode.Str32, msgpcode.Bin32, msgpcode.Array32, msgpcode.Map32:
		return 4
	case msgpcode.Uint64, msgpcode.Int64:
		return 8
	default:
		return 0
	}
}

func (s *scanner) skip(length uint64) error {
	if length > uint64(len(s.rest)) {
		return errCutShort
	}
	s.rest = s.rest[length:]
	return nil
}

func (s *scanner) list(count uint64, depth int) error {
	if count > s.elements {
		return errElements
	}
	s.elements -= count
	return s.values(count, depth)
}

func (s *scanner) values(count uint64, depth int) error {
	if depth == maxNesting {
		return errNesting
	}
	for range count {
		if err := s.value(depth + 1); err != nil {
			return err
		}
	}
	return nil
}
