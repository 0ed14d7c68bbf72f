package blackbox

import (
	"flag"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/expected"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

var slow = flag.Bool("slow", false, "also solve the largest shared files, give wide ones a minute, and cross-compile")

// slowFiles take a second or more each.
var slowFiles = map[string]bool{
	"cases/toulbar2/spot5-505.wcsp": true,
	"bench/ktree-200-w7-d8.wcsp":    true,
}

func sharedFiles(t *testing.T, class string) (files []expected.File) {
	all, err := expected.Load(harness.Shared(t))
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range all {
		if file.Class == class {
			files = append(files, file)
		}
	}
	if len(files) == 0 {
		t.Fatalf("no file has the class %q", class)
	}
	return files
}

// solveTruly fails if the result is false in any way.
func solveTruly(t *testing.T, file expected.File, flags ...string) *agentd.Result {
	t.Helper()
	result := solve(t, append(flags, file.Path)...)
	if err := file.Check(result); err != nil {
		t.Fatal(err)
	}
	if result.Cost != nil {
		checkPrice(t, file.Path, result)
	}
	return result
}

func prove(t *testing.T, file expected.File, flags ...string) {
	t.Helper()
	if result := solveTruly(t, file, flags...); result.Status != agentd.Optimal && result.Status != agentd.Infeasible {
		t.Errorf("%s: %s", result.Status, result.Reason)
	}
}

func TestEveryAlgorithmProvesTheSmallFiles(t *testing.T) {
	for _, file := range sharedFiles(t, expected.All) {
		for _, algorithm := range agentd.Algorithms() {
			t.Run(file.Name+"/"+string(algorithm), func(t *testing.T) {
				t.Parallel()
				prove(t, file, "--algo", string(algorithm))
			})
		}
	}
}

func TestTheDefaultProvesTheLargeFiles(t *testing.T) {
	for _, file := range sharedFiles(t, expected.Auto) {
		t.Run(file.Name, func(t *testing.T) {
			if slowFiles[file.Name] && !*slow {
				t.Skip("needs -slow")
			}
			prove(t, file)
		})
	}
}

func TestTheNamedAlgorithmsAreNeverWrongOnTheLargeFiles(t *testing.T) {
	if !*slow {
		t.Skip("needs -slow")
	}
	for _, file := range sharedFiles(t, expected.Auto) {
		for _, algorithm := range agentd.Algorithms()[1:] {
			t.Run(file.Name+"/"+string(algorithm), func(t *testing.T) {
				solveTruly(t, file, "--algo", string(algorithm), "--timeout", "3s", "--max-memory", "512MiB")
			})
		}
	}
}

// Only with -slow must there be an assignment: on a busy machine a second may not be enough for one.
func TestWideFilesGetATrueBound(t *testing.T) {
	timeout := "1s"
	if *slow {
		timeout = "60s"
	}
	for _, file := range sharedFiles(t, expected.Wide) {
		t.Run(file.Name, func(t *testing.T) {
			result := solveTruly(t, file, "--timeout", timeout, "--max-memory", "1GiB")
			if *slow && result.Cost == nil {
				t.Errorf("there is no assignment: %s", result.Reason)
			}
			t.Log(result.Status, result.Cost, result.Bound, result.Seconds)
		})
	}
}
