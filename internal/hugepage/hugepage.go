// Package hugepage allocates large buffers so that writing them causes few page faults.
//
// A run whose tables fill a growing heap can spend more time on the first touch of each 4 KiB page than on its joins,
// above all in a virtual machine. Many Linux systems give huge pages only to memory that asks for them.
package hugepage

// leastSize keeps the system call away from runs with small tables, whose heap is too small to gain.
const leastSize = 128 << 10

// Make returns make([]byte, size). The garbage collector frees it as usual.
func Make(size int) []byte {
	buffer := make([]byte, size)
	if size >= leastSize {
		advise(buffer)
	}
	return buffer
}
