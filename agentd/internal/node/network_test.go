package node

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// network runs groups of nodes without a bus. It picks the next link to deliver from at random,
// and every message goes through the codec.
type network struct {
	t        testing.TB
	random   *rand.Rand
	groups   []*Group
	pools    []*memory.Pool
	groupOf  map[string]*Group // by agent
	queues   map[[2]string][]Envelope
	busy     [][2]string
	outcomes map[*Group][]Outcome
	// tap, if set, sees each message before its node does.
	tap func(Envelope)
	// deliver hands a message to its group.
	deliver func(*Group, Envelope) error
	// lenient lets nodes refuse messages, which otherwise fails the test.
	lenient bool
	// inOrder delivers all messages in the order of sending, from sent.
	inOrder   bool
	sent      []Envelope
	delivered int
}

type setup struct {
	algorithm, root string
	budget          int64 // 0 is plenty
	processes       int   // 0 is one
	seed            uint64
	planOnly        bool
	version         int64 // 0 is the latest
	gap             float64
	start           dcop.Assignment
	policy          *strategy.Policy
	parameters      Parameters
	rival           func() *dcop.Cost
	sums            *dcop.SumMethod // in place of the one that the parts have
	following       *Following
}

func newNetwork(t testing.TB, problem *dcop.Problem, s setup) *network {
	t.Helper()
	if err := problem.Validate(); err != nil {
		t.Fatal(err)
	}
	w := emptyNetwork(t, s.seed)
	if s.processes <= 1 || len(problem.Agents()) == 0 {
		w.add(problem.Whole(), s)
		return w
	}
	parts := problem.Split(func(string) string { return fmt.Sprint(w.random.IntN(s.processes)) })
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		w.add(parts[name], s)
	}
	return w
}

func emptyNetwork(t testing.TB, seed uint64) *network {
	return &network{
		t: t, random: rand.New(rand.NewPCG(seed, 99)), deliver: (*Group).Deliver,
		groupOf: map[string]*Group{}, queues: map[[2]string][]Envelope{}, outcomes: map[*Group][]Outcome{},
	}
}

// The tests take one step at a time, on whichever lane.

func (g *Group) Start() {
	for _, lane := range g.lanes {
		lane.Start()
	}
	g.Collect()
}

func (g *Group) laneOf(agent string) *Lane { return g.lanes[g.LaneOf(agent)] }

func (g *Group) Deliver(envelope Envelope) error {
	defer g.Collect()
	return g.laneOf(envelope.To.Agent).Deliver(envelope)
}

func (g *Group) Drain(buffer []Envelope) []Envelope {
	for _, lane := range g.lanes {
		buffer = slices.AppendSeq(buffer, lane.Drain)
	}
	return buffer
}

func (w *network) add(part *dcop.Part, s setup) {
	if s.budget == 0 {
		s.budget = 1 << 30
	}
	if s.sums != nil {
		part.Sums = *s.sums
	}
	pool := memory.NewPool(s.budget)
	turns := slices.Repeat([]sync.Locker{new(sync.Mutex)}, int(s.seed%3))
	g, err := NewGroup(w.t.Context(), part, Settings{Algorithm: s.algorithm, Root: s.root, Memory: pool.Open(0), PlanOnly: s.planOnly, Version: s.version, Gap: s.gap, Start: s.start, Rival: s.rival, Parameters: s.parameters, Following: s.following, Turns: turns})
	if err != nil {
		w.t.Fatal(err)
	}
	if s.policy != nil {
		g.policy = *s.policy
	}
	w.groups, w.pools = append(w.groups, g), append(w.pools, pool)
	for _, agent := range part.Agents {
		w.groupOf[agent] = g
	}
}

// run delivers until nothing is left, and returns the last outcome with the values of all groups.
func (w *network) run() Outcome {
	w.t.Helper()
	w.deliverAll()
	return w.merged(func(g *Group) Outcome { return g.Latest() })
}

func (w *network) deliverAll() {
	w.t.Helper()
	for _, g := range w.groups {
		g.Start()
		w.collect(g)
	}
	w.drain()
}

func (w *network) drain() {
	w.t.Helper()
	const endless = 3_000_000
	for count := 0; len(w.busy)+len(w.sent) > 0; count++ {
		if count == endless {
			w.t.Fatalf("the run has not ended: %+v", w.groups[0].Latest().Verdict)
		}
		w.deliverNext()
	}
}

func (w *network) deliverNext() {
	envelope := w.next()
	if w.tap != nil {
		w.tap(envelope)
	}
	g := w.groupOf[envelope.To.Agent]
	if err := w.deliver(g, envelope); err != nil && !w.lenient {
		w.t.Fatal(err)
	}
	w.delivered++
	w.collect(g)
}

func (w *network) next() Envelope {
	if w.inOrder {
		envelope := w.sent[0]
		w.sent = w.sent[1:]
		return envelope
	}
	at := w.random.IntN(len(w.busy))
	if w.random.IntN(2) == 0 {
		at = len(w.busy) - 1 // lets one thread of messages race far ahead of the others
	}
	link := w.busy[at]
	envelope := w.queues[link][0]
	if w.queues[link] = w.queues[link][1:]; len(w.queues[link]) == 0 {
		w.busy[at] = w.busy[len(w.busy)-1]
		w.busy = w.busy[:len(w.busy)-1]
	}
	return envelope
}

func (w *network) collect(g *Group) {
	for _, envelope := range g.Drain(nil) {
		body, err := codec.Marshal(codec.Packet{From: envelope.From.Variable, To: envelope.To.Variable, Message: envelope.Message})
		if err != nil {
			w.t.Fatal(err)
		}
		packet, err := codec.Unmarshal(codec.Phase(envelope.Message), body)
		if err != nil {
			w.t.Fatal(err)
		}
		envelope.Message = packet.Message
		if w.inOrder {
			w.sent = append(w.sent, envelope)
			continue
		}
		link := [2]string{packet.From, packet.To}
		if w.queues[link] = append(w.queues[link], envelope); len(w.queues[link]) == 1 {
			w.busy = append(w.busy, link)
		}
	}
	w.outcomes[g] = append(w.outcomes[g], g.Outcomes()...)
}

func (w *network) merged(of func(*Group) Outcome) Outcome {
	w.t.Helper()
	merged := Outcome{Verdict: of(w.groups[0]).Verdict, Assignment: dcop.Assignment{}}
	for _, g := range w.groups {
		outcome := of(g)
		if outcome.Final != merged.Final || outcome.Sequence == merged.Sequence && outcome.Status != merged.Status {
			w.t.Fatalf("two processes disagree: %+v and %+v", merged.Verdict, outcome.Verdict)
		}
		maps.Copy(merged.Assignment, outcome.Assignment)
	}
	return merged
}

// stops returns each outcome that a run would have reported, had it been stopped at some moment.
func (w *network) stops() (stops []Outcome) {
	for i := 0; ; i++ {
		for _, g := range w.groups {
			if i >= len(w.outcomes[g]) || w.outcomes[g][i].Final {
				return stops
			}
		}
		stops = append(stops, w.merged(func(g *Group) Outcome { return w.outcomes[g][i] }))
	}
}
