// Package elect lets neighbours check that their parts agree, elects a leader, and counts what the problem has.
//
// It assumes that the graph of constraints and ties is connected, and that no two variables have one name.
//
// The election is the echo algorithm with extinction (Tel, "Introduction to Distributed Algorithms", 2000). Each process
// puts up its strongest node, which starts a wave if it outranks all its neighbours too. A stronger wave wipes out a weaker
// one, so only the strongest is echoed by everybody. The echoes add up a census, and their paths form a spanning tree
// below the leader.
//
// On the chain a - b - c - d - e, say that b and d are put up, and d outranks b. Both start waves. c passes on the one
// from d, and ignores or forgets the other. b joins it too and passes it to a. The echoes come back from a with 1 node,
// from b with 2 and from c with 3. With the echo of e, d has heard from all and counts 5.
package elect

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Rules are what all nodes of a run must agree on, and what this node's process brings to the census.
type Rules struct {
	Objective       dcop.Objective
	Algorithm, Root string
	Cutoff          *dcop.Cost
	Memory          int64
	Version, Gap    int64 // see codec.Echo
	SwitchCost      dcop.Cost
	// Candidate is the process's own. No weaker wave can win, so its nodes pass none on.
	Candidate Rank
	// Ranked says that later phases compare neighbours. Otherwise nodes of one part, which cannot disagree, do not greet.
	Ranked bool
}

// Result is what a node knows once the election is over.
type Result struct {
	Leader codec.Address
	// Source is the neighbour from which the leader's wave came, and model.Nobody at the leader.
	Source int
	// Census covers the node and all behind it, and so at the leader the whole problem.
	Census     codec.Echo
	neighbours []neighbour
	ranks      []Rank // of the neighbours, if the rules ask for them
}

// neighbour is what the election has learned of one.
type neighbour struct {
	greeted, answered bool
	follows           bool
}

// Leads reports whether the node is the leader.
func (r *Result) Leads() bool { return r.Source == model.Nobody }

// Follows reports whether a neighbour is the node's child in the spanning tree.
func (r *Result) Follows(neighbour int) bool { return r.neighbours[neighbour].follows }

// Compare orders two neighbours by rank. It needs [Rules.Ranked].
func (r *Result) Compare(a, b int) int { return r.ranks[a].Compare(r.ranks[b]) }

// Election is the phase.
type Election struct {
	out   phase.Outbox
	local *model.Local
	rules *Rules

	own       Rank
	strongest Rank   // the best that the node has heard of
	ungreeted int    // neighbours
	wave      Result // the strongest that the node has joined
	awaited   int    // answers to it
	supported bool   // see codec.Echo
}

// New returns a node's election.
func New(out phase.Outbox, local *model.Local, rules *Rules) *Election {
	e := &Election{out: out, local: local, rules: rules, own: rules.RankOf(local), strongest: rules.Candidate}
	e.wave.neighbours = make([]neighbour, len(local.Neighbours))
	if rules.Ranked {
		e.wave.ranks = make([]Rank, len(local.Neighbours))
	}
	return e
}

// Start greets the neighbours.
func (e *Election) Start() {
	for i := range e.local.Neighbours {
		if other := &e.local.Neighbours[i]; e.rules.Ranked || other.Digests != nil {
			e.out.Send(other.Address, new(e.helloFor(other)))
			e.ungreeted++
		} else {
			e.wave.neighbours[i].greeted = true
		}
	}
	e.supported = e.rules.Version >= codec.AnytimeVersion && supported(e.local, e.out.Meter())
	e.standIfStrongest()
}

// State is idle at a node that has echoed, since a stronger wave may still come.
func (e *Election) State() phase.State {
	switch {
	case e.wave.Leader.Variable == "" || e.awaited > 0:
		return phase.Running
	case e.wave.Leads():
		return phase.Done
	default:
		return phase.Idle
	}
}

// Leader returns the candidate of the last wave that the node joined, if any.
func (e *Election) Leader() codec.Address { return e.wave.Leader }

// Result returns the last wave that the node joined.
func (e *Election) Result() *Result { return new(e.wave) }

// Handle takes hello, wave and echo.
func (e *Election) Handle(from codec.Address, message codec.Message) error {
	sender := e.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	if hello, ok := message.(*codec.Hello); ok {
		return e.onHello(sender, hello)
	}
	if !e.wave.neighbours[sender].greeted {
		return phase.ErrUnexpected
	}
	switch m := message.(type) {
	case *codec.Wave:
		return e.onWave(sender, m)
	case *codec.Echo:
		return e.onEcho(sender, m)
	default:
		return phase.ErrUnexpected
	}
}

// standIfStrongest starts a wave once all neighbours have greeted, if none of them is stronger.
func (e *Election) standIfStrongest() {
	if e.ungreeted == 0 && e.own.Compare(e.strongest) >= 0 {
		e.join(model.Nobody, &codec.Wave{Candidate: e.local.Address, Degree: e.own.Degree})
	}
}

func (e *Election) onWave(sender int, wave *codec.Wave) error {
	theirs := e.rules.rank(wave.Candidate.Variable, wave.Degree)
	switch {
	case wave.Candidate.Variable == "" || wave.Candidate.Agent == "":
		return phase.ErrInvalid
	case wave.Candidate == e.wave.Leader:
		return e.countAnswer(sender)
	case theirs.Compare(e.strongest) >= 0 && theirs.Compare(e.own) > 0:
		e.join(sender, wave)
	}
	return nil
}

func (e *Election) join(source int, wave *codec.Wave) {
	e.strongest = e.rules.rank(wave.Candidate.Variable, wave.Degree)
	e.wave.Leader, e.wave.Source, e.wave.Census = wave.Candidate, source, ownCensus(e.local, e.rules)
	e.wave.Census.Supported = e.supported
	e.awaited = 0
	for i := range e.wave.neighbours {
		other := &e.wave.neighbours[i]
		other.answered, other.follows = i == source, false
		if i != source {
			e.out.Send(e.local.Neighbours[i].Address, wave)
			e.awaited++
		}
	}
	e.echoIfAnswered()
}

func (e *Election) onEcho(sender int, echo *codec.Echo) error {
	switch {
	case echo.Candidate == "" || echo.Candidate != e.wave.Leader.Variable:
		return nil // of a wave that has been wiped out
	case e.wave.neighbours[sender].answered:
		return phase.ErrUnexpected
	case !ValidCensus(echo):
		return phase.ErrInvalid
	}
	e.wave.neighbours[sender].follows = true
	addCensus(&e.wave.Census, echo)
	return e.countAnswer(sender)
}

func (e *Election) countAnswer(sender int) error {
	other := &e.wave.neighbours[sender]
	if other.answered {
		return phase.ErrUnexpected
	}
	other.answered = true
	e.awaited--
	e.echoIfAnswered()
	return nil
}

func (e *Election) echoIfAnswered() {
	if e.awaited > 0 {
		return
	}
	e.wave.Census.Candidate = e.wave.Leader.Variable
	switch {
	case !e.wave.Leads():
		e.out.Send(e.local.Neighbours[e.wave.Source].Address, new(e.wave.Census))
	case e.wave.Census.Magnitude > dcop.MaxTotal:
		e.out.Halt(phase.Failed, fmt.Sprintf("the costs could add up to more than %d and overflow", int64(dcop.MaxTotal)))
	}
}
