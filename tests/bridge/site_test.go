// Package bridge tests 'cecdpop bridge' between a real Mosquitto and a run, all as separate processes on loopback.
package bridge

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func requireEqual(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func writeFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// tool starts one of Mosquitto's programs.
func tool(t *testing.T, name string, args ...string) *harness.Process {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		path, err = exec.LookPath("/usr/sbin/" + name)
	}
	if err != nil {
		t.Skipf("%s is not installed; .ci/run gets it from Debian's packages mosquitto and mosquitto-clients", name)
	}
	return harness.Launch(t, harness.CommandOf(t, path, args...))
}

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	_, port, err := net.SplitHostPort(listener.Addr().String())
	must(t, err, listener.Close())
	return port
}

// broker is a Mosquitto that keeps nothing when it stops. Devices use its open port.
type broker struct {
	*harness.Process
	t *testing.T
	// guarded is the port of a second listener, if it has settings.
	port, guarded, config string
}

func newBroker(t *testing.T, guardedSettings string) *broker {
	b := &broker{t: t}
	for b.Process == nil || b.Exited() { // another test may take a port first
		b.port, b.guarded = freePort(t), freePort(t)
		// As root it would change to a user who cannot read the test's files.
		text := fmt.Sprintf("user root\nper_listener_settings true\nlog_type all\nlistener %s 127.0.0.1\nallow_anonymous true\n", b.port)
		if guardedSettings != "" {
			text += fmt.Sprintf("listener %s 127.0.0.1\n%s\n", b.guarded, guardedSettings)
		}
		b.config = writeFile(t, "mosquitto.conf", text)
		b.start()
	}
	return b
}

func (b *broker) start() {
	b.Process = tool(b.t, "mosquitto", "-c", b.config)
	if b.Stderr.NextMatch(` running$|Address already in use`) != " running" {
		b.Wait()
	}
}

func (b *broker) publish(topic, payload string, flags ...string) {
	b.t.Helper()
	tool(b.t, "mosquitto_pub", append([]string{"-h", "127.0.0.1", "-p", b.port, "-q", "1", "-t", topic, "-m", payload}, flags...)...).Exits(0)
}

// subscribe returns the payloads of a topic as lines, once the broker has the subscription.
func (b *broker) subscribe(topic string) *harness.Stream {
	b.t.Helper()
	id := "device-" + freePort(b.t)
	device := tool(b.t, "mosquitto_sub", "-h", "127.0.0.1", "-p", b.port, "-i", id, "-t", topic)
	b.Stderr.Await("Sending SUBACK to " + id)
	return device.Stdout
}

// site is a broker and a NATS server for the run "home".
type site struct {
	t       *testing.T
	broker  *broker
	server  *harness.Process
	address string
}

func newSite(t *testing.T, guardedSettings string, serverFlags ...string) *site {
	t.Parallel()
	s := &site{t: t, broker: newBroker(t, guardedSettings), address: "127.0.0.1:0"}
	s.startServer(serverFlags...)
	return s
}

func (s *site) startServer(flags ...string) {
	s.server = harness.Background(s.t, append([]string{"server", "--listen", s.address, "--store", s.t.TempDir()}, flags...)...)
	s.address = s.server.Stderr.NextMatch(`server ready.*nats://(127\.0\.0\.1:\d+)`)
}

func (s *site) command(args ...string) *exec.Cmd {
	return harness.Command(s.t, append(args, "--nats", s.address, "--run", "home")...)
}

func (s *site) follow(command, file string, flags ...string) *harness.Process {
	return harness.Launch(s.t, s.command(append([]string{command, file, "--follow", "--json"}, flags...)...))
}

// bridge starts one on the broker's open port, and waits until it is connected.
func (s *site) bridge(mapping string, flags ...string) *harness.Process {
	bridge := harness.Launch(s.t, s.command(append([]string{"bridge", mapping, "--mqtt", "127.0.0.1:" + s.broker.port, "--log-level", "debug"}, flags...)...))
	bridge.Stderr.NextMatch("connected to the broker")
	return bridge
}

func home(t *testing.T) string { return harness.Repo(t, "examples", "smart-home.yaml") }

// homeMapping has devices of each kind. The blind is half open at first, closed for a film, and open in a storm.
func homeMapping(t *testing.T) string {
	return writeFile(t, "home-mqtt.yaml", `
sensors:
  daylight: {topic: zigbee2mqtt/roof, field: illuminance, scale: 0.001}
  wind: {topic: zigbee2mqtt/roof, field: alarm.wind, values: {ON: storm, OFF: calm}}
  activity: homeassistant/input_select/activity/state
variables:
  blind: {topic: zigbee2mqtt/blind/set, payload: '{"state": {{value}}}', values: {open: OPEN, closed: CLOSE}, retain: true}
  ceiling: {topic: cmnd/ceiling/Dimmer, values: {1: 25, 2: 50, 3: 75, 4: 100}}
status: home/status
`)
}

const activity, blind, ceiling = "homeassistant/input_select/activity/state", "zigbee2mqtt/blind/set", "cmnd/ceiling/Dimmer"

// awaitReadings skips a run's results until one has some readings, as in "wind:storm".
func awaitReadings(run *harness.Process, readings string) agentd.Result {
	for {
		result := harness.NextJSON[agentd.Result](run)
		if strings.Contains(fmt.Sprint(result.Readings), readings) {
			return result
		}
	}
}

func split(t *testing.T, file string) []string {
	directory := t.TempDir()
	harness.Background(t, "split", file, "--out", directory).Exits(0)
	parts, err := filepath.Glob(filepath.Join(directory, "*.yaml"))
	must(t, err)
	return parts
}
