package blackbox

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// readmeProgram surrounds the README's Go statements.
const readmeProgram = `package main

import (
	"context"
	"fmt"
	"log"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

func main() {
STATEMENTS}
`

// This installs the last commit, so it does not see uncommitted changes.
func TestAFreshInstallRunsTheREADMEsExamples(t *testing.T) {
	user := newcomer{clone: cloneCheckout(t), bin: t.TempDir()}
	readme := readFile(t, filepath.Join(user.clone, "README.md"))

	for _, block := range codeBlocks(t, readme, "sh") {
		for command := range strings.Lines(block) {
			if strings.HasPrefix(command, "go test") { // that is what runs now
				continue
			}
			output := user.run(t, user.clone, command)
			if stopped := output.Code == 4 && strings.Contains(command, "--timeout"); output.Code != 0 && !stopped {
				t.Fatalf("%s: %s", command, output)
			}
		}
	}
	mustContain(t, readFile(t, filepath.Join(user.clone, "run.html")), "<svg")
	if installed := user.succeed(t, user.clone, "command -v cecdpop"); filepath.Dir(installed) != user.bin {
		t.Fatalf("the examples ran %s, which they did not install", installed)
	}

	command, answer, _ := strings.Cut(codeBlocks(t, readme, "console")[0], "\n")
	mustContain(t, user.succeed(t, user.clone, strings.TrimPrefix(command, "$ ")), answer)
	solved := filepath.Join(user.clone, command[strings.LastIndex(command, " ")+1:])
	if shown := codeBlocks(t, readme, "yaml")[0]; shown != readFile(t, solved) {
		t.Errorf("the problem beside the answer is not %s:\n%s", solved, shown)
	}

	statements := codeBlocks(t, readme, "go")[0]
	module := filepath.Dir(writeFile(t, "main.go", strings.Replace(readmeProgram, "STATEMENTS", statements, 1)))
	user.succeed(t, module, `go mod init example.com/newcomer && go mod edit -replace "github.com/cecdpop/cecdpop=$CLONE" &&
		cp "$CLONE/go.sum" . && go install -mod=mod .`)
	_, want, _ := strings.Cut(statements, "// ")
	if got := user.succeed(t, user.clone, "newcomer"); got != want {
		t.Errorf("the Go example prints %q, and its comment says %q", got, want)
	}
}

func cloneCheckout(t *testing.T) string {
	t.Helper()
	for _, tool := range []string{"git", "sh"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	if _, err := os.Stat(harness.Repo(t, ".git")); err != nil {
		t.Skip("these sources are no git checkout")
	}
	clone := t.TempDir()
	harness.Launch(t, harness.CommandOf(t, "git", "clone", "--depth=1", "file://"+filepath.ToSlash(harness.Repo(t)), clone)).Exits(0)
	return clone
}

// codeBlocks returns the fenced blocks of a language, of which there must be some.
func codeBlocks(t *testing.T, page, language string) (blocks []string) {
	t.Helper()
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("the page has no block of %s", language)
	}
	return blocks
}

// newcomer has a fresh clone, and a directory of their own for what they install.
type newcomer struct{ clone, bin string }

func (n newcomer) run(t *testing.T, directory, script string) harness.Output {
	t.Helper()
	command := harness.CommandOf(t, "sh", "-c", script)
	command.Dir = directory
	command.Env = append(command.Env, "CLONE="+n.clone, "GOBIN="+n.bin, "GOWORK=off", "PATH="+n.bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	return harness.Launch(t, command).Wait()
}

func (n newcomer) succeed(t *testing.T, directory, script string) string {
	t.Helper()
	output := n.run(t, directory, script)
	if output.Code != 0 {
		t.Fatalf("%s: %s", script, output)
	}
	return output.Stdout
}
