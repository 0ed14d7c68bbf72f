package hugepage

import (
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"unsafe"
)

// heapStep is the aligned unit by which Go's heap grows, so the steps around a buffer hold nothing but heap.
const heapStep = 4 << 20

// refused is the Go runtime's own switch against huge pages, which the advice would override.
var refused = slices.Contains(strings.Split(os.Getenv("GODEBUG"), ","), "disablethp=1")

// advise asks for huge pages around a buffer. Go has not yet touched one that is new to the heap.
func advise(buffer []byte) {
	if refused {
		return
	}
	address := uintptr(unsafe.Pointer(unsafe.SliceData(buffer)))
	start, end := address&^(heapStep-1), (address+uintptr(len(buffer))+heapStep-1)&^(heapStep-1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, end-start, syscall.MADV_HUGEPAGE) // a kernel without them refuses
}

// worthPreparing reports whether the system gives huge pages only to memory that asks for them, and sets no limit on
// memory that is mapped and never touched.
func worthPreparing() bool {
	const strict = "2\n"
	for _, resource := range []int{syscall.RLIMIT_AS, syscall.RLIMIT_DATA} {
		var limit syscall.Rlimit
		if err := syscall.Getrlimit(resource, &limit); err != nil || limit.Cur != math.MaxUint64 {
			return false
		}
	}
	setting, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled") // a kernel without them has none
	overcommit, _ := os.ReadFile("/proc/sys/vm/overcommit_memory")
	return !refused && strings.Contains(string(setting), "[madvise]") && string(overcommit) != strict
}
