package search

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// The rows of queries and answers, and how they travel.

// rowSet numbers rows in the order in which they first appear.
type rowSet struct {
	rows         []uint16
	width, count int
	slots        []int32 // open addressing; a row's number plus one; nil if no row can repeat
}

func newRowSet(width, capacity int, mayRepeat bool) *rowSet {
	set := &rowSet{rows: make([]uint16, 0, width*capacity), width: width}
	if mayRepeat {
		set.slots = make([]int32, 2<<bits.Len(uint(capacity)))
	}
	return set
}

func (s *rowSet) add(row []uint16) int {
	if s.slots != nil {
		var hash uint64
		for _, value := range row {
			hash = hash*131 + uint64(value)
		}
		mask := uint64(len(s.slots) - 1)
		slot := model.Mix(hash) & mask
		for ; s.slots[slot] != 0; slot = (slot + 1) & mask {
			if number := int(s.slots[slot] - 1); slices.Equal(s.rows[number*s.width:][:s.width], row) {
				return number
			}
		}
		s.slots[slot] = int32(s.count + 1)
	}
	s.rows, s.count = append(s.rows, row...), s.count+1
	return s.count - 1
}

// packValues writes ranks in one byte each if it can. Unlike in costs, all bits set is just a number.
func packValues(values []uint16) codec.Column {
	column := codec.Column{Width: 1, Bytes: make([]byte, len(values))}
	var all uint16
	for i, value := range values {
		column.Bytes[i], all = uint8(value), all|value
	}
	if all > math.MaxUint8 {
		column = codec.Column{Width: 2, Bytes: make([]byte, 2*len(values))}
		for i, value := range values {
			binary.LittleEndian.PutUint16(column.Bytes[2*i:], value)
		}
	}
	return column
}

func unpackValues(column codec.Column, count int) ([]uint16, bool) {
	if column.Width > 2 || !model.ReadCells(column).Holds(count) {
		return nil, false
	}
	values := make([]uint16, count)
	if column.Width == 1 {
		for i, value := range column.Bytes {
			values[i] = uint16(value)
		}
		return values, true
	}
	for i := range values {
		values[i] = binary.LittleEndian.Uint16(column.Bytes[2*i:])
	}
	return values, true
}

func packCosts(costs []int64) codec.Column { return model.WireCells(table.Pack(costs)) }

func unpackCosts(column codec.Column, count int) ([]int64, bool) {
	cells := model.ReadCells(column)
	if !cells.Holds(count) {
		return nil, false
	}
	costs := make([]int64, count)
	for i := range costs {
		costs[i] = cells.At(i)
	}
	return costs, true
}

// answer is a codec.Answer, ready for looking rows up.
type answer struct {
	floors    []int64
	solutions []int32 // for each row, an index into regrets and witnesses, or noSolution
	regrets   []int64
	witnesses []uint16
}

func readAnswer(wire *codec.Answer, rows, inexact int) (a answer, ok bool) {
	count := len(wire.Found.Bytes) / int(max(1, min(wire.Found.Width, 8)))
	found, foundOK := unpackCosts(wire.Found, count)
	floors, floorsOK := unpackCosts(wire.Floors, rows)
	regrets, regretsOK := unpackCosts(wire.Regrets, count)
	witnesses, witnessesOK := unpackValues(wire.Witnesses, count*inexact)
	if !foundOK || !floorsOK || !regretsOK || !witnessesOK || wire.Work < 0 {
		return answer{}, false
	}
	a = answer{floors, slices.Repeat([]int32{noSolution}, rows), regrets, witnesses}
	for solution, row := range found {
		if row >= int64(rows) || regrets[solution] == table.Infinite {
			return answer{}, false
		}
		a.solutions[row] = int32(solution)
	}
	return a, true
}
