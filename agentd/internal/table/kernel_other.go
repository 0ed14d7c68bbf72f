//go:build !(amd64 || arm64) || purego

package table

func fold[T lane](out []T, tiles [][]T, scalars []T, largest T, keep bool) {
	foldPortable(out, tiles, scalars, largest, keep)
}

func extremes[T lane](costs []T) (lowest, highest T, forbidden int) { return extremesPortable(costs) }

func gatherQuickly[T lane, S cell]([]T, int, []S, []int32, int) bool { return false }
