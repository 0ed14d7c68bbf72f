// Package compat checks this checkout against the last release, which it builds from the repository's history.
// The release is the only source of expected values: nothing here is recorded.
package compat

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const releasedCommit = "753dd11e6e8c4fe806b497201514b476c3b1caab"

const (
	exitInfeasible = 3
	exitStopped    = 4
)

var (
	namedAlgorithms = []string{"cec", "brc", "bfs", "dpop"}
	algorithms      = append([]string{"auto"}, namedAlgorithms...)
)

func TestMain(m *testing.M) { harness.Main(m) }

// version is one build of cecdpop, with the tree that it came from.
type version struct{ name, source, binary string }

var buildRelease = sync.OnceValues(func() (checkout.Commit, error) { return checkout.BuildCommit(releasedCommit) })

// versions returns the release and this checkout, and lets the test run in parallel.
func versions(t *testing.T) (old, current version) {
	t.Helper()
	t.Parallel()
	release, err := buildRelease()
	if errors.Is(err, checkout.ErrNoCommit) {
		t.Skipf("the release cannot be built; a shallow clone needs 'git fetch --unshallow': %v", err)
	}
	must(t, err)
	return version{"old", release.Source, release.Binary}, version{"new", harness.Repo(t), harness.Binary(t)}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (v version) start(t *testing.T, args ...string) *harness.Process {
	t.Helper()
	return harness.Launch(t, harness.CommandOf(t, v.binary, args...))
}

func (v version) run(t *testing.T, args ...string) harness.Output {
	t.Helper()
	return v.start(t, args...).Wait()
}

// print returns the standard output of a command that must succeed.
func (v version) print(t *testing.T, args ...string) string {
	t.Helper()
	return v.start(t, args...).Exits(0).Stdout
}

// generate returns the path of the problem that 'gen' makes of some arguments.
func (v version) generate(t *testing.T, args string) string {
	t.Helper()
	return writeFile(t, "problem.yaml", v.print(t, strings.Fields("gen "+args)...))
}

func (v version) example(name string) string { return filepath.Join(v.source, "examples", name) }

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return string(text)
}
