// Package sweep visits all nodes in turn, forwards and backwards, with no tree and no clock. Local search, Max-Sum and
// cost shifting are each a rule for one visit.
//
// This is the schedule of sequential message passing (Kolmogorov, "Convergent tree-reweighted message passing for energy
// minimization", 2006), with the totals of each sweep added up along a tree so that the best is kept (Zivan, Okamoto and
// Peled, "Explorative anytime local search for distributed constraint optimization", 2014).
//
// A seeded hash of the names orders the nodes. In a forward pass a node waits for its neighbours that come before it,
// is visited, and tells those that come after it. The next pass goes the other way. So a pass takes one message for each
// edge, nodes that are not neighbours work at the same time, and yet the outcome is that of a plain loop over the nodes,
// whatever the order of delivery. In the last pass a node tells all its neighbours, so that all end with the same view.
//
// On the chain a - b - c in the order b, a, c, the first pass has b tell a and c, and the second has both answer b.
// It assumes that no neighbour begins another sweep before this one is over everywhere.
package sweep

import (
	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// MaxPasses is the most passes of one sweep.
const MaxPasses = 1 << 16

// Rule is what a sweep does at one node.
type Rule interface {
	// Visit updates the node's value and its own vectors.
	Visit(Pass)
	// Checks returns the constraint checks of one visit.
	Checks() float64
	// Vectors returns the vectors that the rule keeps, and the edges whose vectors a neighbour is told.
	Vectors(neighbour int) (factor.Vectors, []int)
	// Message gives what is told the type of the rule's own messages.
	Message(*codec.Sweep) codec.Message
	// Read undoes Message, and returns nil for a message of another type.
	Read(codec.Message) *codec.Sweep
}

// Carrier is a rule that also passes the ledgers of priced sums along their chains.
type Carrier interface {
	// Pack returns the ledgers that go to a neighbour in a pass, and Unpack takes those that come from one.
	Pack(neighbour int, pass Pass) []byte
	Unpack(packed []byte, neighbour int, pass Pass)
	// Fits reports whether ledgers are safe to unpack.
	Fits(packed []byte, neighbour int, pass Pass, ceiling int64) bool
}

// noLedgers is the carrier of all other rules.
type noLedgers struct{}

func (noLedgers) Pack(int, Pass) []byte                           { return nil }
func (noLedgers) Unpack([]byte, int, Pass)                        {}
func (noLedgers) Fits(packed []byte, _ int, _ Pass, _ int64) bool { return len(packed) == 0 }

// Pass says where a visit stands.
type Pass struct {
	Number, Count int
	before        []bool // in a forward pass, by neighbour
}

// Last reports whether no pass follows.
func (p Pass) Last() bool { return p.Number == p.Count-1 }

// Earlier reports whether a neighbour comes before the node in this pass.
func (p Pass) Earlier(neighbour int) bool { return p.before[neighbour] == (p.Number%2 == 0) }

// Sides reports whether a factor has variables that come before the node in this pass, and whether some come after.
func (p Pass) Sides(e *factor.Edge) (earlier, later bool) {
	for place, member := range e.Members {
		if place != e.Self {
			earlier, later = earlier || p.Earlier(member), later || !p.Earlier(member)
		}
	}
	return earlier, later
}

// Sweep is the phase.
type Sweep struct {
	out     phase.Outbox
	graph   *factor.Graph
	current *factor.Assignment
	rule    Rule
	carrier Carrier
	ceiling int64

	pass    Pass   // the next visit; after the last, the node only hears from its later neighbours
	active  []bool // the neighbours that take part before the last pass
	inbox   []*codec.Sweep
	missing int

	checks float64 // of one visit
	ahead  int64   // the most checks of the messages that have come ahead of the last pass
}

// Valid reports whether an order's passes are safe to carry out.
func Valid(passes codec.Passes) bool {
	return passes.Count >= 1 && passes.Count <= MaxPasses && passes.Ceiling >= 0 && passes.Ceiling <= 1<<58
}

// New returns a sweep that changes the current assignment. With hardOnly, only its last pass has the neighbours with
// which the node shares no hard factor.
func New(out phase.Outbox, graph *factor.Graph, current *factor.Assignment, rule Rule, passes codec.Passes, hardOnly bool) *Sweep {
	count := len(graph.Neighbours)
	s := &Sweep{
		out: out, graph: graph, current: current, rule: rule, carrier: noLedgers{}, ceiling: passes.Ceiling, checks: rule.Checks(),
		pass: Pass{Count: int(passes.Count), before: make([]bool, count)}, active: make([]bool, count), inbox: make([]*codec.Sweep, count),
	}
	if carrier, carries := rule.(Carrier); carries {
		s.carrier = carrier
	}
	for i := range graph.Neighbours {
		s.pass.before[i] = model.CompareTurns(graph.Neighbours[i].Variable, graph.Variable, passes.Seed) < 0
		s.active[i] = !graph.Neighbours[i].Tie && (!hardOnly || graph.SharesHard(i))
	}
	return s
}

// Start visits the node if it waits for nobody.
func (s *Sweep) Start() {
	s.countMissing()
	s.advance()
}

// State is done once the node has heard the last word of every neighbour.
func (s *Sweep) State() phase.State { return phase.DoneIf(s.pass.Number > s.pass.Count) }

// Handle takes what a neighbour tells.
func (s *Sweep) Handle(from codec.Address, told codec.Message) error {
	sender, message := s.graph.Sender(from), s.rule.Read(told)
	if sender == model.Nobody || s.graph.Neighbours[sender].Tie {
		return phase.ErrStranger
	}
	if message == nil || s.inbox[sender] != nil || s.State() == phase.Done || message.Pass != int64(s.nextFrom(sender)) {
		return phase.ErrUnexpected
	}
	_, edges := s.rule.Vectors(sender)
	if message.Value < model.NoValue || message.Value >= int64(s.graph.Neighbours[sender].Size) || !s.graph.Fits(message.Vectors, sender, edges, s.ceiling) {
		return phase.ErrInvalid
	}
	if !s.carrier.Fits(message.Ledgers, sender, Pass{Number: int(message.Pass)}, s.ceiling) {
		return phase.ErrInvalid
	}
	s.inbox[sender] = message
	if meter := s.out.Meter(); s.awaits(sender) {
		meter.Merge(meter.Heard)
		s.missing--
		s.advance()
	} else {
		s.ahead = max(s.ahead, meter.Heard)
	}
	return nil
}

// nextFrom returns the pass of a neighbour's next message. The two take turns, so that is the current one.
func (s *Sweep) nextFrom(neighbour int) int {
	if !s.active[neighbour] {
		return s.pass.Count - 1
	}
	return min(s.pass.Number, s.pass.Count-1)
}

func (s *Sweep) takesPart(neighbour int) bool {
	return s.active[neighbour] || s.pass.Number >= s.pass.Count-1 && !s.graph.Neighbours[neighbour].Tie
}

func (s *Sweep) awaits(neighbour int) bool {
	return s.takesPart(neighbour) && s.pass.Earlier(neighbour)
}

func (s *Sweep) countMissing() {
	for i, message := range s.inbox {
		if message == nil && s.awaits(i) {
			s.missing++
		}
	}
}

func (s *Sweep) advance() {
	for s.missing == 0 {
		for i, message := range s.inbox {
			if message != nil && s.awaits(i) {
				vectors, edges := s.rule.Vectors(i)
				s.graph.Unpack(vectors, message.Vectors, i, edges)
				s.carrier.Unpack(message.Ledgers, i, Pass{Number: int(message.Pass)})
				s.current.Neighbours[i], s.inbox[i] = int(message.Value), nil
			}
		}
		if s.pass.Number == s.pass.Count {
			s.pass.Number++
			return
		}
		meter := s.out.Meter()
		if s.pass.Last() {
			meter.Merge(s.ahead)
		}
		s.rule.Visit(s.pass)
		meter.Count(s.checks)
		s.tell()
		s.pass.Number++
		s.countMissing()
	}
}

func (s *Sweep) tell() {
	for i := range s.inbox {
		if s.takesPart(i) && (s.pass.Last() || !s.pass.Earlier(i)) {
			told := &codec.Sweep{Pass: int64(s.pass.Number), Value: int64(s.current.Own), Vectors: s.graph.Pack(s.rule.Vectors(i))}
			told.Ledgers = s.carrier.Pack(i, s.pass)
			s.out.Send(s.graph.Neighbours[i].Address, s.rule.Message(told))
		}
	}
}

// Decode adds to scores what a factor says of each of the node's values when an assignment is built along a pass: its
// cost if all its other variables have been visited, and otherwise its marginal.
func Decode(graph *factor.Graph, e *factor.Edge, current *factor.Assignment, later bool, marginal, scores, scratch []int64) {
	const broken = 1 << 60 // so that a value that breaks a factor still beats one that is ruled out
	if later || !graph.Given(e, current, scratch) {
		scratch = marginal
	}
	for value, cost := range scratch {
		if factor.Allowed(scores[value]) {
			scores[value] = min(scores[value]+min(cost, broken), broken+broken/2)
		}
	}
}
