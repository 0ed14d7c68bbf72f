// Package elect lets neighbours check that their parts agree, elects a leader, and counts what the problem has.
//
// It assumes that the graph of constraints and ties is connected, and that no two variables have one name.
//
// The election is the echo algorithm with extinction (Tel, "Introduction to Distributed Algorithms", 2000). Each node
// that outranks all its neighbours starts a wave. A stronger wave wipes out a weaker one, so only the strongest is
// echoed by everybody. The echoes add up a census, and their paths form a spanning tree below the leader.
//
// On the chain a - b - c - d - e, say that b and d outrank their neighbours, and d outranks b. Both start waves. c
// passes on the one from d, and ignores or forgets the other. b joins it too and passes it to a. The echoes come back
// from a with 1 node, from b with 2 and from c with 3. With the echo of e, d has heard from all and counts 5.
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
}

// Result is what a node knows once the election is over.
type Result struct {
	Leader codec.Address
	// Source is the neighbour from which the leader's wave came, and model.Nobody at the leader.
	Source int
	// Census covers the node and all behind it, and so at the leader the whole problem.
	Census     codec.Echo
	neighbours []neighbour
}

// neighbour is what the election has learned of one.
type neighbour struct {
	rank              Rank
	greeted, answered bool
	follows           bool
}

// Leads reports whether the node is the leader.
func (r *Result) Leads() bool { return r.Source == model.Nobody }

// Follows reports whether a neighbour is the node's child in the spanning tree.
func (r *Result) Follows(neighbour int) bool { return r.neighbours[neighbour].follows }

// Compare orders two neighbours by rank.
func (r *Result) Compare(a, b int) int { return r.neighbours[a].rank.Compare(r.neighbours[b].rank) }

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
}

// New returns a node's election.
func New(out phase.Outbox, local *model.Local, rules *Rules) *Election {
	e := &Election{out: out, local: local, rules: rules, ungreeted: len(local.Neighbours)}
	e.wave.neighbours = make([]neighbour, len(local.Neighbours))
	var degree int64
	for i := range local.Neighbours {
		if !local.Neighbours[i].Tie {
			degree++
		}
	}
	e.own = e.rank(local.Variable, degree)
	return e
}

func (e *Election) rank(name string, degree int64) Rank {
	return Rank{Requested: name == e.rules.Root, Degree: degree, Name: name}
}

// Start greets the neighbours.
func (e *Election) Start() {
	for i := range e.local.Neighbours {
		other := &e.local.Neighbours[i]
		e.out.Send(other.Address, new(e.helloFor(other)))
	}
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
	if e.ungreeted > 0 {
		return
	}
	for _, other := range e.wave.neighbours {
		if other.rank.Compare(e.strongest) > 0 {
			e.strongest = other.rank
		}
	}
	if e.own.Compare(e.strongest) > 0 {
		e.join(model.Nobody, &codec.Wave{Candidate: e.local.Address, Degree: e.own.Degree})
	}
}

func (e *Election) onWave(sender int, wave *codec.Wave) error {
	theirs := e.rank(wave.Candidate.Variable, wave.Degree)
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
	e.strongest = e.rank(wave.Candidate.Variable, wave.Degree)
	e.wave.Leader, e.wave.Source, e.wave.Census = wave.Candidate, source, ownCensus(e.local, e.rules)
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
