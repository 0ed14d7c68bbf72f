package table

// The dense kernel is fold, extremes and the gathering of tiles. Each has a portable form, and a twin in AVX2 and in NEON
// that gives the same bits. Lengths are whole multiples of vectorBytes, and tiles start on a machine word.

// foldMin sets out[i] to the lowest, over v, of scalars[v] plus the sum of tile[v*len(out)+i] over all tiles.
// Sums stick at the largest value of T, which means forbidden. With one scalar, out may be one of the tiles.
// The caller promises that every cost and every sum is either forbidden or at most largest.
func foldMin[T lane](out []T, tiles [][]T, scalars []T, largest T) {
	fold(out, tiles, scalars, largest, false)
}

// foldLower is foldMin, but keeps what out holds where that is lower.
func foldLower[T lane](out []T, tiles [][]T, scalars []T, largest T) {
	fold(out, tiles, scalars, largest, true)
}

func saturatingAdd[T lane](a, b T) T { return a + min(b, ^a) }
