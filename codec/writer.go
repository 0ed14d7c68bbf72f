package codec

import (
	"encoding/binary"
	"math"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// These write each value in its shortest form, as the msgpack library does with compact integers.

// maxHead is the most bytes of an integer, or of what precedes the content of a string, a list or a map.
const maxHead = 9

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func appendNil(out []byte) []byte { return append(out, msgpcode.Nil) }

func appendBool(out []byte, value bool) []byte {
	if value {
		return append(out, msgpcode.True)
	}
	return append(out, msgpcode.False)
}

func appendInt(out []byte, n int64) []byte {
	if n >= -32 && n <= math.MaxInt8 {
		return append(out, byte(n))
	}
	return appendWideInt(out, n)
}

func appendWideInt(out []byte, n int64) []byte {
	switch {
	case n > math.MaxUint32:
		return binary.BigEndian.AppendUint64(append(out, msgpcode.Uint64), uint64(n))
	case n > math.MaxUint16:
		return binary.BigEndian.AppendUint32(append(out, msgpcode.Uint32), uint32(n))
	case n > math.MaxUint8:
		return binary.BigEndian.AppendUint16(append(out, msgpcode.Uint16), uint16(n))
	case n >= 0:
		return append(out, msgpcode.Uint8, byte(n))
	case n >= math.MinInt8:
		return append(out, msgpcode.Int8, byte(n))
	case n >= math.MinInt16:
		return binary.BigEndian.AppendUint16(append(out, msgpcode.Int16), uint16(n))
	case n >= math.MinInt32:
		return binary.BigEndian.AppendUint32(append(out, msgpcode.Int32), uint32(n))
	default:
		return binary.BigEndian.AppendUint64(append(out, msgpcode.Int64), uint64(n))
	}
}

func appendString(out []byte, text string) []byte {
	switch length := len(text); {
	case length <= int(msgpcode.FixedStrMask):
		out = append(out, msgpcode.FixedStrLow|byte(length))
	case length <= math.MaxUint8:
		out = append(out, msgpcode.Str8, byte(length))
	default:
		out = appendLongHead(out, length, msgpcode.Str16, msgpcode.Str32)
	}
	return append(out, text...)
}

func appendBytes(out, data []byte) []byte {
	switch {
	case data == nil:
		return appendNil(out)
	case len(data) <= math.MaxUint8:
		out = append(out, msgpcode.Bin8, byte(len(data)))
	default:
		out = appendLongHead(out, len(data), msgpcode.Bin16, msgpcode.Bin32)
	}
	return append(out, data...)
}

func appendListHead(out []byte, count int) []byte {
	if count <= int(msgpcode.FixedArrayMask) {
		return append(out, msgpcode.FixedArrayLow|byte(count))
	}
	return appendLongHead(out, count, msgpcode.Array16, msgpcode.Array32)
}

func appendMapHead(out []byte, count int) []byte {
	if count <= int(msgpcode.FixedMapMask) {
		return append(out, msgpcode.FixedMapLow|byte(count))
	}
	return appendLongHead(out, count, msgpcode.Map16, msgpcode.Map32)
}

func appendLongHead(out []byte, length int, code16, code32 byte) []byte {
	if length <= math.MaxUint16 {
		return binary.BigEndian.AppendUint16(append(out, code16), uint16(length))
	}
	return binary.BigEndian.AppendUint32(append(out, code32), uint32(length))
}
