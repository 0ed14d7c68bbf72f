package blackbox

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMistakesAreExplained(t *testing.T) {
	const failure, usage = 1, 2
	for _, c := range []struct {
		args string
		code int
		want string
	}{
		{"slove", usage, "solve"},
		{"solve", usage, "name a problem file"},
		{"solve FILE --fast", usage, "--fast"},
		{"solve FILE --algo adopt", usage, "auto, cec, dpop, bfs, brc"},
		{"solve FILE --timeout soon", usage, "30s"},
		{"solve FILE --timeout -1s", usage, "30s"},
		{"solve FILE --max-memory 0", usage, "512MiB"},
		{"solve FILE --max-memory 512", usage, "512MiB"},
		{"solve FILE --hard-at much", usage, "not a number"},
		{"solve FILE --gap -1", usage, "from 0 to 100"},
		{"solve FILE --gap NaN", usage, "from 0 to 100"},
		{"submit FILE --gap 101", usage, "from 0 to 100"},
		{"solve FILE --gap 5 --algo cec", usage, "--gap needs --algo auto"},
		{"solve FILE --gap 5 --algo mgm", usage, "mgm has no bound while it runs"},
		{"solve FILE --algo dsa --cycles 0", usage, "above zero"},
		{"submit FILE --gap 5 --algo bfs", usage, "--gap needs --algo auto"},
		{"agent FILE --run r --start s.json --algo dpop", usage, "--start needs --algo auto"},
		{"solve - --start -", usage, "standard input"},
		{"solve FILE --start missing.json", failure, "missing.json"},
		{"solve FILE --set door", usage, "NAME=VALUE"},
		{"solve FILE --report other.yaml", usage, ".html"},
		{"solve FILE --report nowhere/run.html", usage, "no directory nowhere"},
		{"solve FILE --follow", usage, "--run"},
		{"solve FILE --changes-only", usage, "need --follow"},
		{"agent FILE --run r --nearest door", usage, "need --follow"},
		{"solve FILE --switch-cost 1", usage, "need --follow"},
		{"agent FILE --run r --follow --grace 3s", usage, "--grace needs --on-missing hold"},
		{"agent FILE --run r --follow --on-missing skip", usage, "choose from wait, hold"},
		{"solve FILE --http 0", usage, "--http needs --follow"},
		{"solve FILE --listen 127.0.0.1:0 --nats 127.0.0.1:0", usage, "listen"},
		{"plan FILE --json --dot", usage, "dot"},
		{"gen", usage, "chargers, coloring, grid, ising, meetings, random, rlfa, scalefree, sensors, weighted-coloring"},
		{"gen sudoku", usage, "chargers, coloring, grid, ising, meetings, random, rlfa, scalefree, sensors, weighted-coloring"},
		{"gen random --density 2", usage, "from 0 to 1"},
		{"gen random --format csv", usage, "yaml, xcsp, wcsp"},
		{"completion csh", usage, "csh"},
		{"version now", usage, "now"},
		{"solve missing.yaml --json", failure, "missing.yaml"},
		{"solve FILE --root attic", failure, `--root: the root "attic"`},
		{"solve FILE --set door=open", failure, "--set door: "},
		{"solve FILE --external attic --run r --listen 127.0.0.1:0", failure, "--external: "},
		{"plan FILE --root attic", failure, `--root: the root "attic"`},
	} {
		output := harness.Run(t, strings.Fields(strings.Replace(c.args, "FILE", triangle, 1))...)
		if output.Code != c.code || output.Stdout != "" || !strings.Contains(output.Stderr, c.want) {
			t.Errorf("%s: want exit code %d and %q, got %s", c.args, c.code, c.want, output)
		}
	}
}

func TestTheCommandAddsItsFlagsToWhatTheReaderSays(t *testing.T) {
	unread := writeFile(t, "unread.yaml", readFile(t, triangle)+"\nexternal_variables: {door: {domain: [open, shut]}}\n")
	harness.Background(t, "solve", unread).Exits(1, `"door" has no initial_value; add one, or give --set door=VALUE`)
	harness.Background(t, "solve", triangle, "--hard-at", "1e9").Exits(0, "warning: --hard-at 1000000000 forbids nothing")
}

var listedCommand = regexp.MustCompile(`(?m)^  ([a-z]+) +[A-Z]`)

func TestEveryCommandHasAnExampleAndIsInTheManual(t *testing.T) {
	manual := readFile(t, harness.Repo(t, "docs", "cli.md"))
	commands := listedCommand.FindAllStringSubmatch(succeed(t, "--help"), -1)
	if len(commands) < 5 {
		t.Fatalf("found only %v", commands)
	}
	for _, command := range commands {
		if name := command[1]; name != "help" {
			_, examples, _ := strings.Cut(succeed(t, name, "--help"), "Examples:")
			mustContain(t, examples, "cecdpop "+name)
			mustContain(t, manual, "`cecdpop "+name)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	mustContain(t, succeed(t, "version"), strings.TrimSpace(succeed(t, "--version")), "go1.")
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		mustContain(t, succeed(t, "completion", shell), "__complete")
	}
	mustContain(t, succeed(t, "__complete", "solve", "--algo", ""), "auto\ncec\ndpop\nbfs\nbrc\n")
}

func TestCrossCompiling(t *testing.T) {
	if !*slow {
		t.Skip("needs -slow; .ci/run has a step of its own for this")
	}
	for _, platform := range []string{"linux/arm64", "linux/arm", "darwin/arm64", "darwin/amd64", "windows/amd64"} {
		system, architecture, _ := strings.Cut(platform, "/")
		build := exec.Command("go", "build", "-o", t.TempDir(), "./cmd/cecdpop")
		build.Dir, build.Env = harness.Repo(t), append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture)
		if output, err := build.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", platform, err, output)
		}
	}
}
