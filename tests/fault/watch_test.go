//go:build unix

package fault

import (
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop/gen"
	"github.com/cecdpop/cecdpop/tests/internal/checkout"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func (p *process) awaitOutput(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		eventually(t, p.Args[1]+" printed "+text, func() bool { return strings.Contains(p.stdout.String(), text) })
	}
	if strings.Contains(p.stdout.String(), "unreadable") || strings.Contains(p.stdout.String(), "malformed") {
		t.Errorf("a message could not be read:\n%s", p.stdout.String())
	}
}

func TestWatchShowsEveryPhaseOfOneRun(t *testing.T) {
	t.Parallel()
	d, path := deployOne(t), writeProblem(t, gen.Random{Variables: 7, Domain: 8, Density: 1})
	watcher := d.start(t, "watch", "a.b")
	watcher.await(t, "Watching")
	d.run(t, "submit", path, "--run", "other")
	result := decode[agentd.Result](t, d.run(t, "submit", path, "--run", "a.b", "--algo", "cec", "--json"), 0)
	for phase, stats := range result.Stats.Phases {
		if stats.Messages > 0 {
			watcher.awaitOutput(t, ": "+phase+" #")
		}
	}
	watcher.awaitOutput(t, " a.b x1 => ", "chunk: bytes 0 to ", " a.b value x1: "+result.Assignment["x1"].String())
	watcher.signal(t, syscall.SIGINT)
	if output := watcher.wait(); output.Code != 0 || strings.Contains(output.Stdout, " other ") || strings.Contains(output.Stdout, ": ack #") {
		t.Errorf("got %v", output)
	}
}

func TestDecodeKeepsAnyInputToOneSafeLine(t *testing.T) {
	for input, want := range map[string]string{"\x81\xa1v\x09": "unknown protocol version 9", "\xc1": "unreadable", `"on"`: `"on"`, "a\n\x1b[2J": "[2J"} {
		output := harness.Pipe(t, input, "decode")
		if requireOutput(t, output, 0, want); strings.Count(output.Stdout, "\n") != 1 || strings.Contains(output.Stdout, "\x1b") {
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
	nats := func(args ...string) *process {
		command := exec.Command(tool, append(args, "--no-context", "--server", d.servers[0].address)...)
		command.Env = checkout.Environment()
		return startCommand(t, command)
	}
	eventually(t, "nats micro ls showed three workers", func() bool { // it stops listening after a moment
		return strings.Count(nats("micro", "ls", "--json").wait().Stdout, `"name": "cecdpop"`) == 3
	})
	subscriber, path := nats("sub", "dcop.>", "--translate", harness.Binary(t)+" decode"), writeProblem(t, gen.Random{Variables: 2, Domain: 2, Density: 1})
	eventually(t, "the tool subscribed", func() bool {
		return strings.Contains(subscriber.stdout.String()+subscriber.stderr.String(), "Subscribing")
	})
	d.run(t, "submit", path)
	subscriber.awaitOutput(t, "hello #1 x", "util #", "ack #")
}
