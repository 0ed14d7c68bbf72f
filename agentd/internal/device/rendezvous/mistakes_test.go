package rendezvous

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

var mistakeSeeds = flag.Int("mistakes", 150, "how many seeded wrong messages followers get")

// mistakes each put an extreme or a misleading value into one field of a true message to a process.
var mistakes = []func(n *network, to *process, p *codec.Presence){
	func(n *network, _ *process, p *codec.Presence) { p.Instance = 1 + n.random.Uint64N(1<<52) },
	func(n *network, _ *process, p *codec.Presence) {
		p.Since = pick(n, []int64{math.MinInt64, 0, math.MaxInt64})
	},
	func(_ *network, _ *process, p *codec.Presence) { p.Sequence = math.MaxUint64 },
	func(_ *network, _ *process, p *codec.Presence) { p.Seen = 0 },
	func(n *network, _ *process, p *codec.Presence) { p.Round = pick(n, extremeCounts) },
	func(_ *network, _ *process, p *codec.Presence) { p.Round++ },
	func(_ *network, _ *process, p *codec.Presence) {
		p.Round, p.Leader = p.Round+1, p.Leader-min(p.Leader, 1)
	},
	func(n *network, to *process, p *codec.Presence) {
		p.Leader = pick(n, []uint64{0, 1 << 52, to.config.Instance})
	},
	func(n *network, to *process, p *codec.Presence) {
		p.Parent = pick(n, []uint64{0, 1, to.config.Instance})
	},
	func(n *network, _ *process, p *codec.Presence) {
		p.Readings = []codec.Reading{{Sensor: "light", Stamp: pick(n, extremeCounts), Value: pick(n, []string{foreign, "bright"})}}
	},
	func(n *network, _ *process, p *codec.Presence) {
		sensor := strings.Repeat("z", pick(n, []int{maxPayload/2 - 100, maxPayload - 200}))
		p.Readings = append(slices.Clone(p.Readings), codec.Reading{Sensor: sensor, Value: initial})
		p.Readings = merge(nil, sorted(p.Readings))
	},
	func(_ *network, _ *process, p *codec.Presence) {
		p.Missing = []string{strings.Repeat("z", maxPayload-200)}
	},
	func(_ *network, _ *process, p *codec.Presence) { p.Done = !p.Done },
	func(n *network, _ *process, p *codec.Presence) {
		p.Settled = pick(n, []uint64{0, p.Leader + p.Round, math.MaxUint64})
	},
	func(_ *network, _ *process, p *codec.Presence) { p.Leaving = true },
	func(_ *network, _ *process, p *codec.Presence) { p.Follows, p.Stop = false, true },
	func(_ *network, _ *process, p *codec.Presence) { p.Verdict, p.Settlement = nil, nil },
	func(n *network, _ *process, p *codec.Presence) {
		p.Round, p.Live = p.Round+1, pick(n, []*codec.Live{nil, {Continues: 7}, {Held: []codec.Hold{{Agent: pick(n, n.groups)[0]}}}})
	},
	func(n *network, _ *process, p *codec.Presence) {
		p.Refusal = pick(n, []string{NameTaken, NotNeighbour, "?"})
	},
}

var extremeCounts = []uint64{0, realStamps + 9, firstCountBound - 1, firstCountBound, firstCountBound + 1, 1<<52 - 1, 1 << 52}

func followers(t *testing.T, seed uint64) *network {
	n := newNetwork(t, seed, true)
	n.startAll()
	n.wait(2, 0)
	return n
}

func (n *network) sense(value string) {
	for _, p := range slices.Clone(n.processes) {
		if p.group%2 == 0 {
			p.Sense(map[string]string{"light": value})
			n.react(p)
		}
	}
}

func TestNoSingleMessageEndsOrFreezesAFollower(t *testing.T) {
	for seed := range uint64(*mistakeSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := followers(t, seed)
			n.deceived = true
			n.sense("dim")
			n.steps(60, 0)
			to := pick(n, n.processes)
			from := pick(n, to.peers)
			link, message := from.link, from.last
			message.Sequence++
			for range 1 + n.random.IntN(3) {
				pick(n, mistakes)(n, to, &message)
			}
			if n.random.IntN(6) == 0 {
				link.Remote = pick(n, []string{link.Local, "stranger"})
			}
			to.Receive(link, message)
			n.react(to)
			n.wait(1, 0)
			if n.random.IntN(2) == 0 { // what the others pass on must not keep a restarted one out
				restarted := pick(n, n.processes)
				n.kill(restarted)
				n.start(restarted.group)
			}
			n.sense("last")
			n.wait(2*firstPatience, 0)
			if len(n.processes) != len(n.groups) {
				t.Fatalf("%d of %d still run", len(n.processes), len(n.groups))
			}
			n.requireLastShown(map[string]string{"light": "last"})
		})
	}
}

func TestAReadingOutsideTheDomainIsPutBack(t *testing.T) {
	for seed := range uint64(50) {
		n := followers(t, seed)
		n.sense("dim")
		n.drain(0)
		n.deceived = true
		wrong := n.processes[0]
		wrong.Sense(map[string]string{"light": foreign})
		n.react(wrong)
		if wrong.group == 0 && len(n.groups) == 2 {
			continue // nobody else knows the sensor
		}
		n.wait(2, 0)
		n.requireLastShown(map[string]string{"light": "dim"})
	}
}

func TestATwinWithAnEarlierClockGivesWayToAFollowerWithAResult(t *testing.T) {
	for seed := range uint64(50) {
		n := followers(t, seed)
		twin := n.start(0)
		twin.config.Since = time.UnixMilli(-1)
		n.deceived = true
		n.wait(5, 0)
		if len(n.refused) != 1 || n.refused[0] != twin {
			t.Fatalf("seed %d: %d were refused", seed, len(n.refused))
		}
	}
}

func TestOfTwoFollowersWithResultsAndOneNameTheLaterGoes(t *testing.T) {
	n := followers(t, 1)
	twin := n.start(0)
	twin.settled, twin.Machine.settled, twin.now, n.inFlight, n.deceived = 1, Outcome{Attempt: 1}, 1, nil, true
	n.wait(5, 0)
	if len(n.refused) != 1 || n.refused[0] != twin {
		t.Fatalf("%d were refused", len(n.refused))
	}
}

func TestAFollowerLearnsToWaitForALongSolve(t *testing.T) {
	const solve = 100 // heartbeats, in another process
	m := New(Config{Agents: []string{"a"}, Instance: 1, Follow: true})
	var now time.Duration
	for reading, most := range []int{2, 0, 0} {
		m.Sense(map[string]string{"light": fmt.Sprint(reading)})
		restarts := 0
		for worked := 0; worked < solve; worked++ {
			before := m.Attempt().ID()
			now += Heartbeat
			m.Tick(now)
			if m.Attempt().ID() != before {
				worked, restarts = 0, restarts+1
			}
			if restarts > most {
				t.Fatalf("solve %d was started %d times more", reading, restarts)
			}
		}
		m.Finish(nil, codec.Verdict{})
	}
}
