package compat

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const module = "github.com/cecdpop/cecdpop"

func TestTheGoAPIHasNoIncompatibleChange(t *testing.T) {
	old, current := versions(t)
	apidiff := filepath.Join(t.TempDir(), "apidiff.exe") // Windows needs the ending, and the others do not mind
	runIn(t, harness.Repo(t, "tests", "tools", "apidiff"), "go", "build", "-o", apidiff, "golang.org/x/exp/cmd/apidiff")
	packages := exportedPackages(t, old)
	if !slices.Contains(packages, module+"/agentd") {
		t.Fatalf("the release's packages were not found, only %q", packages)
	}
	for _, path := range packages {
		t.Run(strings.TrimPrefix(path, module+"/"), func(t *testing.T) {
			released := filepath.Join(t.TempDir(), "api")
			runIn(t, old.source, apidiff, "-w", released, path)
			changes := runIn(t, current.source, apidiff, "-incompatible", released, path) // it exits with 0 either way
			if changes != "" {
				t.Errorf("incompatible changes:\n%s", changes)
			}
		})
	}
}

// exportedPackages lists what another module can import, without the tests.
func exportedPackages(t *testing.T, v version) []string {
	t.Helper()
	libraries := runIn(t, v.source, "go", "list", "-buildvcs=false", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")
	return slices.DeleteFunc(strings.Fields(libraries), func(path string) bool {
		return strings.Contains(path+"/", "/internal/") || strings.HasPrefix(path, module+"/tests/")
	})
}

func runIn(t *testing.T, directory, program string, args ...string) string {
	t.Helper()
	command := harness.CommandOf(t, program, args...)
	command.Dir = directory
	return harness.Launch(t, command).Exits(0).Stdout
}
