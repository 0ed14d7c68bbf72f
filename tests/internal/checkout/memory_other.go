//go:build !linux

package checkout

import "os"

// PeakMemory is known on Linux only.
func PeakMemory(*os.ProcessState) (bytes int64, known bool) { return 0, false }
