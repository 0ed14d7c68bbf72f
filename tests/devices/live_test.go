package devices

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// street is the chain a - b - c - d - e. Each lamp wants the level of the dusk, and less so that of the next.
const street = `name: street
objective: min
domains:
  level: {values: [0, 1, 2, 3]}
external_variables:
  dusk: {domain: level, initial_value: 1}
variables:
  a: {domain: level}
  b: {domain: level}
  c: {domain: level}
  d: {domain: level}
  e: {domain: level}
constraints:
  want_a: {type: intention, function: "10 * abs(a - dusk)"}
  want_b: {type: intention, function: "10 * abs(b - dusk)"}
  want_c: {type: intention, function: "10 * abs(c - dusk)"}
  want_d: {type: intention, function: "10 * abs(d - dusk)"}
  want_e: {type: intention, function: "10 * abs(e - dusk)"}
  ab: {type: intention, function: "abs(a - b)"}
  bc: {type: intention, function: "abs(b - c)"}
  cd: {type: intention, function: "2 * abs(c - d)"}
  de: {type: intention, function: "abs(d - e)"}
`

func writeProblem(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "problem.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// resultHolding skips results until one is for a dusk and holds just some agents.
func resultHolding(p *harness.Process, dusk string, held ...string) agentd.Result {
	for {
		if result := resultAt(p, "dusk", dusk); slices.Equal(result.Held, held) {
			return result
		}
	}
}

func TestBothSidesGoOnWithoutAKilledAgentUntilItReturns(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, writeProblem(t, street))
	start := func(name string) *harness.Process {
		return n.run("agent", parts[name], "--follow", "--on-missing", "hold", "--grace", "1s")
	}
	agents := map[string]*harness.Process{}
	for name := range parts {
		agents[name] = start(name)
	}
	conn := n.connect()
	for _, agent := range agents {
		requireEqual(t, summary(nextResult(agent)), "optimal 0")
	}
	agents["c"].Kill()
	for _, dusk := range []int{3, 0} {
		publish(t, conn, "dusk", fmt.Sprint(dusk))
		apart := max(dusk-1, 1-dusk)
		for name, cost := range map[string]int{"a": apart, "b": apart, "d": 2 * apart, "e": 2 * apart} {
			requireEqual(t, summary(resultHolding(agents[name], fmt.Sprint(dusk), "c"), name), fmt.Sprintf("optimal %d %s=%d", cost, name, dusk))
		}
	}
	agents["a"].Stderr.Await("going on without c")
	harness.Eventually(t, "the status named who is held", func() bool {
		var status agentd.LiveStatus
		reply, err := conn.Request("dcop.home.get", nil, harness.Patience/100)
		return err == nil && json.Unmarshal(reply.Data, &status) == nil && fmt.Sprint(status.Held, status.Missing) == "[c] []"
	})

	// An agent that restarts meanwhile learns from its other neighbour what to hold.
	agents["d"].Kill()
	agents["d"] = start("d")
	requireEqual(t, summary(resultHolding(agents["d"], "0", "c"), "d"), "optimal 2 d=0")

	agents["c"] = start("c")
	for name, agent := range agents {
		requireEqual(t, summary(resultHolding(agent, "0"), name), "optimal 0 "+name+"=0")
	}
}

func TestAHubShowsTheLastValueOfAHeldDevice(t *testing.T) {
	t.Parallel()
	n, path := newNetwork(t), writeProblem(t, street)
	device := n.run("agent", split(t, path)["c"], "--follow")
	hub := n.run("solve", path, "--follow", "--external", "c", "--on-missing", "hold", "--grace", "0")
	nextResult(hub)
	device.Kill()
	publish(t, n.connect(), "dusk", "2")
	requireEqual(t, summary(resultHolding(hub, "2", "c"), "b", "c", "d"), "optimal 3 b=2 c=1 d=2")
}

func TestASwitchingCostIsPaidAndShownApart(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"solve", "submit"} {
		n := newNetwork(t)
		if command == "submit" {
			harness.Background(t, "worker", "--nats", n.address)
		}
		run := n.run(command, writeProblem(t, strings.ReplaceAll(street, "10 * abs(a - dusk)", "10 * abs(a - dusk) ** 3")), "--follow", "--switch-cost", "12.5")
		nextResult(run)
		conn := n.connect()
		for _, step := range [][2]string{{"2", "optimal 50 a=1 b=1, 0 changes for 0"}, {"3", "optimal 0 a=3 b=3, 5 changes for 62.5"}} {
			publish(t, conn, "dusk", step[0])
			result := resultAt(run, "dusk", step[0])
			requireEqual(t, fmt.Sprintf("%s, %d changes for %s", summary(result, "a", "b"), *result.Changes, result.SwitchCost), step[1])
		}
	}
}

func TestAHangUpReloadsTheFileAndKeepsTheReadings(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it has no SIGHUP")
	}
	t.Parallel()
	for _, command := range []string{"solve", "agent"} {
		n, path := newNetwork(t), writeProblem(t, street)
		if command == "agent" {
			parts := split(t, path)
			for _, name := range []string{"b", "c", "d", "e"} {
				n.run("agent", parts[name], "--follow")
			}
			path = parts["a"]
		}
		run, conn := n.run(command, path, "--follow"), n.connect()
		nextResult(run)
		text, err := os.ReadFile(path)
		must(t, err, os.WriteFile(path, []byte("variables: ["), 0o600))
		run.Signal(syscall.SIGHUP)
		run.Stderr.NextMatch("not reloaded.*" + filepath.Base(path))
		publish(t, conn, "dusk", "2")
		requireEqual(t, summary(resultAt(run, "dusk", "2"), "a"), "optimal 0 a=2")

		// At this price a is as well off at 0 as where it is, so it stays.
		extra := "\nconstraints:\n  extra: {type: intention, function: \"22 if a else 0\"}\n"
		must(t, os.WriteFile(path, []byte(strings.Replace(string(text), "\nconstraints:\n", extra, 1)), 0o600))
		run.Signal(syscall.SIGHUP)
		run.Stderr.NextMatch("Reloaded")
		result := nextResult(run)
		for result.Cost.String() == "0" {
			result = nextResult(run)
		}
		requireEqual(t, fmt.Sprint(summary(result, "a"), " ", result.Readings), "optimal 22 a=2 map[dusk:2]")
	}
}
