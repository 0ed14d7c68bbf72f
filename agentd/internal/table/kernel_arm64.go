//go:build !purego

package table

const (
	registerBytes = 16
	hasVectors    = true // Go itself needs NEON on arm64
)
