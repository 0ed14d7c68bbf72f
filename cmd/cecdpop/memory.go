package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/cecdpop/cecdpop/agentd"
)

// runtimeAllowance is the memory that the Go runtime may keep beyond the budget for tables.
const runtimeAllowance = 50 << 20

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

// collectLessOften trades memory for time, within the limit that limitMemory set, unless GOGC says otherwise.
// The heap may grow to three times its live size, and by at least minGrowth, before the next collection.
func collectLessOften() {
	const minGrowth, smallestHeap = 64 << 20, 4 << 20
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(200, 100*minGrowth/max(live[0].Value.Uint64(), smallestHeap))))
	runtime.AddCleanup(new(*int), func(struct{}) { collectLessOften() }, struct{}{}) // runs after the next collection
}
