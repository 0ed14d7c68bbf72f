package compat

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// split returns the path of each agent's part.
func (v version) split(t *testing.T, path string) map[string]string {
	t.Helper()
	directory, parts := t.TempDir(), map[string]string{}
	v.print(t, "split", path, "--out", directory)
	entries, err := os.ReadDir(directory)
	must(t, err)
	for _, entry := range entries {
		parts[strings.TrimSuffix(entry.Name(), ".yaml")] = filepath.Join(directory, entry.Name())
	}
	return parts
}

// Each division of the agents runs twice, with the versions swapped. So whoever is elected, the leader is once old
// and once new, and so are both ends of every edge that the division cuts.
func TestOldAndNewAgentsSolveTogetherFromOldParts(t *testing.T) {
	old, current := versions(t)
	s := current.serve(t, t.TempDir())
	for _, k := range distributedTasks(t, old) {
		t.Run(k.name, func(t *testing.T) {
			parts := old.split(t, k.path)
			agents := slices.Sorted(maps.Keys(parts))
			leader := agents[0]
			rooted := k.with(t, "--root", ownVariable(t, leader, parts[leader]))
			for _, division := range []struct {
				name    string
				task    task
				inGroup func(agent string) bool
			}{
				{"the leader", rooted, func(agent string) bool { return agent == leader }},
				{"every other agent", k, func(agent string) bool { return slices.Index(agents, agent)%2 == 0 }},
				{"the first half", k, func(agent string) bool { return slices.Index(agents, agent) < len(agents)/2 }},
			} {
				for _, sides := range [][2]version{{old, current}, {current, old}} {
					t.Run(fmt.Sprintf("%s is %s", division.name, sides[0].name), func(t *testing.T) {
						var processes []*harness.Process
						for _, agent := range agents {
							v := sides[1]
							if division.inGroup(agent) {
								v = sides[0]
							}
							processes = append(processes, s.start(t, v, division.task.command("agent", parts[agent], "--run", t.Name())...))
						}
						division.task.requireOfMixedRun(t, combine(t, processes))
					})
				}
			}
		})
	}
}

// ownVariable names a variable that an agent owns.
func ownVariable(t *testing.T, agent, path string) string {
	t.Helper()
	var part struct {
		Variables map[string]struct{ Agent string }
	}
	must(t, parse(t, readFile(t, path)).Decode(&part))
	for _, name := range slices.Sorted(maps.Keys(part.Variables)) {
		if cmp.Or(part.Variables[name].Agent, name) == agent {
			return name
		}
	}
	t.Fatalf("%s has no variable of %s", path, agent)
	return ""
}

// combine waits for agents, which must agree on the total, and puts their shares of the result together.
func combine(t *testing.T, agents []*harness.Process) result {
	t.Helper()
	whole := result{Assignment: map[string]json.RawMessage{}}
	for i, agent := range agents {
		share := proved(t, agent.Wait())
		if i > 0 && (share.Status != whole.Status || share.Cost != whole.Cost) {
			t.Errorf("one agent has %s %s, and another %s %s", share.Status, share.Cost, whole.Status, whole.Cost)
		}
		whole.Status, whole.Cost = share.Status, share.Cost
		maps.Copy(whole.Assignment, share.Assignment)
		whole.Stats.UtilRows += share.Stats.UtilRows
		whole.Stats.SearchRows += share.Stats.SearchRows
		whole.Stats.MaxUtilRows = max(whole.Stats.MaxUtilRows, share.Stats.MaxUtilRows)
	}
	return whole
}

func TestOldAndNewAgentsFollowAReadingTogether(t *testing.T) {
	old, current := versions(t)
	parts := old.split(t, old.example("smart-home.yaml"))
	for _, sides := range [][2]version{{old, current}, {current, old}} {
		t.Run("the blind is "+sides[0].name, func(t *testing.T) {
			s := current.serve(t, t.TempDir())
			var agents []*harness.Process
			for i, name := range []string{"blind", "ceiling", "floor_lamp", "hall_lamp"} {
				agents = append(agents, s.start(t, sides[i%2], "agent", parts[name], "--run", "home", "--follow", "--json"))
			}
			for _, agent := range agents {
				agent.Stdout.Next()
			}
			s.publishStorm(t)
			requireStormResult(t, old, agents...)
		})
	}
}

// The new agents take their flags up once the last old one is replaced.
func TestARollingUpgradeOfFollowersEndsSteady(t *testing.T) {
	old, current := versions(t)
	parts, s := old.split(t, old.example("smart-home.yaml")), current.serve(t, t.TempDir())
	follow := func(v version, name string, flags ...string) *harness.Process {
		return s.start(t, v, append([]string{"agent", parts[name], "--run", "home", "--follow", "--json"}, flags...)...)
	}
	last := follow(old, "hall_lamp")
	var agents []*harness.Process
	for _, name := range []string{"blind", "ceiling", "floor_lamp"} {
		agents = append(agents, follow(current, name, "--on-missing", "hold", "--solve-timeout", "1m"))
	}
	for _, agent := range agents {
		agent.Stdout.Next()
		agent.Stderr.Await("first release")
	}
	s.publishStorm(t)
	requireStormResult(t, old, agents...)
	last.Kill()
	for _, agent := range append(agents, follow(current, "hall_lamp")) {
		agent.Stdout.NextMatch(`"changes":0`)
	}
}

func TestNewAgentsFollowUnderTheReleasesPermissions(t *testing.T) {
	old, current := versions(t)
	parts := old.split(t, old.example("smart-home.yaml"))
	users := old.print(t, append([]string{"permissions", "--run", "home"}, slices.Collect(maps.Values(parts))...)...)
	var config struct {
		Authorization struct {
			Users []struct{ User, Password string }
		}
	}
	must(t, json.Unmarshal([]byte(users), &config))
	s := current.serve(t, t.TempDir(), "--config", writeFile(t, "users.conf", users))
	var agents []*harness.Process
	var admin nats.Option
	for _, user := range config.Authorization.Users {
		if name, isAgent := strings.CutPrefix(user.User, "agent."); isAgent {
			agents = append(agents, s.start(t, current, "agent", parts[name], "--run", "home", "--follow", "--changes-only", "--json", "--user", user.User, "--password", user.Password))
		} else if user.User == "admin" {
			admin = nats.UserInfo(user.User, user.Password)
		}
	}
	for _, agent := range agents {
		agent.Stdout.Next()
		agent.Stderr.Await("leaves the run's status to others")
	}
	s.publishStorm(t, admin)
	requireStormResult(t, old, agents...)
}

// publishStorm sends the smart home a reading that changes its optimum.
func (s server) publishStorm(t *testing.T, options ...nats.Option) {
	t.Helper()
	conn, err := nats.Connect(s.url, options...)
	must(t, err)
	defer conn.Close()
	must(t, conn.Publish("dcop.home.sensor.wind", []byte("storm")))
	must(t, conn.Flush())
}

// requireStormResult waits until each follower has printed the optimum for a storm.
func requireStormResult(t *testing.T, release version, followers ...*harness.Process) {
	t.Helper()
	calm := newTask(t, release, "home", release.example("smart-home.yaml"), "dpop")
	want := calm.with(t, "--set", "wind=storm").want
	for _, follower := range followers {
		got := harness.NextJSON[result](follower)
		for got.Cost == calm.want.Cost { // an attempt that started again repeats the result
			got = harness.NextJSON[result](follower)
		}
		if got.Status != want.Status || got.Cost != want.Cost {
			t.Errorf("got %s %s in a storm, and the release %s %s", got.Status, got.Cost, want.Status, want.Cost)
		}
	}
}
