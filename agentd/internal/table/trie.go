package table

import "math/bits"

// level is one variable's level of a sparse table's trie. Each node has 1<<shift bits, one for each value that
// leads on to a row. The nth set bit of a level leads to the nth node of the next, or to the nth cell after the last.
type level struct {
	shift uint
	nodes int
	words []uint64
	ranks []uint32 // the set bits before each word
}

func newLevel(size int) level { return level{shift: uint(bits.Len(uint(size - 1)))} }

// branches returns one word of a node's set of values. A node over at most 64 values has only word 0.
func (l *level) branches(node, word int) uint64 {
	position := node << l.shift
	if l.shift >= 6 {
		return l.words[position>>6+word]
	}
	return l.words[position>>6] >> (position & 63) & (1<<(1<<(l.shift&7)&63) - 1)
}

func (l *level) has(node, value int) bool {
	position := node<<l.shift + value
	return l.words[position>>6]>>(position&63)&1 != 0
}

// child returns the number of the node, or cell, that a value leads to.
func (l *level) child(node, value int) int {
	position := node<<(l.shift&31) + value
	return int(l.ranks[position>>6]) + bits.OnesCount64(l.words[position>>6]&(1<<(position&63)-1))
}

// mark adds a value to the node that is being written. Counting the node in l.nodes closes it.
func (l *level) mark(value int) {
	position := l.nodes<<(l.shift&31) + value
	for position>>6 >= len(l.words) {
		l.words = append(l.words, 0)
	}
	l.words[position>>6] |= 1 << (position & 63)
}

func (l *level) wordCount() int { return (l.nodes<<l.shift + 63) / 64 }

// extend appends the nodes of other. The words must have room for them.
func (l *level) extend(other *level) {
	position := l.nodes << l.shift
	at, offset := position>>6, position&63
	for i, word := range other.words {
		l.words[at+i] |= word << offset
		if carry := word >> (64 - offset); carry != 0 {
			l.words[at+i+1] |= carry
		}
	}
	l.nodes += other.nodes
}

// index makes a written level ready for reading, and returns the number of its set bits.
func (l *level) index() (count int) {
	l.words = append(l.words, make([]uint64, l.wordCount()-len(l.words))...)
	l.ranks = make([]uint32, len(l.words))
	for i, word := range l.words {
		l.ranks[i] = uint32(count)
		count += bits.OnesCount64(word)
	}
	return count
}
