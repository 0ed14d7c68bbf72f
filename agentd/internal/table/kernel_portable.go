package table

import (
	"math/bits"
	"unsafe"
)

// The portable kernel packs several lanes into a machine word. Its sums and comparisons have no branches, since Go has no
// conditional move on 32-bit processors. Each inner loop is a function of its own, which keeps its variables in registers.

func foldPortable[T lane](out []T, tiles [][]T, scalars []T, largest T, keep bool) {
	// So many costs of this many bits add up without reaching a lane's top bit.
	costBits := 8*sizeOf[T]() - 1 - bits.Len(uint(len(tiles)))
	switch {
	case sizeOf[T]() == 8:
		foldUnpacked(out, tiles, scalars, keep)
	case costBits > 0 && largest < 1<<costBits-1:
		foldWithHeadroom(out, tiles, scalars, costBits, keep)
	default:
		foldSaturating(out, tiles, scalars, keep)
	}
}

// foldWithHeadroom cuts each cost to its low bits. That leaves a forbidden one above every allowed sum, and lets lanes
// be added as plain words.
func foldWithHeadroom[T lane](out []T, tiles [][]T, scalars []T, costBits int, keep bool) {
	mask := spread(T(1)<<costBits - 1)
	var lowest, zero, others block
	for start := 0; start < len(out); start += vectorBytes / sizeOf[T]() {
		target := blockAt(out, start)
		for i := range lowest {
			lowest[i] = mask
			if keep {
				lowest[i] &= target[i]
			}
		}
		for value, scalar := range scalars {
			at, first, second, rest := start+value*len(out), &zero, &zero, &zero
			for i, tile := range tiles {
				switch costs := blockAt(tile, at); i {
				case 0:
					first = costs
				case 1:
					second = costs
				default:
					addMasked(&others, rest, costs, mask)
					rest = &others
				}
			}
			lowerToMaskedSum[T](&lowest, first, second, rest, spread(scalar)&mask, mask)
		}
		for i := range lowest {
			target[i] = restoreForbidden[T](lowest[i], mask)
		}
	}
}

//go:noinline
func addMasked(sum, from, costs *block, mask uint) {
	for i := range sum {
		sum[i] = from[i] + costs[i]&mask
	}
}

//go:noinline
func lowerToMaskedSum[T lane](lowest, first, second, rest *block, scalar, mask uint) {
	_, _, _, _ = lowest[0], first[0], second[0], rest[0] // takes the checks for nil out of the loop
	for i := range lowest {
		lowest[i] = minBelowTop[T](lowest[i], first[i]&mask+second[i]&mask+rest[i]+scalar)
	}
}

func foldSaturating[T lane](out []T, tiles [][]T, scalars []T, keep bool) {
	var lowest, zero, partial block
	for start := 0; start < len(out); start += vectorBytes / sizeOf[T]() {
		target := blockAt(out, start)
		if keep {
			lowest = *target
		} else {
			for i := range lowest {
				lowest[i] = ^uint(0)
			}
		}
		for value, scalar := range scalars {
			at, sum := start+value*len(out), &zero
			for i, tile := range tiles {
				if i == 0 {
					sum = blockAt(tile, at)
				} else {
					addSaturating[T](&partial, sum, blockAt(tile, at))
					sum = &partial
				}
			}
			lowerToSaturatingSum[T](&lowest, sum, spread(scalar))
		}
		*target = lowest
	}
}

//go:noinline
func addSaturating[T lane](sum, from, costs *block) {
	for i := range sum {
		sum[i] = addLanes[T](from[i], costs[i])
	}
}

//go:noinline
func lowerToSaturatingSum[T lane](lowest, costs *block, scalar uint) {
	if scalar == 0 {
		for i := range lowest {
			lowest[i] = minLanes[T](lowest[i], costs[i])
		}
		return
	}
	for i := range lowest {
		lowest[i] = minLanes[T](lowest[i], addLanes[T](costs[i], scalar))
	}
}

// foldUnpacked is for lanes that fill a word or more.
func foldUnpacked[T lane](out []T, tiles [][]T, scalars []T, keep bool) {
	for start := 0; start < len(out); start += 4 {
		target := (*[4]T)(out[start:])
		low0, low1, low2, low3 := ^T(0), ^T(0), ^T(0), ^T(0)
		if keep {
			low0, low1, low2, low3 = target[0], target[1], target[2], target[3]
		}
		at := start
		for _, scalar := range scalars {
			sum0, sum1, sum2, sum3 := scalar, scalar, scalar, scalar
			for _, tile := range tiles {
				costs := (*[4]T)(tile[at : at+4])
				sum0, sum1 = saturatingAdd(sum0, costs[0]), saturatingAdd(sum1, costs[1])
				sum2, sum3 = saturatingAdd(sum2, costs[2]), saturatingAdd(sum3, costs[3])
			}
			low0, low1, low2, low3 = min(low0, sum0), min(low1, sum1), min(low2, sum2), min(low3, sum3)
			at += len(out)
		}
		target[0], target[1], target[2], target[3] = low0, low1, low2, low3
	}
}

// extremesPortable returns the lowest and the highest allowed cost, and the number of forbidden cells.
func extremesPortable[T lane](costs []T) (lowest, highest T, forbidden int) {
	if sizeOf[T]() >= wordBytes {
		lowest, highest, forbidden = widenRange(costs, ^T(0), 0)
		return lowest, highest - 1, forbidden
	}
	step, top, tops := vectorBytes/sizeOf[T](), ^(^T(0) >> 1), topBits[T]()
	lowest, above := ^T(0), T(0)
	for start := 0; start < len(costs); start += step {
		// Most blocks lie within the range so far. The top bits of their lanes are clear, and survive both subtractions.
		floors, ceilings, within := spread(min(lowest, top)), spread(min(above-1, top-1))|tops, tops
		for _, word := range blockAt(costs, start) {
			within &= (word | tops - floors) & (ceilings - word) &^ word
		}
		if within != tops {
			var found int
			lowest, above, found = widenRange(costs[start:start+step], lowest, above)
			forbidden += found
		}
	}
	return lowest, above - 1, forbidden
}

// widenRange takes the allowed costs into a range that ends before above, and counts the others.
func widenRange[T lane](costs []T, lowest, above T) (_, _ T, forbidden int) {
	for _, cost := range costs {
		lowest = min(lowest, cost)
		above = max(above, cost+1) // forbidden wraps to zero
		forbidden += int(cost &^ (cost + 1) >> (8*unsafe.Sizeof(cost) - 1))
	}
	return lowest, above, forbidden
}

// gatherPortable takes four values of a row at a time, since they lie side by side.
func gatherPortable[T lane, S cell](tile []T, padded int, source []S, offsets []int32) {
	value, values := 0, len(tile)/padded
	for ; value+4 <= values; value += 4 {
		runs, from := tile[value*padded:], source[value:]
		run0, run1 := runs[:len(offsets)], runs[padded:][:len(offsets)]
		run2, run3 := runs[2*padded:][:len(offsets)], runs[3*padded:][:len(offsets)]
		for i, offset := range offsets {
			row := (*[4]S)(from[offset : int(offset)+4])
			run0[i], run1[i], run2[i], run3[i] = toLane[T](row[0]), toLane[T](row[1]), toLane[T](row[2]), toLane[T](row[3])
		}
	}
	for ; value < values; value++ {
		run, from := tile[value*padded:][:len(offsets)], source[value:]
		for i, offset := range offsets {
			run[i] = toLane[T](from[offset])
		}
	}
}

// toLane converts a cell, which stays forbidden if it was.
func toLane[T lane, S cell](cost S) T { return T(cost+1) - 1 }
