// Package relation holds what hard constraints allow: sets of values, and matrices of pairs of values.
package relation

import (
	"iter"
	"math/bits"
)

// Set is a set of indices into a domain.
type Set []uint64

// NewSet returns an empty set over a domain of the given size.
func NewSet(size int) Set { return make(Set, wordsFor(size)) }

// FullSet returns the set of all values of a domain.
func FullSet(size int) Set {
	set := NewSet(size)
	for i := range set {
		set[i] = ^uint64(0) >> max(0, 64*(i+1)-size)
	}
	return set
}

// Has reports whether value is in the set.
func (s Set) Has(value int) bool { return s[value/64]>>(value%64)&1 != 0 }

// Add puts value into the set.
func (s Set) Add(value int) { s[value/64] |= 1 << (value % 64) }

// Remove takes value out of the set.
func (s Set) Remove(value int) { s[value/64] &^= 1 << (value % 64) }

// Count returns the number of values.
func (s Set) Count() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}

// All yields the values in ascending order. The caller may remove the one that it was just given.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// Values returns the values in ascending order.
func (s Set) Values() []int {
	values := make([]int, 0, s.Count())
	for value := range s.All() {
		values = append(values, value)
	}
	return values
}

// Meets reports whether the sets share a value.
func (s Set) Meets(other Set) bool {
	for i, word := range s {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

// Keep removes the values that other lacks, and reports whether there were any.
func (s Set) Keep(other Set) (changed bool) {
	for i, word := range s {
		s[i] &= other[i]
		changed = changed || s[i] != word
	}
	return changed
}

// Bytes returns the set as it travels: value v is bit v%8 of byte v/8.
func (s Set) Bytes(size int) []byte { return s.appendBytes(make([]byte, 0, bytesFor(size)), size) }

func (s Set) appendBytes(data []byte, size int) []byte {
	for i := range bytesFor(size) {
		data = append(data, byte(s[i/8]>>(i%8*8)))
	}
	return data
}

// ParseSet reads what [Set.Bytes] writes. It reports false if data is not a set over a domain of that size.
func ParseSet(data []byte, size int) (Set, bool) {
	if size < 1 || len(data) != bytesFor(size) {
		return nil, false
	}
	set := NewSet(size)
	return set, set.readBytes(data, size)
}

func (s Set) readBytes(data []byte, size int) (inRange bool) {
	for i, b := range data {
		s[i/8] |= uint64(b) << (i % 8 * 8)
	}
	return size%8 == 0 || data[len(data)-1]>>(size%8) == 0
}

func wordsFor(size int) int { return (size + 63) / 64 }
func bytesFor(size int) int { return (size + 7) / 8 }
