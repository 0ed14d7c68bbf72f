package checkout

import (
	"os"
	"syscall"
)

// PeakMemory returns the most resident memory, in bytes, that a finished process had. Linux starts a child's
// count at its parent's size, so the figure is never below that.
func PeakMemory(state *os.ProcessState) (bytes int64, known bool) {
	usage, known := state.SysUsage().(*syscall.Rusage)
	if !known {
		return 0, false
	}
	return int64(usage.Maxrss) << 10, true //nolint:unconvert // it has 32 bits on some machines
}
