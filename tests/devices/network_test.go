// Package devices tests agents, sensors and actuators as separate processes and clients of a real server.
package devices

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func receive[T any](t testing.TB, from <-chan T, what string) T {
	t.Helper()
	select {
	case value, open := <-from:
		if !open {
			t.Fatalf("%s will never come", what)
		}
		return value
	case <-time.After(harness.Patience):
		t.Fatalf("%s did not come", what)
		panic("unreachable")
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

// nextResult waits for the next line of a process that was given --json.
func nextResult(p *harness.Process) agentd.Result { return harness.NextJSON[agentd.Result](p) }

// resultAt skips results until one has a reading.
func resultAt(p *harness.Process, sensor, reading string) agentd.Result {
	for {
		result := nextResult(p)
		if result.Readings[sensor].String() == reading {
			return result
		}
	}
}

// network is a 'cecdpop server' on loopback.
type network struct {
	t             testing.TB
	server        *harness.Process
	address, mqtt string
}

func newNetwork(t testing.TB, flags ...string) *network {
	t.Helper()
	n := &network{t: t}
	n.server = harness.Background(t, append([]string{"server", "--listen", "127.0.0.1:0", "--mqtt", "127.0.0.1:0", "--store", t.TempDir()}, flags...)...)
	n.mqtt = n.server.Stderr.NextMatch(`mqtt://(127\.0\.0\.1:\d+)`)
	n.address = n.server.Stderr.NextMatch(`server ready.*nats://(127\.0\.0\.1:\d+)`)
	return n
}

// run starts a command in the run "home". Later flags take the place of earlier ones.
func (n *network) run(command, file string, flags ...string) *harness.Process {
	return harness.Background(n.t, append([]string{command, file, "--nats", n.address, "--run", "home", "--json"}, flags...)...)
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
	must(t, conn.FlushTimeout(harness.Patience))
}

func home(t testing.TB) string { return harness.Repo(t, "examples", "smart-home.yaml") }

// split returns the path of each agent's part.
func split(t testing.TB, file string) map[string]string {
	t.Helper()
	directory := t.TempDir()
	harness.Background(t, "split", file, "--out", directory).Exits(0)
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
