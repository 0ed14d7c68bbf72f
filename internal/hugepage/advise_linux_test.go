package hugepage

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"unsafe"
)

func TestTheKernelHearsOfALargeBuffer(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil || refused {
		t.Skip("there are no transparent huge pages here")
	}
	if !isAdvised(t, Make(leastSize)) {
		t.Error("no mapping with the flag hg holds the buffer")
	}
}

func TestTheHeapGrowsIntoPreparedMemory(t *testing.T) {
	if !worthPreparing() {
		t.Skip("the system does not give huge pages on advice alone")
	}
	PrepareHeap(64 << 20)
	var small [][]byte
	for range 32 << 10 {
		small = append(small, make([]byte, 1<<10))
	}
	if !isAdvised(t, small[len(small)-1]) {
		t.Error("small objects lie in memory without advice")
	}
	if isAdvised(t, make([]byte, 128<<20)[127<<20:]) {
		t.Error("memory beyond that size has advice")
	}
	runtime.KeepAlive(small)
}

func isAdvised(t *testing.T, buffer []byte) bool {
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	address, holdsBuffer := uintptr(unsafe.Pointer(&buffer[0])), false
	for line := range strings.Lines(string(mappings)) {
		var start, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &start, &end); err == nil {
			holdsBuffer = start <= address && address+uintptr(len(buffer)) <= end
		} else if holdsBuffer && strings.HasPrefix(line, "VmFlags:") {
			return slices.Contains(strings.Fields(line), "hg")
		}
	}
	return false
}

func TestALimitOnMappingsIsNotSpentOnPreparing(t *testing.T) {
	var before syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &before); err != nil || !worthPreparing() {
		t.Skip("the heap is not prepared here anyway")
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: 1 << 60, Max: before.Max}); err != nil {
		t.Fatal(err)
	}
	if worthPreparing() {
		t.Error("it would be")
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_AS, &before); err != nil {
		t.Fatal(err)
	}
}
