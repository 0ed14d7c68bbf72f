package codec

import (
	"math"
	"slices"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// leastPiece is the size from which the cells or a level of a table are not worth copying.
const leastPiece = math.MaxUint16 + 1

// Pieces returns what [Marshal] writes, cut so that the large tables in the packet are shared and not copied.
// Those must not change while the pieces are in use. It returns nil for a packet that has no large table.
func Pieces(packet Packet) [][]byte {
	util, ok := packet.Message.(*Util)
	if !ok || util.maxSize() < leastPiece {
		return nil
	}
	// The packet is written twice, with one byte in place of each large part. Where the two differ, that part belongs.
	mark := []byte{0}
	hollow, large := withoutLargeParts(util, mark)
	if len(large) == 0 {
		return nil
	}
	packet.Message = hollow
	first := Append(nil, packet)
	mark[0]++
	second := Append(nil, packet)

	markHead := len(appendBytes(nil, mark)) - len(mark)
	pieces, start := make([][]byte, 0, 2*len(large)+1), 0
	for at := range first {
		if first[at] != second[at] {
			head := appendLongHead(slices.Clip(first[start:at-markHead]), len(large[0]), msgpcode.Bin16, msgpcode.Bin32)
			pieces, large, start = append(pieces, head, large[0]), large[1:], at+len(mark)
		}
	}
	return append(pieces, first[start:])
}

// withoutLargeParts returns a copy of util with mark in their place, and the parts in the order in which they are written.
func withoutLargeParts(util *Util, mark []byte) (_ *Util, large [][]byte) {
	takeOut := func(part *[]byte) {
		if len(*part) >= leastPiece {
			large, *part = append(large, *part), mark
		}
	}
	hollow := *util
	hollow.Tables = slices.Clone(util.Tables)
	for i := range hollow.Tables {
		t := &hollow.Tables[i]
		takeOut(&t.Cells.Bytes)
		t.Levels = slices.Clone(t.Levels)
		for level := range t.Levels {
			takeOut(&t.Levels[level])
		}
	}
	return &hollow, large
}
