//go:build (amd64 || arm64) && !purego

package table

import (
	"slices"
	"unsafe"
)

func fold[T lane](out []T, tiles [][]T, scalars []T, largest T, keep bool) {
	if !hasVectors {
		foldPortable(out, tiles, scalars, largest, keep)
		return
	}
	for _, tile := range tiles {
		_ = tile[len(scalars)*len(out)-1] // the assembly checks no bounds
	}
	target, bytes := unsafe.Pointer(&out[0]), len(out)*sizeOf[T]()
	list, first := unsafe.Pointer(unsafe.SliceData(tiles)), unsafe.Pointer(&scalars[0])
	switch sizeOf[T]() {
	case 2:
		fold16(target, bytes, list, len(tiles), first, len(scalars), keep)
	case 4:
		fold32(target, bytes, list, len(tiles), first, len(scalars), keep)
	default:
		fold64(target, bytes, list, len(tiles), first, len(scalars), keep)
	}
}

func extremes[T lane](costs []T) (lowest, highest T, forbidden int) {
	if !hasVectors || sizeOf[T]() == 8 {
		return extremesPortable(costs)
	}
	var lows, highs [16]T
	lanes, bytes := registerBytes/sizeOf[T](), len(costs)*sizeOf[T]()
	if sizeOf[T]() == 2 {
		forbidden = extremes16(unsafe.Pointer(&costs[0]), bytes, unsafe.Pointer(&lows), unsafe.Pointer(&highs))
	} else {
		forbidden = extremes32(unsafe.Pointer(&costs[0]), bytes, unsafe.Pointer(&lows), unsafe.Pointer(&highs))
	}
	return slices.Min(lows[:lanes]), slices.Max(highs[:lanes]) - 1, forbidden / sizeOf[T]()
}

// gatherQuickly does the work of gatherPortable for 16-bit lanes, by transposing eight values of several rows at a time.
// It reports false where it cannot, which includes rows so near the end of source that reading eight would overrun it.
func gatherQuickly[T lane, S cell](tile []T, padded int, source []S, offsets []int32, farthest int) bool {
	values := len(tile) / padded
	if !hasVectors || sizeOf[T]() != 2 || sizeOf[S]() > 2 || values < 2 || farthest+(values+7)&^7 > len(source) {
		return false
	}
	offsets = offsets[:(len(offsets)+15)&^15] // the spare capacity holds zeros
	for value := 0; value < values; value += 8 {
		target, from := unsafe.Pointer(&tile[value*padded]), unsafe.Pointer(&source[value])
		if sizeOf[S]() == 1 {
			transpose8(target, 2*padded, from, &offsets[0], len(offsets), values-value)
		} else {
			transpose16(target, 2*padded, from, &offsets[0], len(offsets), values-value)
		}
	}
	return true
}

//go:noescape
func transpose8(tile unsafe.Pointer, stride int, source unsafe.Pointer, offsets *int32, count, values int)

//go:noescape
func transpose16(tile unsafe.Pointer, stride int, source unsafe.Pointer, offsets *int32, count, values int)

//go:noescape
func fold16(out unsafe.Pointer, bytes int, tiles unsafe.Pointer, count int, scalars unsafe.Pointer, values int, keep bool)

//go:noescape
func fold32(out unsafe.Pointer, bytes int, tiles unsafe.Pointer, count int, scalars unsafe.Pointer, values int, keep bool)

//go:noescape
func fold64(out unsafe.Pointer, bytes int, tiles unsafe.Pointer, count int, scalars unsafe.Pointer, values int, keep bool)

//go:noescape
func extremes16(costs unsafe.Pointer, bytes int, lows, highs unsafe.Pointer) (forbiddenBytes int)

//go:noescape
func extremes32(costs unsafe.Pointer, bytes int, lows, highs unsafe.Pointer) (forbiddenBytes int)
