// Package fault tests servers, workers and submitted runs as real processes, with and without faults.
//
// The quick set runs by default. For a seeded sweep:
//
//	go test ./tests/fault -run TestSweep -v -timeout 1h -faults 200
package fault
