package blackbox

import (
	"bufio"
	"bytes"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// observer is a plain NATS subscriber on dcop.>.
type observer struct {
	t            *testing.T
	subscription *nats.Subscription
}

func observe(t *testing.T, url string) observer {
	t.Helper()
	conn, err := nats.Connect(url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	subscription, err := conn.SubscribeSync("dcop.>")
	if err == nil {
		err = conn.Flush()
	}
	if err != nil {
		t.Fatal(err)
	}
	return observer{t, subscription}
}

// nextPhase returns the phase of the next message between agents, whose body must be one plain msgpack map.
func (o observer) nextPhase() string {
	o.t.Helper()
	for {
		message, err := o.subscription.NextMsg(time.Minute)
		if err != nil {
			o.t.Fatal(err)
		}
		tokens := strings.Split(message.Subject, ".")
		if tokens[2] != "agent" {
			continue
		}
		var body map[string]any
		rest := bytes.NewReader(message.Data)
		if err := msgpack.NewDecoder(rest).Decode(&body); err != nil || rest.Len() > 0 || len(tokens) != 6 || body["phase"] != tokens[5] {
			o.t.Fatalf("%s: %v, with %d bytes left: %v", message.Subject, body, rest.Len(), err)
		}
		return tokens[5]
	}
}

// awaitAll reads until it has seen as many messages of each phase as a result counts.
func (o observer) awaitAll(result *agentd.Result) (seen map[string]int64) {
	o.t.Helper()
	seen = map[string]int64{}
	for name, phase := range result.Stats.Phases {
		for seen[name] < phase.Messages {
			seen[o.nextPhase()]++
		}
	}
	return seen
}

// listeningRun is cecdpop solve with an open server, waiting for its problem on standard input.
type listeningRun struct {
	observer
	command *exec.Cmd
	stdin   io.WriteCloser
	stdout  bytes.Buffer
	stderr  *bufio.Reader
}

func startListening(t *testing.T, flags ...string) *listeningRun {
	t.Helper()
	run := &listeningRun{command: harness.Command(t, append([]string{"solve", "-", "--json", "--listen", "127.0.0.1:0"}, flags...)...)}
	run.command.Stdout = &run.stdout
	stderr, err := run.command.StderrPipe()
	if err == nil {
		run.stdin, err = run.command.StdinPipe()
	}
	if err == nil {
		err = run.command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	run.stderr = bufio.NewReader(stderr)
	line, err := run.stderr.ReadString('\n')
	url, found := strings.CutPrefix(strings.TrimSpace(line), "Listening on ")
	if !found {
		t.Fatalf("got %q, %v", line, err)
	}
	run.observer = observe(t, url)
	return run
}

func (r *listeningRun) feed(path string) {
	r.t.Helper()
	if _, err := io.WriteString(r.stdin, readFile(r.t, path)); err != nil {
		r.t.Fatal(err)
	}
	_ = r.stdin.Close()
}

func (r *listeningRun) wait() harness.Output {
	stderr, _ := io.ReadAll(r.stderr)
	_ = r.command.Wait() // the exit code tells
	return harness.Output{Stdout: r.stdout.String(), Stderr: string(stderr), Code: r.command.ProcessState.ExitCode()}
}

func TestASubscriberSeesEveryPhase(t *testing.T) {
	run := startListening(t, "--algo", "cec")
	run.feed(generate(t, "random --variables 8 --domain 6 --density 0.4"))
	seen := run.awaitAll(decode(t, run.wait()))
	for _, phase := range codec.Phases() {
		if seen[phase] == 0 && !slices.Contains([]string{codec.PhaseOrder, codec.PhaseImprove, codec.PhaseShift, codec.PhaseSearch}, phase) {
			t.Errorf("no %s message among %v", phase, seen)
		}
	}
}

func TestAnOutsideServerCarriesEveryMessage(t *testing.T) {
	server, err := bus.StartServer(bus.ServerConfig{Listen: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	watcher := observe(t, server.URL())
	path := generate(t, "random --variables 7 --density 1 --hard 0") // its tables need several chunks
	result := solve(t, path, "--algo", "dpop", "--nats", server.URL())
	if seen := watcher.awaitAll(result); seen[codec.PhaseUtil] <= result.Stats.Phases[codec.PhaseUtil].Messages {
		t.Errorf("no table came in chunks: %v", seen)
	}
	if alone := solve(t, path); result.Status != agentd.Optimal || *result.Cost != *alone.Cost {
		t.Errorf("%s with cost %v, but %v on the embedded server", result.Status, result.Cost, alone.Cost)
	}
}
