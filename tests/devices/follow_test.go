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

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// followers starts the home under --follow, in one process or as one for each agent, and waits for the first result.
func (n *network) followers(separate bool) map[string]*harness.Process {
	processes := map[string]*harness.Process{}
	if separate {
		for name, part := range split(n.t, home(n.t)) {
			processes[name] = n.run("agent", part, "--follow")
		}
	} else {
		processes["blind"] = n.run("solve", home(n.t), "--follow")
	}
	for _, p := range processes {
		requireEqual(n.t, summary(nextResult(p)), "optimal 1")
	}
	ask(n.t, n.connect(), "blind") // its first values have reached the server once it answers
	return processes
}

func inBothForms(t *testing.T, test func(t *testing.T, n *network, blind *harness.Process)) {
	for name, separate := range map[string]bool{"solve": false, "agents": true} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			test(t, n, n.followers(separate)["blind"])
		})
	}
}

func ask(t testing.TB, conn *nats.Conn, variable string) string {
	t.Helper()
	reply, err := conn.Request("dcop.home.get."+variable, nil, harness.Patience)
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
	command := func(args ...string) *harness.Process {
		return harness.Launch(t, harness.CommandOf(t, tool, append([]string{"--no-context", "--server", n.address}, args...)...))
	}
	subscriber := command("sub", "dcop.home.value.blind", "--raw")
	conn := n.connect()
	harness.Eventually(t, "the tool subscribed", func() bool { // it says nothing when it has
		must(t, conn.Publish("dcop.home.get.blind", nil))
		return subscriber.Stdout.String() != ""
	})
	command("pub", "dcop.home.sensor.activity", "film").Exits(0)
	subscriber.Stdout.NextMatch(`^"closed"$`)
	resultAt(hub, "activity", "film")
	requireEqual(t, command("request", "dcop.home.get.blind", "", "--raw").Stdout.Next(), `"closed"`)
}

func TestTheLastReadingOfABurstWins(t *testing.T) {
	inBothForms(t, func(t *testing.T, n *network, blind *harness.Process) {
		const burst = 20_000
		var readings []string
		for i := range burst {
			readings = append(readings, strconv.Itoa(1+i%4))
		}
		conn := n.connect()
		publish(t, conn, "daylight", append(readings, "0")...)
		results := 1
		for ; nextResult(blind).Readings["daylight"].String() != "0"; results++ {
			continue
		}
		if results > burst/10 {
			t.Errorf("%d readings gave %d results", burst, results)
		}
		// An agent that is behind in the burst may bring back an earlier reading for a moment, but not for good.
		publish(t, conn, "activity", "read")
		for summary(nextResult(blind), "blind") != "optimal 10 blind=open" {
			continue
		}
	})
}

func TestBadReadingsAreReportedAndTheValuesStand(t *testing.T) {
	inBothForms(t, func(t *testing.T, n *network, blind *harness.Process) {
		conn := n.connect()
		values := subscribe(t, conn, "dcop.home.value.blind")
		publish(t, conn, "daylight", "9")
		blind.Stderr.NextMatch(`ignored the reading "9" of "daylight": it is outside the domain \[0, 1, 2, 3, 4\]`)

		publish(t, conn, "activity", "film")
		requireEqual(t, summary(nextResult(blind), "blind"), "optimal 3.5 blind=closed")
		requireEqual(t, string(receive(t, values, "the value").Data), `"closed"`)

		publish(t, conn, "wind", "storm")
		result := nextResult(blind)
		if result.Status != agentd.Infeasible || !strings.Contains(result.Reason, "storm_safety") {
			t.Fatalf("the result is %s: %s", result.Status, result.Reason)
		}
		requireEqual(t, ask(t, conn, "blind"), `"closed"`)

		publish(t, conn, "activity", "away")
		requireEqual(t, summary(nextResult(blind), "blind"), "optimal 0 blind=open")
		requireEqual(t, string(receive(t, values, "the next value").Data), `"open"`)
		if runtime.GOOS != "windows" {
			blind.Signal(os.Interrupt)
			blind.Exits(0)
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
	requireEqual(t, summary(nextResult(agents["blind"]), "blind"), "optimal 20 blind=open")
	agents["blind"].Kill()
	publish(t, conn, "daylight", "2")
	agents["hall_lamp"].Stderr.NextMatch("waiting for blind")

	// A wrong part is turned away, and takes nobody with it.
	n.run("agent", parts["blind"], "--follow", "--algo", "cec").Exits(1, "disagree")
	agents["hall_lamp"].Stderr.NextMatch("disagree.*the last values stand")

	result := nextResult(n.run("agent", parts["blind"], "--follow"))
	requireEqual(t, fmt.Sprint(summary(result, "blind"), " ", result.Readings), "optimal 0 blind=open map[activity:relax daylight:2 wind:storm]")
}

func TestFollowersOutlastTheirServer(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	agents := n.followers(true)
	n.server.Kill()
	for _, agent := range agents {
		agent.Stderr.NextMatch("waiting for the NATS server")
	}
	n = newNetwork(t, "--listen", n.address)
	for _, agent := range agents {
		agent.Stderr.NextMatch("all agents are here")
	}
	publish(t, n.connect(), "activity", "film")
	requireEqual(t, summary(nextResult(agents["floor_lamp"]), "floor_lamp"), "optimal 3.5 floor_lamp=1")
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
	lamp, hub := harness.Launch(t, command), n.run("solve", home(t), "--follow", "--external", "hall_lamp")
	requireEqual(t, lamp.Stdout.Next(), "optimal map[hall_lamp:0]")
	nextResult(hub)
	conn := n.connect()
	publish(t, conn, "daylight", "0")
	requireEqual(t, summary(nextResult(hub), "ceiling", "hall_lamp"), "optimal 5 ceiling=2 hall_lamp=2")
	requireEqual(t, lamp.Stdout.Next(), "optimal map[hall_lamp:2]")
}

func TestAnIdleAgentStaysUnder40MiB(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	n := newNetwork(t)
	blind, conn := n.followers(true)["blind"], n.connect()
	for i := range 200 {
		publish(t, conn, "daylight", strconv.Itoa(i%4))
		resultAt(blind, "daylight", strconv.Itoa(i%4))
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", blind.Pid()))
	must(t, err)
	peak, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)[1]), 64)
	must(t, err)
	t.Logf("the peak resident memory is %.1f MiB", peak/1024)
	if peak >= 40*1024 {
		t.Fail()
	}
}

func TestASubmittedRunFollowsSensorsWithADevice(t *testing.T) {
	n, parts := newNetwork(t), split(t, home(t))
	harness.Background(t, "worker", "--nats", n.address)
	submitter, lamp := n.run("submit", home(t), "--follow", "--external", "hall_lamp"), n.run("agent", parts["hall_lamp"], "--follow")
	requireEqual(t, summary(nextResult(submitter), "hall_lamp"), "optimal 1 hall_lamp=0")
	conn := n.connect()
	publish(t, conn, "daylight", "dim")
	submitter.Stderr.NextMatch(`ignored the reading "dim"`)
	publish(t, conn, "daylight", "0")
	requireEqual(t, summary(resultAt(submitter, "daylight", "0"), "ceiling", "hall_lamp"), "optimal 5 ceiling=2 hall_lamp=2")
	requireEqual(t, summary(nextResult(lamp), "hall_lamp"), "optimal 1 hall_lamp=0")
	requireEqual(t, summary(nextResult(lamp), "hall_lamp"), "optimal 5 hall_lamp=2")
}
