package rendezvous

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

var seeds = flag.Uint64("seeds", 50, "how many schedules each test tries")

const lingerBeats = int(Linger/Heartbeat) + 2

func eachSeed(t *testing.T, follow bool, test func(*network)) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(newNetwork(t, seed, follow)) })
	}
}

func TestWithoutLossNobodyWaitsForAHeartbeat(t *testing.T) {
	eachSeed(t, false, func(n *network) {
		for _, group := range n.random.Perm(len(n.groups)) {
			n.start(group)
			n.steps(30, 0)
		}
		n.drain(0)
		n.requireAllEnded()
	})
}

func TestLateStartsAndLostMessagesOnlyDelay(t *testing.T) {
	eachSeed(t, false, func(n *network) {
		for _, group := range n.random.Perm(len(n.groups)) {
			n.wait(n.random.IntN(6), 0.2)
			n.start(group)
		}
		n.wait(100, 0.2)
		n.requireAllEnded()
	})
}

func TestAProcessKilledBeforeItShowsItsResultGetsItAfterARestart(t *testing.T) {
	returned := 0
	eachSeed(t, false, func(n *network) {
		// Kills are drawn towards the end, where the others may already be leaving.
		n.startAll()
		victim := pick(n, n.processes)
		for late := n.random.IntN(4) > 0; late && !victim.done() && n.step(0); {
		}
		n.steps(10, 0)
		if victim.ended {
			return
		}
		n.kill(victim)
		n.steps(100, 0)
		successor := n.start(victim.group)
		n.wait(lingerBeats, 0)
		n.requireAllEnded()
		if successor.finished.Attempt != successor.settled {
			returned++
		}
	})
	if returned == 0 {
		t.Error("no schedule needed a receipt")
	}
}

func TestTheLastReadingWinsThroughLossesAndRestarts(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.startAll()
		last := map[string]string{}
		for burst := range 5 {
			for range n.random.IntN(3) {
				victim := pick(n, n.processes[1:]) // one survives to remember the readings
				n.kill(victim)
				n.steps(40, 0.1)
				n.start(victim.group)
				n.steps(40, 0.1)
			}
			sensor := pick(n, []string{"door", "light"})
			listeners := []*process{pick(n, n.processes), pick(n, n.processes)}
			// Each listener hears the whole burst in order, at its own pace.
			for next := []int{0, 0}; next[0]+next[1] < 10; n.steps(20, 0.1) {
				if i := n.random.IntN(2); next[i] < 5 {
					last[sensor] = fmt.Sprint(burst*10 + 4)
					listeners[i].Sense(map[string]string{sensor: fmt.Sprint(burst*10 + next[i])})
					n.react(listeners[i])
					next[i]++
				}
			}
			n.wait(2, 0)
			n.requireLastShown(last)
		}
	})
}

func TestASensorFasterThanTheAgentsStarvesNobody(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.startAll()
		listener := pick(n, n.processes)
		for reading := 0; slices.ContainsFunc(n.processes, func(p *process) bool { return len(n.shown[p.group]) < 3 }); reading++ {
			if reading > 20_000 {
				n.t.Fatal("some process shows no results")
			}
			listener.Sense(map[string]string{"light": fmt.Sprint(reading)})
			n.react(listener)
			n.step(0)
		}
	})
}

func TestReadingsDuringAnOutageAreUsedAtOnceAfterIt(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.startAll()
		n.drain(0)
		listener, victim := n.processes[0], n.processes[1]
		n.kill(victim)
		for _, value := range []string{"1", "2", "3"} {
			listener.Sense(map[string]string{"light": value})
			n.react(listener)
		}
		n.wait(6, 0)
		clear(n.shown)
		n.start(victim.group)
		n.drain(0)
		n.requireLastShown(map[string]string{"light": "3"})
		if shown := n.shown[listener.group]; len(shown) != 1 {
			n.t.Fatalf("%d results were shown, want one", len(shown))
		}
	})
}

func TestEveryoneNamesAnAbsentAgentUntilItComes(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		absent := len(n.groups) - 1 // the others are connected without it
		for group := range absent {
			n.start(group)
		}
		n.drain(0)
		for _, p := range n.processes {
			if missing := p.Missing(); len(missing) == 0 || !slices.Contains(n.groups[absent], missing[0]) {
				n.t.Fatalf("group %d misses %v, want some of %v", p.group, missing, n.groups[absent])
			}
		}
		n.start(absent)
		n.drain(0)
		for _, p := range n.processes {
			if missing := p.Missing(); len(missing) > 0 {
				n.t.Fatalf("group %d still misses %v", p.group, missing)
			}
		}
	})
}

func TestTheLaterOfTwoWithOneNameIsRefused(t *testing.T) {
	eachSeed(t, true, func(n *network) {
		n.startAll()
		n.steps(200, 0)
		twin := n.start(n.random.IntN(len(n.groups)))
		n.wait(2, 0)
		if !slices.Equal(n.refused, []*process{twin}) || twin.Refused().Reason != NameTaken {
			n.t.Fatalf("%d processes were refused; the twin's refusal is %v", len(n.refused), twin.Refused())
		}
		n.processes[0].Sense(map[string]string{"light": "1"})
		n.react(n.processes[0])
		n.wait(1, 0)
		n.requireLastShown(map[string]string{"light": "1"})
	})
}

func TestANameIsUsedAgainWhileTheLastRunStillEnds(t *testing.T) {
	eachSeed(t, false, func(n *network) {
		n.startAll()
		again := map[int]bool{}
		for n.step(0) {
			for group := range n.groups {
				running := slices.ContainsFunc(n.processes, func(p *process) bool { return p.group == group })
				// A new process takes longer to start than the last words of the old one take to arrive.
				speaking := slices.ContainsFunc(n.inFlight, func(e Envelope) bool { return slices.Contains(n.groups[group], e.Link.Local) })
				if !running && !speaking && !again[group] {
					again[group] = true
					n.start(group)
				}
			}
		}
		n.wait(lingerBeats, 0)
		n.requireAllEnded()
		for group, shown := range n.shown {
			if len(shown) != 2 || shown[0].Attempt == shown[1].Attempt {
				n.t.Fatalf("group %d showed %v, want one result of each run", group, shown)
			}
		}
	})
}

func TestAProcessThatLingersFromTheLastRunDisturbsNothing(t *testing.T) {
	link := Link{"lamp", "blind"}
	lamp := New(Config{Agents: []string{"lamp"}, Links: []Link{link}, Instance: 1})
	lamp.Receive(link, codec.Presence{Instance: 3, Sequence: 1, Seen: 1, Round: 1, Leader: 3})
	lamp.Receive(link, codec.Presence{Instance: 2, Sequence: 9, Seen: 1, Round: 5, Leader: 2, Settled: 7, Leaving: true})
	if !lamp.Ready() || lamp.Attempt().ID() != 4 || len(lamp.Missing()) > 0 {
		t.Errorf("the lamp is in attempt %d and misses %v, want it ready for attempt 4", lamp.Attempt().ID(), lamp.Missing())
	}
}

func TestARestartCorrectsAnInitialValueThatOthersStillPassOn(t *testing.T) {
	for _, hub := range []bool{false, true} {
		lamp := New(Config{Agents: []string{"lamp"}, Links: []Link{{"lamp", "blind"}}, Instance: 1})
		for life, wind := range []string{"storm", "calm"} {
			blind := New(Config{
				Agents: []string{"blind"}, Links: []Link{{"blind", "lamp"}}, Initial: map[string]string{"wind": wind}, Hub: hub,
				Instance: uint64(10 + life), Since: time.UnixMilli(int64(life)),
			})
			converse(blind, lamp)
			if _, _, found := blind.Contradiction(); found || !blind.Ready() || blind.Attempt().Readings[0].Value != wind {
				t.Errorf("the attempt has %v, want %s", blind.Attempt().Readings, wind)
			}
		}
	}
}

// converse carries the messages between two machines until they have no more.
func converse(a, b *Machine) {
	for outbox := a.Outbox(); len(outbox) > 0; outbox = a.Outbox() {
		for _, envelope := range outbox {
			b.Receive(Link{envelope.Link.Remote, envelope.Link.Local}, envelope.Presence)
		}
		a, b = b, a
	}
}

func TestAnAgentThatIsNoNeighbourIsRefused(t *testing.T) {
	lamp := New(Config{Agents: []string{"lamp"}, Links: []Link{{"lamp", "blind"}}, Instance: 1})
	blind := New(Config{Agents: []string{"blind"}, Instance: 2})
	converse(lamp, blind)
	if want := (Refusal{Link{"lamp", "blind"}, NotNeighbour}); lamp.Refused() == nil || *lamp.Refused() != want {
		t.Errorf("the refusal is %v, want %v", lamp.Refused(), want)
	}
}

func TestAReceiptOpensOnlyForItsPartAndAttempt(t *testing.T) {
	receipt := seal([]byte("part"), Outcome{Attempt: 7, Result: []byte("lamp=3")})
	for _, c := range []struct {
		secret  string
		attempt uint64
		want    string
	}{{"part", 7, "lamp=3"}, {"edited part", 7, ""}, {"part", 8, ""}} {
		m := New(Config{Agents: []string{"lamp"}, Links: []Link{{"lamp", "blind"}}, Instance: 1, Secret: []byte(c.secret)})
		m.Receive(Link{"lamp", "blind"}, codec.Presence{Instance: 2, Settled: c.attempt, Returned: receipt, Leaving: true})
		if got := string(m.Settled().Result); got != c.want {
			t.Errorf("%s, attempt %d: the result is %q, want %q", c.secret, c.attempt, got, c.want)
		}
	}
}
