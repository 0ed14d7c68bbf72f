package devices

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// followers starts the home under --follow, in one process or as one for each agent, and waits for the first result.
func (n *network) followers(separate bool) map[string]*process {
	processes := map[string]*process{}
	if separate {
		for name, part := range split(n.t, home(n.t)) {
			processes[name] = n.run("agent", part, "--follow")
		}
	} else {
		processes["blind"] = n.run("solve", home(n.t), "--follow")
	}
	for _, p := range processes {
		requireEqual(n.t, summary(p.result()), "optimal 1")
	}
	ask(n.t, n.connect(), "blind") // its first values have reached the server once it answers
	return processes
}

func inBothForms(t *testing.T, test func(t *testing.T, n *network, blind *process)) {
	for name, separate := range map[string]bool{"solve": false, "agents": true} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			test(t, n, n.followers(separate)["blind"])
		})
	}
}

func ask(t testing.TB, conn *nats.Conn, variable string) string {
	t.Helper()
	reply, err := conn.Request("dcop.home.get."+variable, nil, patience)
	must(t, err)
	return string(reply.Data)
}

func TestTheNatsToolPublishesAReadingAndGetsTheValue(t *testing.T) {
	tool, err := exec.LookPath("nats")
	if err != nil {
		t.Skip("the nats tool is not installed")
	}
	n := newNetwork(t)
	hub := n.followers(false)["blind"]
	command := func(args ...string) *process {
		return startCommand(t, exec.CommandContext(t.Context(), tool, append([]string{"--no-context", "--server", n.address}, args...)...))
	}
	subscriber := command("sub", "dcop.home.value.blind", "--raw")
	for conn, heard := n.connect(), false; !heard; { // it says nothing when it has subscribed
		must(t, conn.Publish("dcop.home.get.blind", nil))
		select {
		case <-subscriber.stdout:
			heard = true
		case <-time.After(100 * time.Millisecond):
		}
	}
	command("pub", "dcop.home.sensor.activity", "film").exits(0)
	for receive(t, subscriber.stdout, "the new value") != `"closed"` {
		continue
	}
	hub.resultAt("activity", "film")
	requireEqual(t, receive(t, command("request", "dcop.home.get.blind", "", "--raw").stdout, "the reply"), `"closed"`)
}

func TestTheLastReadingOfABurstWins(t *testing.T) {
	inBothForms(t, func(t *testing.T, n *network, blind *process) {
		const burst = 20_000
		var readings []string
		for i := range burst {
			readings = append(readings, strconv.Itoa(1+i%4))
		}
		conn := n.connect()
		publish(t, conn, "daylight", append(readings, "0")...)
		results := 1
		for ; blind.result().Readings["daylight"].String() != "0"; results++ {
			continue
		}
		if results > burst/10 {
			t.Errorf("%d readings gave %d results", burst, results)
		}
		// An agent that is behind in the burst may bring back an earlier reading for a moment, but not for good.
		publish(t, conn, "activity", "read")
		for summary(blind.result(), "blind") != "optimal 10 blind=open" {
			continue
		}
	})
}

func TestBadReadingsAreReportedAndTheValuesStand(t *testing.T) {
	inBothForms(t, func(t *testing.T, n *network, blind *process) {
		conn := n.connect()
		values := subscribe(t, conn, "dcop.home.value.blind")
		publish(t, conn, "daylight", "9")
		blind.says(`ignored the reading "9" of "daylight": it is outside the domain \[0, 1, 2, 3, 4\]`)

		publish(t, conn, "activity", "film")
		requireEqual(t, summary(blind.result(), "blind"), "optimal 3.5 blind=closed")
		requireEqual(t, string(receive(t, values, "the value").Data), `"closed"`)

		publish(t, conn, "wind", "storm")
		if result := blind.result(); result.Status != agentd.Infeasible || !strings.Contains(result.Reason, "storm_safety") {
			t.Fatalf("the result is %s: %s", result.Status, result.Reason)
		}
		requireEqual(t, ask(t, conn, "blind"), `"closed"`)

		publish(t, conn, "activity", "away")
		requireEqual(t, summary(blind.result(), "blind"), "optimal 0 blind=open")
		requireEqual(t, string(receive(t, values, "the next value").Data), `"open"`)
		if runtime.GOOS != "windows" {
			must(t, blind.command.Process.Signal(os.Interrupt))
			blind.exits(0)
		}
	})
}

func TestAReplyGoesOnlyToAnInbox(t *testing.T) {
	n := newNetwork(t)
	n.followers(false)
	conn := n.connect()
	values := subscribe(t, conn, "dcop.home.value.*")
	must(t, conn.PublishRequest("dcop.home.get.blind", "dcop.home.value.ceiling", nil))
	requireEqual(t, receive(t, values, "the value").Subject, "dcop.home.value.blind")
}

func TestAFollowerThatRestartsLearnsTheReadings(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	agents, conn := n.followers(true), n.connect()
	publish(t, conn, "wind", "storm") // only the blind hears the wind
	requireEqual(t, summary(agents["blind"].result(), "blind"), "optimal 20 blind=open")
	agents["blind"].kill()
	publish(t, conn, "daylight", "2")
	agents["hall_lamp"].says("waiting for blind")

	// A wrong part is turned away, and takes nobody with it.
	n.run("agent", parts["blind"], "--follow", "--algo", "cec").exits(1, "disagree")
	agents["hall_lamp"].says("disagree.*the last values stand")

	result := n.run("agent", parts["blind"], "--follow").result()
	requireEqual(t, fmt.Sprint(summary(result, "blind"), " ", result.Readings), "optimal 0 blind=open map[activity:relax daylight:2 wind:storm]")
}

func TestFollowersOutlastTheirServer(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	agents := n.followers(true)
	n.server.kill()
	for _, agent := range agents {
		agent.says("waiting for the NATS server")
	}
	n = newNetwork(t, "--listen", n.address)
	for _, agent := range agents {
		agent.says("all agents are here")
	}
	publish(t, n.connect(), "activity", "film")
	requireEqual(t, summary(agents["floor_lamp"].result(), "floor_lamp"), "optimal 3.5 floor_lamp=1")
}

func TestTheLampInGoJoinsTheHome(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "lamp.exe")
	build := exec.Command("go", "build", "-o", binary, "./examples/lamp")
	build.Dir = harness.Repo(t)
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	n := newNetwork(t)
	command := exec.Command(binary)
	command.Env = []string{"NATS_URL=" + n.address}
	lamp, hub := startCommand(t, command), n.run("solve", home(t), "--follow", "--external", "hall_lamp")
	requireEqual(t, receive(t, lamp.stdout, "the first value"), "optimal map[hall_lamp:0]")
	hub.result()
	conn := n.connect()
	publish(t, conn, "daylight", "0")
	requireEqual(t, summary(hub.result(), "ceiling", "hall_lamp"), "optimal 5 ceiling=2 hall_lamp=2")
	requireEqual(t, receive(t, lamp.stdout, "the second value"), "optimal map[hall_lamp:2]")
}

func TestAnIdleAgentStaysUnder40MiB(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	n := newNetwork(t)
	blind, conn := n.followers(true)["blind"], n.connect()
	for i := range 200 {
		publish(t, conn, "daylight", strconv.Itoa(i%4))
		blind.resultAt("daylight", strconv.Itoa(i%4))
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", blind.command.Process.Pid))
	must(t, err)
	peak, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)[1]), 64)
	must(t, err)
	if t.Logf("the peak resident memory is %.1f MiB", peak/1024); peak >= 40*1024 {
		t.Fail()
	}
}

func TestASubmittedRunFollowsSensorsWithADevice(t *testing.T) {
	n, parts := newNetwork(t), split(t, home(t))
	start(t, "worker", "--nats", n.address)
	submitter, lamp := n.run("submit", home(t), "--follow", "--external", "hall_lamp"), n.run("agent", parts["hall_lamp"], "--follow")
	requireEqual(t, summary(submitter.result(), "hall_lamp"), "optimal 1 hall_lamp=0")
	conn := n.connect()
	publish(t, conn, "daylight", "dim")
	submitter.says(`ignored the reading "dim"`)
	publish(t, conn, "daylight", "0")
	requireEqual(t, summary(submitter.resultAt("daylight", "0"), "ceiling", "hall_lamp"), "optimal 5 ceiling=2 hall_lamp=2")
	requireEqual(t, summary(lamp.result(), "hall_lamp"), "optimal 1 hall_lamp=0")
	requireEqual(t, summary(lamp.result(), "hall_lamp"), "optimal 5 hall_lamp=2")
}
