package rendezvous

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

// network runs machines as their caller must, under a seeded schedule, and checks what the protocol promises.
// In place of solving, a process may finish an attempt once every group has started it.
type network struct {
	t      *testing.T
	random *rand.Rand
	follow bool
	now    time.Duration

	groups    [][]string // the agents of each process
	edges     [][2]string
	processes []*process // the living ones
	inFlight  []Envelope

	starters map[uint64]map[int]*process // by attempt and group
	finished map[uint64]map[int]bool
	readings map[uint64]string
	shown    map[int][]Outcome // by group
	refused  []*process
	// deceived says that a message was forged. Results may then be wrong for a while.
	deceived bool
	// Under wide, a process finishes only when it is stopped.
	hold, wide bool
	released   int // the group whose messages lack all that live attempts need, or -1
}

// initial is the value that some processes know for a sensor at their start.
const initial = "dark"

// foreign is in no sensor's domain.
const foreign = "foreign"

const maxPayload = 1 << 16

type process struct {
	*Machine
	group            int
	born             time.Duration
	started, settled uint64
	open, kept       uint64 // the attempts whose nodes it has, and of those the last that lasts
}

// newNetwork makes a random connected graph of processes with one or two agents each. None runs yet.
func newNetwork(t *testing.T, seed uint64, follow bool) *network {
	n := &network{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), follow: follow, released: -1,
		starters: map[uint64]map[int]*process{}, finished: map[uint64]map[int]bool{},
		readings: map[uint64]string{}, shown: map[int][]Outcome{},
	}
	for group := range 2 + n.random.IntN(6) {
		n.groups = append(n.groups, []string{fmt.Sprint("a", group), fmt.Sprint("b", group)}[:1+n.random.IntN(2)])
		for range min(group, 1+n.random.IntN(2)) {
			n.edges = append(n.edges, [2]string{pick(n, n.groups[group]), pick(n, pick(n, n.groups[:group]))})
		}
	}
	return n
}

func pick[T any](n *network, from []T) T { return from[n.random.IntN(len(from))] }

func (n *network) start(group int) *process {
	config := Config{Agents: n.groups[group], Instance: 1 + n.random.Uint64N(1<<52), Since: time.UnixMilli(0).Add(n.now)}
	config.Follow, config.MaxPayload = n.follow, maxPayload
	config.InDomain = func(_, value string) bool { return value != foreign }
	if group%2 == 0 {
		config.Initial = map[string]string{"light": initial}
	}
	if n.hold {
		config.Holding = &Holding{Grace: grace, LastValues: lastValues}
	}
	if !n.follow {
		config.Secret = []byte(fmt.Sprint("part ", group))
	}
	for _, edge := range n.edges {
		for _, link := range []Link{{edge[0], edge[1]}, {edge[1], edge[0]}} {
			if slices.Contains(config.Agents, link.Local) {
				config.Links = append(config.Links, link)
			}
		}
	}
	p := &process{Machine: New(config), group: group, born: n.now}
	n.processes, n.now = append(n.processes, p), n.now+time.Millisecond
	n.react(p)
	return p
}

func (n *network) startAll() {
	for _, group := range n.random.Perm(len(n.groups)) {
		n.start(group)
	}
}

func (n *network) kill(p *process) {
	n.processes = slices.DeleteFunc(n.processes, func(other *process) bool { return other == p })
}

func (n *network) react(p *process) {
	if settled := p.Settled(); settled.Attempt != p.settled {
		p.settled = settled.Attempt
		n.show(p, settled)
		if settled.Verdict != nil && settled.Verdict.Lasting && settled.Attempt == p.open {
			p.kept = p.open
		}
	}
	if attempt := p.Attempt(); attempt.ID() != p.open {
		if attempt.Continues() != 0 && attempt.Continues() != p.kept {
			n.t.Fatalf("group %d is to continue nodes that it does not have", p.group)
		}
		p.open, p.kept = attempt.ID(), attempt.Continues()
	}
	if p.Refused() != nil {
		n.refused = append(n.refused, p)
		p.End()
	}
	n.inFlight = append(n.inFlight, p.Outbox()...)
	if attempt := p.Attempt(); p.Ready() && p.started != attempt.ID() {
		p.started = attempt.ID()
		n.begin(p, attempt)
	}
	if p.Over() || p.Refused() != nil {
		n.kill(p)
	}
}

func (n *network) show(p *process, settled Outcome) {
	if len(n.finished[settled.Attempt]) != len(n.groups) && !n.hold && !n.deceived {
		n.t.Fatalf("group %d shows an attempt that only %v have finished", p.group, n.finished[settled.Attempt])
	}
	if want := n.result(p, settled.Attempt); string(settled.Result) != want && !n.deceived {
		n.t.Fatalf("group %d shows %q, want %q", p.group, settled.Result, want)
	}
	n.shown[p.group] = append(n.shown[p.group], settled)
	if !n.follow {
		p.End()
	}
}

func (n *network) begin(p *process, attempt Attempt) {
	id, readings := attempt.ID(), map[string]string{}
	for _, reading := range attempt.Readings {
		if reading.Value != initial {
			readings[reading.Sensor] = reading.Value
		}
	}
	if n.starters[id] == nil {
		n.starters[id], n.finished[id], n.readings[id] = map[int]*process{}, map[int]bool{}, fmt.Sprint(readings)
	}
	if n.starters[id][p.group] != nil && !n.deceived {
		n.t.Fatalf("group %d runs twice in one attempt", p.group)
	}
	if n.readings[id] != fmt.Sprint(readings) && !n.deceived {
		n.t.Fatalf("one attempt has the readings %v and %v", n.readings[id], readings)
	}
	n.starters[id][p.group] = p
}

func (n *network) result(p *process, attempt uint64) string {
	return fmt.Sprint(p.group, " ", n.readings[attempt])
}

func (n *network) mayFinish(p *process) bool {
	id := p.Attempt().ID()
	idle := func(group int) bool { return n.starters[id][group] == nil }
	return !p.ended && p.started == id && !n.finished[id][p.group] && (!n.wide || p.Stopped()) && !slices.ContainsFunc(n.side(p.group, p.Attempt()), idle)
}

// step finishes an attempt somewhere, or delivers, repeats or loses any one message. It reports false at rest.
func (n *network) step(loss float64) bool {
	ready := slices.DeleteFunc(slices.Clone(n.processes), func(p *process) bool { return !n.mayFinish(p) })
	if len(ready)+len(n.inFlight) == 0 {
		return false
	}
	i := n.random.IntN(len(ready) + len(n.inFlight))
	if i >= len(n.inFlight) {
		p := ready[i-len(n.inFlight)]
		n.finished[p.started][p.group] = true
		isRoot := !n.wide && p.group == slices.Min(n.side(p.group, p.Attempt()))
		p.Finish([]byte(n.result(p, p.started)), codec.Verdict{Number: int64(len(n.groups) - p.group), Lasting: isRoot})
		n.react(p)
		return true
	}
	envelope := n.inFlight[i]
	if n.random.IntN(20) > 0 {
		n.inFlight = slices.Delete(n.inFlight, i, i+1)
	}
	body := codec.MarshalPresence(envelope.Presence)
	presence, err := codec.UnmarshalPresence(body)
	if err != nil || len(body) > maxPayload {
		n.t.Fatal(len(body), err)
	}
	if n.released >= 0 && slices.Contains(n.groups[n.released], envelope.Link.Local) {
		presence.Follows, presence.Live, presence.Verdict, presence.Settlement = false, nil, nil, nil
	}
	if n.released >= 0 && slices.Contains(n.groups[n.released], envelope.Link.Remote) {
		presence.Follows, presence.Live = false, nil
	}
	for _, p := range slices.Clone(n.processes) {
		if p.local[envelope.Link.Remote] && n.random.Float64() >= loss {
			p.Receive(Link{envelope.Link.Remote, envelope.Link.Local}, presence)
			n.react(p)
		}
	}
	return true
}

func (n *network) steps(most int, loss float64) {
	for range n.random.IntN(most + 1) {
		if !n.step(loss) {
			return
		}
	}
}

func (n *network) drain(loss float64) {
	for steps := 0; n.step(loss); steps++ {
		if steps > 100_000 {
			n.t.Fatal("the messages never stop")
		}
	}
}

// wait lets some heartbeats pass, and the messages of each come to rest.
func (n *network) wait(heartbeats int, loss float64) {
	for range heartbeats {
		n.drain(loss)
		n.now += Heartbeat
		for _, p := range slices.Clone(n.processes) {
			p.Tick(n.now - p.born)
			n.react(p)
		}
	}
	n.drain(loss)
}

func (n *network) requireAllEnded() {
	if len(n.processes) > 0 || len(n.shown) != len(n.groups) {
		n.t.Fatalf("%d processes still run, and of %d groups %v showed a result",
			len(n.processes), len(n.groups), slices.Sorted(maps.Keys(n.shown)))
	}
}

func (n *network) requireLastShown(readings map[string]string) {
	for group := range n.groups {
		shown := n.shown[group]
		if want := fmt.Sprint(group, " ", readings); len(shown) == 0 || string(shown[len(shown)-1].Result) != want {
			n.t.Fatalf("group %d did not end on %q: it showed %d results", group, want, len(shown))
		}
	}
}
