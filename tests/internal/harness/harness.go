// Package harness builds the cecdpop binary once for a test package, runs it, and finds the files that tests read.
package harness

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// hangLimit is far above any run in a test. It turns a hang into a failure that shows the output.
const hangLimit = 5 * time.Minute

var longerLife atomic.Int64

// AllowLonger adds to the time that the processes which start from now on may run. It is for a test that a flag makes long.
func AllowLonger(more time.Duration) { longerLife.Add(int64(more)) }

var buildDirectory string

// Main is the body of TestMain in a package that calls [Binary]. It removes the binary afterwards.
func Main(m *testing.M) {
	var err error
	buildDirectory, err = os.MkdirTemp("", "cecdpop-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(buildDirectory)
	os.Exit(code)
}

var build = sync.OnceValues(func() (string, error) {
	if buildDirectory == "" {
		return "", errors.New("TestMain must call harness.Main")
	}
	root, err := checkout.Root()
	if err != nil {
		return "", err
	}
	touchSources(root)
	return checkout.Build(buildDirectory)
})

// touchSources makes the test cache depend on the binary's sources: it only knows of files that a test looked at.
func touchSources(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && (entry.Name() == ".git" || path == filepath.Join(root, "tests")):
			return fs.SkipDir
		case !entry.IsDir():
			_, _ = os.Stat(path)
		}
		return nil
	})
}

// Binary returns the path of cecdpop, built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	binary, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return binary
}

// Repo returns the path of a file in the checkout.
func Repo(t testing.TB, path ...string) string {
	t.Helper()
	root, err := checkout.Root()
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Join(root, filepath.Join(path...))
}

// Shared returns the path of a file in the collection of problems beside the checkout, and skips the test without it.
func Shared(t testing.TB, path ...string) string {
	t.Helper()
	shared, err := checkout.Shared()
	if err != nil {
		t.Skip(err)
	}
	return filepath.Join(shared, filepath.Join(path...))
}

// Command returns a command for the binary that is killed when the test ends. It sees none of the user's NATS_ and MQTT_ variables.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return CommandOf(t, Binary(t), args...)
}

// CommandOf is [Command] for another program.
func CommandOf(t testing.TB, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit+time.Duration(longerLife.Load()))
	t.Cleanup(cancel)
	command := exec.CommandContext(ctx, program, args...)
	command.Env = checkout.Environment()
	return command
}

// Run runs the binary to its end.
func Run(t testing.TB, args ...string) Output {
	t.Helper()
	return Background(t, args...).Wait()
}

// Pipe is [Run] with text on standard input.
func Pipe(t testing.TB, stdin string, args ...string) Output {
	t.Helper()
	command := Command(t, args...)
	command.Stdin = strings.NewReader(stdin)
	return Launch(t, command).Wait()
}

// Start is [Launch] for a test that only waits for the output.
func Start(t testing.TB, command *exec.Cmd) (wait func() Output) {
	t.Helper()
	return Launch(t, command).Wait
}
