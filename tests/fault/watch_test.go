//go:build unix

package fault

import (
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func awaitOutput(t *testing.T, p *harness.Process, texts ...string) {
	t.Helper()
	for _, text := range texts {
		p.Stdout.Await(text)
	}
	if strings.Contains(p.Stdout.String(), "unreadable") || strings.Contains(p.Stdout.String(), "malformed") {
		t.Errorf("a message could not be read:\n%s", p.Stdout.String())
	}
}

func TestWatchShowsEveryPhaseOfOneRun(t *testing.T) {
	t.Parallel()
	d, path := deployOne(t), writeProblem(t, gen.Random{Variables: 7, Domain: 8, Density: 1})
	watcher := d.start(t, "watch", "a.b")
	watcher.Stderr.Await("Watching")
	d.run(t, "submit", path, "--run", "other")
	result := harness.Decode[agentd.Result](t, d.run(t, "submit", path, "--run", "a.b", "--algo", "cec", "--json"), 0)
	for phase, stats := range result.Stats.Phases {
		if stats.Messages > 0 {
			awaitOutput(t, watcher, ": "+phase+" #")
		}
	}
	awaitOutput(t, watcher, " a.b x1 => ", "chunk: bytes 0 to ", " a.b value x1: "+result.Assignment["x1"].String())
	watcher.Signal(syscall.SIGINT)
	output := watcher.Wait()
	if output.Code != 0 || strings.Contains(output.Stdout, " other ") || strings.Contains(output.Stdout, ": ack #") {
		t.Errorf("got %v", output)
	}
}

func TestDecodeKeepsAnyInputToOneSafeLine(t *testing.T) {
	for input, want := range map[string]string{"\x81\xa1v\x09": "unknown protocol version 9", "\xc1": "unreadable", `"on"`: `"on"`, "a\n\x1b[2J": "[2J"} {
		output := harness.Pipe(t, input, "decode")
		requireOutput(t, output, 0, want)
		if strings.Count(output.Stdout, "\n") != 1 || strings.Contains(output.Stdout, "\x1b") {
			t.Errorf("decode printed %q", output.Stdout)
		}
	}
}

func TestTheNATSToolSeesWorkersAndTranslatesMessages(t *testing.T) {
	t.Parallel()
	tool, err := exec.LookPath("nats")
	if err != nil {
		t.Skip("the nats tool is not installed")
	}
	d := deployOne(t)
	nats := func(args ...string) *harness.Process {
		return harness.Launch(t, harness.CommandOf(t, tool, append(args, "--no-context", "--server", d.servers[0].address)...))
	}
	harness.Eventually(t, "nats micro ls showed three workers", func() bool { // it stops listening after a moment
		return strings.Count(nats("micro", "ls", "--json").Wait().Stdout, `"name": "cecdpop"`) == 3
	})
	subscriber, path := nats("sub", "dcop.>", "--translate", harness.Binary(t)+" decode"), writeProblem(t, gen.Random{Variables: 2, Domain: 2, Density: 1})
	harness.Eventually(t, "the tool subscribed", func() bool {
		return strings.Contains(subscriber.Stdout.String()+subscriber.Stderr.String(), "Subscribing")
	})
	d.run(t, "submit", path)
	awaitOutput(t, subscriber, "hello #1 x", "util #", "ack #")
}
