package bus

import (
	"encoding/binary"
	"math"
)

// Envelopes are written and read by hand: millions pass in one run, and the library would copy every chunk,
// allocate whatever a length claims, and wrap large integers.

const (
	fixMap     = 0x80
	fixArray   = 0x90
	fixText    = 0xa0
	codeNil    = 0xc0
	codeFalse  = 0xc2
	codeTrue   = 0xc3
	codeBin32  = 0xc6
	codeUint8  = 0xcc
	codeUint16 = 0xcd
	codeUint32 = 0xce
	codeUint64 = 0xcf
	fixMinus   = 0xe0
)

// appendText takes at most 31 bytes.
func appendText(out []byte, text string) []byte {
	return append(append(out, fixText|byte(len(text))), text...)
}

func appendBytes(out, data []byte) []byte {
	return append(binary.BigEndian.AppendUint32(append(out, codeBin32), uint32(len(data))), data...)
}

func appendUint(out []byte, n uint64) []byte {
	switch {
	case n < fixMap:
		return append(out, byte(n))
	case n <= math.MaxUint8:
		return append(out, codeUint8, byte(n))
	case n <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(out, codeUint16), uint16(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(out, codeUint32), uint32(n))
	default:
		return binary.BigEndian.AppendUint64(append(out, codeUint64), n)
	}
}

type kind uint8

const (
	kindInvalid kind = iota
	kindOther        // nil, a float or a negative number
	kindBool
	kindUint
	kindSigned
	kindText
	kindBytes
	kindArray
	kindMap
)

// sizedCodes gives the kind of each code that a number follows, and that number's width. Extensions are invalid.
var sizedCodes = [256]struct {
	kind  kind
	width uint8
}{
	codeNil: {kindOther, 0}, 0xca: {kindOther, 4}, 0xcb: {kindOther, 8},
	0xc4: {kindBytes, 1}, 0xc5: {kindBytes, 2}, codeBin32: {kindBytes, 4},
	codeUint8: {kindUint, 1}, codeUint16: {kindUint, 2}, codeUint32: {kindUint, 4}, codeUint64: {kindUint, 8},
	0xd0: {kindSigned, 1}, 0xd1: {kindSigned, 2}, 0xd2: {kindSigned, 4}, 0xd3: {kindSigned, 8},
	0xd9: {kindText, 1}, 0xda: {kindText, 2}, 0xdb: {kindText, 4},
	0xdc: {kindArray, 2}, 0xdd: {kindArray, 4}, 0xde: {kindMap, 2}, 0xdf: {kindMap, 4},
}

// reader reads msgpack without allocating. Once it has failed, what it returns means nothing.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) take(count uint64) []byte {
	if count > uint64(len(r.rest)) {
		r.failed = true
		return nil
	}
	taken := r.rest[:count]
	r.rest = r.rest[count:]
	return taken
}

// head reads the start of a value: its kind, and its number, length or count.
func (r *reader) head() (kind, uint64) {
	if len(r.rest) == 0 {
		return kindInvalid, 0
	}
	code := r.rest[0]
	r.rest = r.rest[1:]
	switch {
	case code < fixMap:
		return kindUint, uint64(code)
	case code < fixArray:
		return kindMap, uint64(code - fixMap)
	case code < fixText:
		return kindArray, uint64(code - fixArray)
	case code < codeNil:
		return kindText, uint64(code - fixText)
	case code == codeFalse, code == codeTrue:
		return kindBool, uint64(code - codeFalse)
	case code >= fixMinus:
		return kindOther, 0
	}
	sized := sizedCodes[code]
	var number uint64
	for _, b := range r.take(uint64(sized.width)) {
		number = number<<8 | uint64(b)
	}
	if sized.kind == kindSigned && number>>(8*sized.width-1) == 0 {
		return kindUint, number
	}
	return sized.kind, number
}

func (r *reader) expect(wanted kind) uint64 {
	found, number := r.head()
	r.failed = r.failed || found != wanted
	return number
}

// value returns the bytes of one whole value. It does not recurse, so nesting costs nothing.
func (r *reader) value() []byte {
	start := r.rest
	for left := uint64(1); left > 0 && !r.failed; left-- {
		switch found, number := r.head(); found {
		case kindInvalid:
			r.failed = true
		case kindText, kindBytes:
			r.take(number)
		case kindArray:
			left += number
		case kindMap:
			left += 2 * number
		}
	}
	return start[:len(start)-len(r.rest)]
}
