// Package devices tests agents, sensors and actuators as separate processes and clients of a real server.
package devices

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// patience turns a hang into a failure. No test waits this long when all is well.
const patience = time.Minute

func receive[T any](t testing.TB, from <-chan T, what string) T {
	t.Helper()
	select {
	case value, open := <-from:
		if !open {
			t.Fatalf("%s will never come", what)
		}
		return value
	case <-time.After(patience):
		t.Fatalf("%s did not come", what)
		panic("unreachable")
	}
}

// process is a running program whose output is read line by line. Its standard error is logged if the test fails.
type process struct {
	t              testing.TB
	command        *exec.Cmd
	stdout, stderr chan string
	// wait returns the exit code and all of standard error.
	wait func() (int, string)
}

func start(t testing.TB, args ...string) *process {
	return startCommand(t, harness.Command(t, args...))
}

func startCommand(t testing.TB, command *exec.Cmd) *process {
	t.Helper()
	const keptLines = 4096
	p := &process{t: t, command: command, stdout: make(chan string, keptLines), stderr: make(chan string, keptLines)}
	stdout, outErr := command.StdoutPipe()
	stderr, errErr := command.StderrPipe()
	must(t, outErr, errErr, command.Start())
	var reading sync.WaitGroup
	var log strings.Builder
	reading.Go(func() { readLines(stdout, p.stdout) })
	reading.Go(func() { readLines(io.TeeReader(stderr, &log), p.stderr) })
	p.wait = sync.OnceValues(func() (int, string) {
		reading.Wait()
		_ = command.Wait() // the exit code says it all
		return command.ProcessState.ExitCode(), log.String()
	})
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%s:\n%s", strings.Join(command.Args[1:], " "), log.String())
		}
	})
	return p
}

func readLines(from io.Reader, lines chan<- string) {
	defer close(lines)
	for scanner := bufio.NewScanner(from); scanner.Scan(); {
		select {
		case lines <- scanner.Text():
		default: // nobody reads them
		}
	}
}

func must(t testing.TB, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func (p *process) kill() {
	_ = p.command.Process.Kill() // it may have ended already
	p.wait()
}

// says waits for a line on standard error, and returns the pattern's last group.
func (p *process) says(pattern string) string {
	p.t.Helper()
	for matcher := regexp.MustCompile(pattern); ; {
		if match := matcher.FindStringSubmatch(receive(p.t, p.stderr, "a line with "+pattern)); match != nil {
			return match[len(match)-1]
		}
	}
}

// result waits for the next line of a process that was given --json.
func (p *process) result() (result agentd.Result) {
	p.t.Helper()
	must(p.t, json.Unmarshal([]byte(receive(p.t, p.stdout, "a result")), &result))
	return result
}

// resultAt skips results until one has a reading.
func (p *process) resultAt(sensor, reading string) agentd.Result {
	p.t.Helper()
	for {
		if result := p.result(); result.Readings[sensor].String() == reading {
			return result
		}
	}
}

func (p *process) exits(code int, words ...string) {
	p.t.Helper()
	got, stderr := p.wait()
	if got != code {
		p.t.Fatalf("exit code %d, want %d: %s", got, code, stderr)
	}
	for _, word := range words {
		if !strings.Contains(stderr, word) {
			p.t.Fatalf("standard error lacks %q: %s", word, stderr)
		}
	}
}

// network is a 'cecdpop server' on loopback.
type network struct {
	t             testing.TB
	server        *process
	address, mqtt string
}

func newNetwork(t testing.TB, flags ...string) *network {
	t.Helper()
	n := &network{t: t}
	n.server = start(t, append([]string{"server", "--listen", "127.0.0.1:0", "--mqtt", "127.0.0.1:0", "--store", t.TempDir()}, flags...)...)
	n.mqtt = n.server.says(`mqtt://(127\.0\.0\.1:\d+)`)
	n.address = n.server.says(`server ready.*nats://(127\.0\.0\.1:\d+)`)
	return n
}

// run starts a command in the run "home". Later flags take the place of earlier ones.
func (n *network) run(command, file string, flags ...string) *process {
	return start(n.t, append([]string{command, file, "--nats", n.address, "--run", "home", "--json"}, flags...)...)
}

func (n *network) connect(options ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(n.address, options...)
	must(n.t, err)
	n.t.Cleanup(conn.Close)
	return conn
}

func subscribe(t testing.TB, conn *nats.Conn, subject string) <-chan *nats.Msg {
	messages := make(chan *nats.Msg, 1<<14)
	_, err := conn.ChanSubscribe(subject, messages)
	must(t, err, conn.Flush())
	return messages
}

func publish(t testing.TB, conn *nats.Conn, sensor string, readings ...string) {
	for _, reading := range readings {
		must(t, conn.Publish("dcop.home.sensor."+sensor, []byte(reading)))
	}
	must(t, conn.Flush())
}

func home(t testing.TB) string { return harness.Repo(t, "examples", "smart-home.yaml") }

// split returns the path of each agent's part.
func split(t testing.TB, file string) map[string]string {
	t.Helper()
	directory := t.TempDir()
	if output := harness.Run(t, "split", file, "--out", directory); output.Code != 0 {
		t.Fatal(output)
	}
	entries, err := os.ReadDir(directory)
	must(t, err)
	parts := map[string]string{}
	for _, entry := range entries {
		parts[strings.TrimSuffix(entry.Name(), ".yaml")] = filepath.Join(directory, entry.Name())
	}
	return parts
}

// edited returns a copy of a file in which a pattern is replaced.
func edited(t testing.TB, path, pattern, replacement string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	changed := regexp.MustCompile(pattern).ReplaceAllString(string(text), replacement)
	if changed == string(text) {
		t.Fatalf("%s has no %s:\n%s", path, pattern, text)
	}
	path = filepath.Join(t.TempDir(), filepath.Base(path))
	must(t, os.WriteFile(path, []byte(changed), 0o600))
	return path
}

// summary writes a result as in "optimal 1 blind=half ceiling=0", with the named variables only.
func summary(result agentd.Result, variables ...string) string {
	text := string(result.Status)
	if result.Cost != nil {
		text += " " + result.Cost.String()
	}
	for _, name := range variables {
		if value, decided := result.Assignment[name]; decided {
			text += fmt.Sprintf(" %s=%s", name, value)
		}
	}
	return text
}

func requireEqual[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %v, want %v", got, want)
	}
}
