package hugepage

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

func TestTheKernelHearsOfALargeBuffer(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil || refused {
		t.Skip("there are no transparent huge pages here")
	}
	buffer := Make(leastSize)
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	address, holdsBuffer := uintptr(unsafe.Pointer(&buffer[0])), false
	for line := range strings.Lines(string(mappings)) {
		var start, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &start, &end); err == nil {
			holdsBuffer = start <= address && address+leastSize <= end
		} else if holdsBuffer && strings.HasPrefix(line, "VmFlags:") && slices.Contains(strings.Fields(line), "hg") {
			return
		}
	}
	t.Error("no mapping with the flag hg holds the buffer")
}
