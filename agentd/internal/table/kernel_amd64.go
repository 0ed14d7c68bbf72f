//go:build !purego

package table

import (
	"slices"
	"unsafe"

	"golang.org/x/sys/cpu"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

func fold[T lane](out []T, tiles [][]T, scalars []T, keep bool) {
	if !hasAVX2 {
		foldPortable(out, tiles, scalars, keep)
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
	if !hasAVX2 || sizeOf[T]() == 8 {
		return extremesPortable(costs)
	}
	var lows, highs [16]T
	lanes, bytes := 32/sizeOf[T](), len(costs)*sizeOf[T]()
	if sizeOf[T]() == 2 {
		forbidden = extremes16(unsafe.Pointer(&costs[0]), bytes, unsafe.Pointer(&lows), unsafe.Pointer(&highs))
	} else {
		forbidden = extremes32(unsafe.Pointer(&costs[0]), bytes, unsafe.Pointer(&lows), unsafe.Pointer(&highs))
	}
	return slices.Min(lows[:lanes]), slices.Max(highs[:lanes]) - 1, forbidden / sizeOf[T]()
}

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
