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

// ballast is never touched, so it takes no memory. Without it, a small heap would need a high percentage of growth, which
// would still be in force when a few large tables are live: a busy process can change it only a collection later.
var ballast []byte

const ballastSize = 32 << 20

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
	const leastHeap, heapPerByte, largestFile = 256 << 20, 100, 256 << 20
	if os.Getenv("GOGC") != "" {
		return
	}
	expected := int64(leastHeap)
	for _, path := range paths {
		if file, err := os.Stat(path); err == nil { // its reader will report any fault
			expected += heapPerByte * min(file.Size(), largestFile)
		}
	}
	limit := debug.SetMemoryLimit(-1)
	debug.SetGCPercent(-1) // or the ballast would set off a collection of its own; collectLessOften ends this
	if ballast == nil {
		ballast = make([]byte, ballastSize)
	}
	debug.SetMemoryLimit(min(limit, math.MaxInt64-ballastSize) + ballastSize)
	hugepage.PrepareHeap(min(expected, limit/4*3)) // near the limit, the collector would never rest
	collectLessOften()
}

// collectLessOften lets a small heap grow to three times its live size before the next collection, and a large one by two thirds.
// One that is mostly tables grows by half: they hold no pointers, so collecting costs less than touching new memory.
func collectLessOften() {
	const leastGrowth, ampleGrowth = 64 << 20, 320 << 20
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(sample)
	live := max(sample[0].Value.Uint64(), ballastSize) - ballastSize
	dear := min(live, 4*sample[1].Value.Uint64())
	debug.SetGCPercent(int(100 * max(leastGrowth, min(2*dear, ampleGrowth), dear/3*2, live/2) / (live + ballastSize)))
	runtime.AddCleanup(new(*int), func(struct{}) { collectLessOften() }, struct{}{}) // runs after the next collection
}
