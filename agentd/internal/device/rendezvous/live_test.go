package rendezvous

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

const (
	grace      = 4 * time.Second
	graceBeats = int(grace/Heartbeat) + 3
)

// side returns the groups that an attempt reaches from one of them.
func (n *network) side(group int, attempt Attempt) []int {
	side := []int{group}
	for i := 0; i < len(side); i++ {
		for _, edge := range n.edges {
			for end := range 2 {
				other := slices.IndexFunc(n.groups, func(agents []string) bool { return slices.Contains(agents, edge[1-end]) })
				if slices.Contains(n.groups[side[i]], edge[end]) && !holds(attempt.Held(), edge[1-end]) && !slices.Contains(side, other) {
					side = append(side, other)
				}
			}
		}
	}
	return side
}

func (n *network) senseEverywhere(value string) {
	for _, p := range slices.Clone(n.processes) {
		p.Sense(map[string]string{"light": value})
		n.react(p)
		n.steps(5, 0)
	}
}

func TestProposalsThatCrossStillContinueTheLastAttempt(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.startAll()
		n.drain(0)
		for reading := range 5 {
			n.senseEverywhere(fmt.Sprint(reading))
			n.drain(0)
			n.requireLastShown(map[string]string{"light": fmt.Sprint(reading)})
			if n.processes[0].Attempt().Continues() == 0 {
				n.t.Fatal("a reading was solved afresh")
			}
		}
	})
}

func TestNoAttemptIsLiveBesideAnAgentThatDoesNotKnowOfThat(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.released = n.random.IntN(len(n.groups))
		n.startAll()
		n.drain(0)
		n.senseEverywhere("1")
		n.drain(0)
		n.requireLastShown(map[string]string{"light": "1"})
		for _, shown := range n.shown {
			if slices.ContainsFunc(shown, func(o Outcome) bool { return o.Verdict != nil }) {
				n.t.Fatal("a live attempt has settled")
			}
		}
		old := n.processes[slices.IndexFunc(n.processes, func(p *process) bool { return p.group == n.released })]
		n.kill(old)
		n.released, n.inFlight = -1, nil
		n.start(old.group)
		n.drain(0)
		n.senseEverywhere("2")
		n.drain(0)
		if n.processes[0].Settled().Verdict == nil {
			n.t.Fatal("the run is not live after the upgrade")
		}
	})
}

func TestEachSideGoesOnWithoutThoseHeldUntilTheyReturn(t *testing.T) {
	splits := 0
	eachSeed(t, true, func(n *network) {
		n.hold = true
		n.startAll()
		n.wait(2, 0)
		var victims []int
		for range min(1+n.random.IntN(2), len(n.groups)-1) {
			victim := pick(n, n.processes)
			victims = append(victims, victim.group)
			n.kill(victim)
		}
		clear(n.shown)
		n.senseEverywhere("1")
		n.wait(int(grace/Heartbeat), 0)
		if len(n.shown) > 0 {
			n.t.Fatal("a result came before the grace time was over")
		}
		n.wait(graceBeats, 0.05)
		n.wait(3, 0)
		for _, p := range n.processes {
			if !p.rests() || len(p.Attempt().Held()) == 0 || len(p.Missing()) > 0 || string(p.Settled().Result) != fmt.Sprint(p.group, " map[light:1]") {
				n.t.Fatalf("group %d holds %v, misses %v and shows %q", p.group, p.Attempt().Held(), p.Missing(), p.Settled().Result)
			}
			if p.Attempt().ID() != n.processes[0].Attempt().ID() {
				splits++
			}
		}
		for _, group := range victims {
			n.start(group)
			n.steps(40, 0)
		}
		n.wait(2, 0)
		n.requireLastShown(map[string]string{"light": "1"})
		for _, p := range n.processes {
			if !p.rests() || len(p.Attempt().Held()) > 0 {
				n.t.Fatalf("group %d still holds %v", p.group, p.Attempt().Held())
			}
		}
	})
	if splits == 0 {
		t.Error("no loss has split a graph")
	}
}

func TestAProcessThatCouldNotHearHoldsNobodyAtOnce(t *testing.T) {
	n := newNetwork(t, 1, true)
	n.hold = true
	n.startAll()
	n.wait(2, 0)
	p := n.processes[0]
	p.Tick(p.now + time.Minute)
	if held := p.Attempt().Held(); len(held) > 0 {
		t.Errorf("after a pause it holds %v", held)
	}
}

func TestAStopReachesAllAndTheEarliestVerdictHolds(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.wide = true
		n.startAll()
		n.drain(0)
		stopper := pick(n, n.processes)
		stopper.Stop()
		n.react(stopper)
		n.drain(0)
		for _, p := range n.processes {
			if verdict := p.Settled().Verdict; verdict == nil || verdict.Number != 1 {
				n.t.Fatalf("group %d has settled on %+v", p.group, verdict)
			}
		}
	})
}

func TestAStoppedAttemptLeavesTheOneThatItContinued(t *testing.T) {
	m := New(Config{Agents: []string{"lamp"}, Instance: 1, Follow: true})
	first := m.Attempt().ID()
	for _, step := range []struct {
		verdict codec.Verdict
		want    uint64
	}{{codec.Verdict{Lasting: true}, first}, {codec.Verdict{}, first}, {codec.Verdict{Result: codec.Result{Final: true}}, 0}} {
		m.Finish(nil, step.verdict)
		m.Repeat()
		if got := m.Attempt().Continues(); got != step.want {
			t.Errorf("after %+v the next attempt continues %d, want %d", step.verdict, got, step.want)
		}
	}
}

func TestAnotherConfigurationKeepsTheReadingsThatItsDomainsHave(t *testing.T) {
	config := Config{Agents: []string{"lamp"}, Instance: 1, Follow: true, Initial: map[string]string{"a": "0", "b": "0", "c": "0"}}
	m := New(config)
	m.Sense(map[string]string{"a": "1", "b": foreign})
	config.Initial, config.Since = map[string]string{"a": "2", "b": "2", "c": "2", "d": "2"}, time.UnixMilli(5)
	config.InDomain = func(_, value string) bool { return value != foreign }
	reset := m.Reconfigure(config)
	var values []string
	for _, reading := range m.Attempt().Readings {
		values = append(values, reading.Value)
	}
	if !slices.Equal(values, []string{"1", "2", "2", "2"}) || !slices.Equal(reset, []string{"b"}) {
		t.Errorf("the readings are %v, and %v were reset", values, reset)
	}
}

func lastValues(agent string) []codec.Setting { return []codec.Setting{{Variable: agent, Value: "0"}} }
