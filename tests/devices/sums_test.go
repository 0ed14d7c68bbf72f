package devices

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
	"github.com/cecdpop/cecdpop/tests/internal/sums"
)

var fuse = sums.Fuse{Appliances: 30, Agents: 5, Limits: []int{50, 20, 0}}

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "problem.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (n *network) agents(parts map[string]string, flags ...string) map[string]*harness.Process {
	agents := map[string]*harness.Process{}
	for name, part := range parts {
		agents[name] = n.run("agent", part, flags...)
	}
	return agents
}

func TestAgentsSolveASum(t *testing.T) {
	n := newNetwork(t)
	// The named algorithms make a table of the second, so there every agent has every other as a neighbour.
	for _, problem := range []sums.Fuse{fuse, {Appliances: 14, Agents: 5, Limits: []int{30}}} {
		file := saved(t, problem.YAML())
		for _, algorithm := range []string{"auto", "cec"} {
			requireOptimum(t, file, problem.Optimum(problem.Limits[0]), n.agents(split(t, file), "--algo", algorithm))
		}
	}
}

func TestAgentsAgreeOnAnAnswerToPricedSums(t *testing.T) {
	file := saved(t, sums.Servers(12))
	problem, err := problemfile.Load([]string{file}, problemfile.Options{})
	must(t, err)
	together, costs := dcop.Assignment{}, map[dcop.Cost]bool{}
	for _, agent := range newNetwork(t).agents(split(t, file), "--gap", "20") {
		result := nextResult(agent)
		if result.Cost == nil {
			t.Fatalf("got %+v", result)
		}
		maps.Copy(together, result.Assignment)
		costs[*result.Cost] = true
	}
	cost, err := problem.Evaluate(together)
	must(t, err)
	if len(costs) != 1 || !costs[cost] || len(together) != len(problem.Variables) {
		t.Errorf("the %d values cost %s, and the agents say %v", len(together), cost, costs)
	}
}

func TestASumFollowsItsLimitAndPublishesNoTotal(t *testing.T) {
	file := saved(t, fuse.YAML())
	parts := split(t, file)
	for name, start := range map[string]func(t *testing.T, n *network) *harness.Process{
		"solve":  func(_ *testing.T, n *network) *harness.Process { return n.run("solve", file, "--follow") },
		"agents": func(_ *testing.T, n *network) *harness.Process { return n.agents(parts, "--follow")["a0"] },
		"worker and device": func(t *testing.T, n *network) *harness.Process {
			harness.StartWorker(t, harness.Binary(t), "--nats", n.address)
			n.run("agent", parts["a3"], "--follow")
			return n.run("submit", file, "--follow", "--external", "a3")
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			conn := n.connect()
			values := subscribe(t, conn, "dcop.home.value.>")
			follower := start(t, n)
			requireEqual(t, summary(nextResult(follower)), "optimal "+fuse.Optimum(50))
			for _, limit := range fuse.Limits[1:] {
				publish(t, conn, "limit", fmt.Sprint(limit))
				requireEqual(t, summary(resultAt(follower, "limit", fmt.Sprint(limit))), "optimal "+fuse.Optimum(limit))
			}
			// Under the last limit all are off, so the values up to then are all that the run has published.
			for off := map[string]bool{}; len(off) < fuse.Appliances; {
				message := receive(t, values, "a value")
				variable := strings.TrimPrefix(message.Subject, "dcop.home.value.")
				if !strings.HasPrefix(variable, "x") {
					t.Fatalf("%s has a value", variable)
				}
				off[variable] = true
				if string(message.Data) != "0" {
					delete(off, variable)
				}
			}
		})
	}
}

func TestTheChargersOfTheTutorialFollowTheirFeeder(t *testing.T) {
	n := newNetwork(t)
	hub := n.run("solve", harness.Repo(t, "examples", "chargers.yaml"), "--follow")
	requireEqual(t, summary(nextResult(hub)), "optimal 4290.65")
	publish(t, n.connect(), "feeder", "60")
	requireEqual(t, summary(resultAt(hub, "feeder", "60")), "optimal 8012.85")
}
