package table

// The dense kernel. Each function has a twin in AVX2 that gives the same bits for every input.
// Lengths are whole multiples of vectorBytes.

// foldMin sets out[i] to the lowest, over v, of scalars[v] plus the sum of tile[v*len(out)+i] over all tiles.
// Sums stick at the largest value, which means forbidden. With one scalar, out may be one of the tiles.
func foldMin[T lane](out []T, tiles [][]T, scalars []T) { fold(out, tiles, scalars, false) }

// foldLower is foldMin, but keeps what out holds where that is lower.
func foldLower[T lane](out []T, tiles [][]T, scalars []T) { fold(out, tiles, scalars, true) }

func foldPortable[T lane](out []T, tiles [][]T, scalars []T, keep bool) {
	const step = vectorBytes / 8
	for start := 0; start < len(out); start += step {
		var lowest, sum [step]T
		fill(lowest[:], ^T(0))
		if keep {
			copy(lowest[:], out[start:])
		}
		for value, scalar := range scalars {
			fill(sum[:], scalar)
			for _, tile := range tiles {
				for i, cost := range (*[step]T)(tile[value*len(out)+start:]) {
					sum[i] = saturatingAdd(sum[i], cost)
				}
			}
			for i := range lowest {
				lowest[i] = min(lowest[i], sum[i])
			}
		}
		copy(out[start:], lowest[:])
	}
}

func saturatingAdd[T lane](a, b T) T { return a + min(b, ^a) }

// extremesPortable returns the lowest and the highest allowed cost, and the number of forbidden cells.
func extremesPortable[T lane](costs []T) (lowest, highest T, forbidden int) {
	lowest = ^T(0)
	for _, cost := range costs {
		lowest = min(lowest, cost)
		highest = max(highest, cost+1) // forbidden wraps to zero
		if cost == ^T(0) {
			forbidden++
		}
	}
	return lowest, highest - 1, forbidden
}
