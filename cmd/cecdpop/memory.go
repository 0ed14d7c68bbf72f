package main

import (
	"os"
	"runtime/debug"

	"github.com/cecdpop/cecdpop/agentd"
)

// runtimeAllowance is the memory that the Go runtime may keep beyond the budget for tables.
const runtimeAllowance = 50 << 20

// heapFloor returns memory that is never touched, and so never resident, to be kept alive during a run. It spares
// a small heap the collections that it would otherwise have every few megabytes.
func heapFloor(budget int64) []byte { return make([]byte, min(64<<20, budget/16)) }

// limitMemory makes the garbage collector keep this process near a budget, unless GOMEMLIMIT says otherwise.
// It returns the budget in bytes, which is the default one if none was given.
func limitMemory(budget byteSize) int64 {
	bytes := int64(budget)
	if bytes == 0 {
		bytes = agentd.DefaultMaxMemory()
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(bytes + runtimeAllowance)
	}
	return bytes
}
