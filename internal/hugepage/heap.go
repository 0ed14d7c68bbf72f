package hugepage

import (
	"runtime"
	"runtime/debug"
)

// PrepareHeap asks for huge pages for so many bytes of Go's heap. It is for the start of a program, not for a library.
//
// The runtime has no such setting, and maps each step of the heap anew, which drops any advice. So this makes it map the
// steps early, as buffers that are never touched, and has these collected.
func PrepareHeap(size int64) {
	const piece = 8 << 20 // the runtime clears all of a buffer that begins in used memory
	if !worthPreparing() {
		return
	}
	percent := debug.SetGCPercent(-1)
	for range size / piece {
		Make(piece)
	}
	runtime.GC()
	debug.SetGCPercent(percent)
}
