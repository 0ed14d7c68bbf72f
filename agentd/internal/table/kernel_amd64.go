//go:build !purego

package table

import "golang.org/x/sys/cpu"

const registerBytes = 32

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT
