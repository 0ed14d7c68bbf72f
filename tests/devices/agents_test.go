package devices

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// requireOptimum waits for the agents, and prices their values, put together, on the whole problem.
func requireOptimum(t *testing.T, file, optimum string, agents map[string]*harness.Process) {
	t.Helper()
	problem, err := problemfile.Load([]string{file}, problemfile.Options{})
	must(t, err)
	together := dcop.Assignment{}
	for name, agent := range agents {
		result := nextResult(agent)
		agent.Exits(0)
		requireEqual(t, summary(result), "optimal "+optimum)
		for _, variable := range problem.Variables {
			if _, printed := result.Assignment[variable.Name]; printed != (variable.Owner() == name && !variable.External) {
				t.Fatalf("agent %s printed %v", name, result.Assignment)
			}
		}
		maps.Copy(together, result.Assignment)
	}
	cost, err := problem.Evaluate(together)
	must(t, err)
	requireEqual(t, cost.String(), optimum)
}

func shuffled(parts map[string]string, random *rand.Rand) []string {
	names := slices.Sorted(maps.Keys(parts))
	random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	return names
}

// cutBefore forwards one connection to the server up to the first place where some text is about to pass,
// in either direction. It stops a device at a chosen point of a run that lasts milliseconds.
func (n *network) cutBefore(text string) (address string, cut <-chan struct{}) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(n.t, err)
	server, err := net.Dial("tcp", n.address)
	must(n.t, err)
	n.t.Cleanup(func() { _, _ = listener.Close(), server.Close() })
	reached := make(chan struct{}, 1)
	var stopped atomic.Bool
	forward := func(from, to net.Conn) {
		defer func() { _ = to.Close() }()
		for buffer := make([]byte, 1<<20); ; {
			size, err := from.Read(buffer)
			if err != nil {
				return
			}
			before, _, found := bytes.Cut(buffer[:size], []byte(text))
			if !stopped.Load() {
				_, _ = to.Write(before)
			}
			if !found {
				continue
			}
			wasStopped := stopped.Swap(true)
			if !wasStopped {
				reached <- struct{}{}
			}
		}
	}
	go func() {
		device, err := listener.Accept()
		if err == nil {
			go forward(server, device)
			forward(device, server)
		}
	}()
	return listener.Addr().String(), reached
}

func TestAgentsReachTheKnownOptimum(t *testing.T) {
	for _, c := range []struct{ path, optimum string }{
		{"examples/smart-home.yaml", "1"},
		{"cases/pydcop/SimpleHouse.yml", "66.2"},
		{"cases/frodo-generated/meetings_peav_costs.xml", "25"},
	} {
		t.Run(c.path, func(t *testing.T) {
			file := home(t)
			if strings.HasPrefix(c.path, "cases/") {
				file = harness.Shared(t, c.path)
			}
			n, parts, random := newNetwork(t), split(t, file), rand.New(rand.NewPCG(1, 2))
			for _, algorithm := range []string{"cec", "auto"} {
				for _, killedIn := range []string{"", codec.PhaseElect, codec.PhaseUtil, codec.PhaseValue} {
					// All of these runs have one name, and follow each other at once.
					t.Logf("%s, with a kill in phase %q", algorithm, killedIn)
					requireOptimum(t, file, c.optimum, startAgents(n, parts, random, algorithm, killedIn))
				}
			}
		})
	}
}

// startAgents starts all parts in a random order. If a phase is named, it kills and restarts one of them in it.
func startAgents(n *network, parts map[string]string, random *rand.Rand, algorithm, killedIn string) map[string]*harness.Process {
	agents, victim, address := map[string]*harness.Process{}, "", n.address
	var cut <-chan struct{}
	if killedIn != "" {
		victim = shuffled(parts, random)[0]
		address, cut = n.cutBefore("." + killedIn + " ") // the end of a subject
	}
	for _, name := range shuffled(parts, random) {
		if name == victim {
			agents[name] = n.run("agent", parts[name], "--algo", algorithm, "--nats", address)
		} else {
			agents[name] = n.run("agent", parts[name], "--algo", algorithm)
		}
	}
	if victim != "" {
		receive(n.t, cut, "the phase")
		agents[victim].Kill()
		agents[victim] = n.run("agent", parts[victim], "--algo", algorithm)
	}
	return agents
}

func TestAnAgentThatRestartsAsTheOthersFinishGetsItsResult(t *testing.T) {
	n, parts := newNetwork(t), split(t, home(t))
	// The lamp hears every message up to the one that would tell it that the attempt has settled.
	// If it happens to lead the attempt, it needs no such message, so the test tries until it does not.
	for range 50 {
		address, cut := n.cutBefore("settled\xcf") // the key with a 64-bit number, unlike the message of arc consistency
		agents := map[string]*harness.Process{"hall_lamp": n.run("agent", parts["hall_lamp"], "--nats", address)}
		for _, name := range []string{"ceiling", "floor_lamp", "blind"} {
			agents[name] = n.run("agent", parts[name])
		}
		receive(t, cut, "the end of the run")
		killed := agents["hall_lamp"].Kill()
		if killed.Stdout != "" {
			for _, agent := range agents {
				agent.Kill()
			}
			continue
		}
		agents["floor_lamp"].Exits(0)
		agents["blind"].Exits(0)
		agents["hall_lamp"] = n.run("agent", parts["hall_lamp"])
		requireOptimum(t, home(t), "1", agents)
		return
	}
	t.Fatal("the lamp led every attempt")
}

func TestAMissingAgentIsNamedWhileWaitingAndAtTheTimeOut(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	neighbour, farther := n.run("agent", parts["ceiling"]), n.run("agent", parts["floor_lamp"])
	neighbour.Stderr.NextMatch("waiting for blind, hall_lamp$")
	farther.Stderr.NextMatch("waiting for blind, hall_lamp$")

	// The blind has all its neighbours and starts its node. The lamp, in a run of its own, does not.
	for missing, agent := range map[string]*harness.Process{
		"hall_lamp": n.run("agent", parts["blind"], "--timeout", "3s"),
		"ceiling":   n.run("agent", parts["hall_lamp"], "--timeout", "3s", "--run", "elsewhere"),
	} {
		result := nextResult(agent)
		agent.Exits(4)
		requireEqual(t, string(result.Status)+": "+result.Reason, "unknown: the time limit of 3s passed while waiting for "+missing)
	}

	requireOptimum(t, home(t), "1", map[string]*harness.Process{
		"ceiling": neighbour, "floor_lamp": farther, "blind": n.run("agent", parts["blind"]), "hall_lamp": n.run("agent", parts["hall_lamp"]),
	})
}

func TestEveryAgentHearsThatPartsDisagree(t *testing.T) {
	n, parts := newNetwork(t), split(t, home(t))
	lamp := parts["hall_lamp"]
	for word, arguments := range map[string][]string{
		"objective":   {edited(t, lamp, "objective: min", "objective: max")},
		"algorithm":   {lamp, "--algo", "cec"},
		"domain":      {edited(t, lamp, `\[0 ?\.\. ?4\]|\[0, 1, 2, 3, 4\]`, "[0, 1, 2, 3, 4, 5]")},
		"constraints": {edited(t, lamp, `0\.75`, "0.8")},
	} {
		agents := []*harness.Process{n.run("agent", arguments[0], arguments[1:]...)}
		for _, name := range []string{"ceiling", "floor_lamp", "blind"} {
			agents = append(agents, n.run("agent", parts[name]))
		}
		for _, agent := range agents {
			agent.Exits(1, "disagree", word, "hall_lamp")
		}
	}
}

func TestTheSecondProcessWithANameIsRefused(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	agents := map[string]*harness.Process{"blind": n.run("agent", parts["blind"])}
	agents["blind"].Stderr.NextMatch("waiting for ceiling, floor_lamp")
	n.run("agent", parts["blind"]).Exits(1, `agent "blind" in run "home": another process already runs`)
	for _, name := range []string{"ceiling", "floor_lamp", "hall_lamp"} {
		agents[name] = n.run("agent", parts[name])
	}
	requireOptimum(t, home(t), "1", agents)
}

func TestSolveHostsAllButTheExternalAgents(t *testing.T) {
	parts := split(t, home(t))
	// The server ends with solve, and the lamp is no neighbour of what solve hosts.
	hub := harness.Background(t, "solve", home(t), "--listen", "127.0.0.1:0", "--run", "home", "--json", "--external", "ceiling,hall_lamp")
	n := &network{t: t, address: hub.Stderr.NextMatch(`nats://(\S+)`)}
	ceiling, lamp := n.run("agent", parts["ceiling"]), n.run("agent", parts["hall_lamp"])
	requireEqual(t, summary(nextResult(hub), "blind", "ceiling", "hall_lamp"), "optimal 1 blind=half ceiling=0 hall_lamp=0")
	requireEqual(t, summary(nextResult(lamp), "blind", "ceiling", "hall_lamp"), "optimal 1 hall_lamp=0")
	for _, p := range []*harness.Process{hub, ceiling, lamp} {
		p.Exits(0)
	}
	harness.Background(t, "solve", home(t), "--listen", "127.0.0.1:0", "--run", "home", "--external", "hall").Exits(1, `no agent "hall"`, "hall_lamp")
}

func TestAllAgentsUseOneInitialValueOfASensor(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	// Only the blind's own constraint has the wind, so no comparison of shared constraints would notice.
	hub, blind := n.run("solve", home(t), "--external", "blind", "--set", "wind=storm"), n.run("agent", parts["blind"])
	requireEqual(t, summary(nextResult(hub), "blind"), "optimal 20 blind=open")
	blind.Exits(0)

	// Without a hub, parts must agree.
	wrong := n.run("agent", parts["ceiling"], "--set", "daylight=1")
	agents := map[string]*harness.Process{"hall_lamp": n.run("agent", parts["hall_lamp"])}
	wrong.Stderr.NextMatch("waiting for blind, floor_lamp$")
	agents["blind"] = n.run("agent", parts["blind"])
	wrong.Exits(1, `disagree on the initial value of "daylight": it is 1 here and 4 elsewhere`)
	agents["ceiling"], agents["floor_lamp"] = n.run("agent", parts["ceiling"]), n.run("agent", parts["floor_lamp"])
	requireOptimum(t, home(t), "1", agents)
}

func TestAPartHoldsNothingOfOthersButTheirDomains(t *testing.T) {
	text, err := os.ReadFile(split(t, home(t))["hall_lamp"])
	must(t, err)
	for word, wanted := range map[string]bool{"contrast": true, "ceiling": true, "brightness": false, "blind": false, "floor_lamp": false, "daylight": false} {
		if bytes.Contains(text, []byte(word)) != wanted {
			t.Errorf("the part should have %q: %t\n%s", word, wanted, text)
		}
	}
}

func TestSplitKeepsAnEditedPart(t *testing.T) {
	directory := t.TempDir()
	command := []string{"split", home(t), "--out", directory}
	harness.Background(t, command...).Exits(0)
	harness.Background(t, command...).Exits(0)
	path := filepath.Join(directory, "blind.yaml")
	must(t, os.WriteFile(path, []byte("edited"), 0o600))
	harness.Background(t, command...).Exits(1, "blind.yaml", "--force")
	text, err := os.ReadFile(path)
	must(t, err)
	requireEqual(t, string(text), "edited")
	harness.Background(t, append(command, "--force")...).Exits(0)
	_, err = problemfile.LoadPart(path, problemfile.Options{})
	must(t, err)
}
