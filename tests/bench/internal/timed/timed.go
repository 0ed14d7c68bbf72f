// Package timed measures programs as whole processes.
package timed

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// MemoryAllowance is how far cecdpop's peak may pass --max-memory.
const MemoryAllowance = 100 << 20

// Run is what one process took and printed. Its peak memory is never below the size of the process that measures.
type Run struct {
	Wall   float64 // in seconds
	Memory int64
	Output []byte
}

// Once runs a program to its end. The exit code with which cecdpop stops at a limit is no error.
func Once(program string, args ...string) (Run, error) {
	const exitStoppedByLimit = 4
	var stdout, stderr bytes.Buffer
	command := exec.Command(program, args...)
	command.Stdout, command.Stderr, command.Env = &stdout, &stderr, checkout.Environment()
	start := time.Now()
	err := command.Run()
	seconds := time.Since(start).Seconds()
	if err != nil && command.ProcessState.ExitCode() != exitStoppedByLimit {
		return Run{}, fmt.Errorf("%s: %w: %.500s", filepath.Base(program), err, &stderr)
	}
	memory, _ := checkout.PeakMemory(command.ProcessState)
	return Run{seconds, memory, stdout.Bytes()}, nil
}
