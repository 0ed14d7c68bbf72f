package main

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/internal/hugepage"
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

// tuneHeap trades memory for time, within the limit that limitMemory set, unless GOGC says otherwise. The paths are
// those of the problem, if it is known. Huge pages save a quarter of the time of a run with many agents.
func tuneHeap(paths ...string) {
	const leastHeap, heapPerByte = 256 << 20, 100
	if os.Getenv("GOGC") != "" {
		return
	}
	expected := int64(leastHeap)
	for _, path := range paths {
		if file, err := os.Stat(path); err == nil { // its reader will report any fault
			expected += heapPerByte * min(file.Size(), math.MaxInt32)
		}
	}
	hugepage.PrepareHeap(min(expected, debug.SetMemoryLimit(-1)/4*3)) // near the limit, the collector would never rest
	collectLessOften()
}

// collectLessOften lets a small heap grow to three times its live size before the next collection, and a large one to twice.
func collectLessOften() {
	const leastGrowth, ampleGrowth, smallestHeap = 64 << 20, 448 << 20, 4 << 20
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live := max(sample[0].Value.Uint64(), smallestHeap)
	debug.SetGCPercent(int(100 * max(leastGrowth, min(2*live, ampleGrowth), live) / live))
	runtime.AddCleanup(new(*int), func(struct{}) { collectLessOften() }, struct{}{}) // runs after the next collection
}
