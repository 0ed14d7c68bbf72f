package table

import (
	"math/bits"
	"unsafe"
)

// Arithmetic on the lanes of type T that one machine word holds, after Warren's Hacker's Delight, chapter 2.
// These functions do not call each other: the compiler would no longer inline them, nor fold their constants.

const wordBytes = bits.UintSize / 8

// block is what the kernel handles in one step.
type block [vectorBytes / wordBytes]uint

// blockAt returns the words that begin at a lane.
func blockAt[T cell](lanes []T, start int) *block {
	_ = lanes[start+vectorBytes/int(unsafe.Sizeof(T(0)))-1]
	return (*block)(unsafe.Pointer(&lanes[start]))
}

// spread returns a word with the value in each lane.
func spread[T cell](value T) uint { return ^uint(0) / uint(^T(0)) * uint(value) }

// topBits returns a word with the top bit of each lane.
func topBits[T cell]() uint { return ^uint(0) / uint(^T(0)) << (8*unsafe.Sizeof(T(0)) - 1) }

// minBelowTop returns the lower of each two lanes, whose top bits must be clear.
func minBelowTop[T cell](a, b uint) uint {
	shift := 8*unsafe.Sizeof(T(0)) - 1
	tops := ^uint(0) / uint(^T(0)) << shift
	excess := a | tops - b
	higher := excess & tops
	return a - excess&(higher-higher>>shift)
}

// restoreForbidden sets all bits of the lanes that equal those of mask. No lane may be above it, nor have its top bit set.
func restoreForbidden[T cell](lanes, mask uint) uint {
	shift := 8*unsafe.Sizeof(T(0)) - 1
	tops := ^uint(0) / uint(^T(0)) << shift
	equal := (lanes | tops - mask) & tops
	return lanes | (equal<<1 - equal>>shift)
}

// addLanes returns the saturating sum of each two lanes.
func addLanes[T cell](a, b uint) uint {
	shift := 8*unsafe.Sizeof(T(0)) - 1
	tops := ^uint(0) / uint(^T(0)) << shift
	sum, either := a&^tops+b&^tops, (a|b)&tops
	carries := either & (a&b | sum)
	return sum | either | (carries - carries>>shift)
}

// minLanes returns the lower of each two lanes.
func minLanes[T cell](a, b uint) uint {
	shift := 8*unsafe.Sizeof(T(0)) - 1
	tops := ^uint(0) / uint(^T(0)) << shift
	differ := a ^ b
	higher := (differ&a | (a|tops-b&^tops)&^differ) & tops
	return a ^ differ&(higher<<1-higher>>shift)
}
