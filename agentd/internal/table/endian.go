//go:build mips || mips64 || ppc64 || s390x

package table

// Cells are read in place, so a big-endian build would compute wrong answers. This stops it from compiling.
var _ = cecdpopNeedsALittleEndianMachine
