// Package harness builds the cecdpop binary once for a test package, runs it, and finds the files that tests read.
package harness

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

// hangLimit is far above any run in a test. It turns a hang into a failure that shows the output.
const hangLimit = 5 * time.Minute

var buildDirectory string

// Main is the body of TestMain in a package that calls [Binary]. It removes the binary afterwards.
func Main(m *testing.M) {
	var err error
	if buildDirectory, err = os.MkdirTemp("", "cecdpop-test-"); err != nil {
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

// Command returns a command for the binary that is killed when the test ends. It sees none of the user's NATS_ variables.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	binary := Binary(t)
	ctx, cancel := context.WithTimeout(t.Context(), hangLimit)
	t.Cleanup(cancel)
	command := exec.CommandContext(ctx, binary, args...)
	command.Env = checkout.Environment()
	return command
}

// Output is what a finished process left.
type Output struct {
	Stdout, Stderr string
	Code           int
}

func (o Output) String() string {
	return fmt.Sprintf("exit code %d\nstdout: %.2000s\nstderr: %.2000s", o.Code, cmp.Or(o.Stdout, "(nothing)"), cmp.Or(o.Stderr, "(nothing)"))
}

// Run runs the binary to its end.
func Run(t testing.TB, args ...string) Output {
	t.Helper()
	return Start(t, Command(t, args...))()
}

// Pipe is [Run] with text on standard input.
func Pipe(t testing.TB, stdin string, args ...string) Output {
	t.Helper()
	command := Command(t, args...)
	command.Stdin = strings.NewReader(stdin)
	return Start(t, command)()
}

// Start starts a command, and returns the function that waits for its output.
func Start(t testing.TB, command *exec.Cmd) (wait func() Output) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	return func() Output {
		t.Helper()
		if err := command.Wait(); command.ProcessState == nil {
			t.Fatal(err)
		}
		return Output{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
	}
}
