// Package rendezvous lets the processes of a run, which start and fail by themselves, agree on what to solve and when.
//
// Each process tells its neighbours its whole state in one kind of message, [codec.Presence], whenever the state
// changes and once a second. So any message may be lost, and none needs an answer.
//
// An attempt is one solve. Anyone may propose one, with a higher round than any it knows, and the highest spreads
// to all. The paths on which it spreads form a tree, up which each process reports that its subtree has a result.
// The leader then calls the attempt settled, and only a settled result is shown to users. A restarted neighbour or
// a new reading leads to a new attempt.
//
// Among followers an attempt can do more: see live.go and hold.go.
//
// A [Machine] has no I/O, clock or goroutine.
package rendezvous

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

const (
	// Heartbeat is how often the caller should call [Machine.Tick].
	Heartbeat = time.Second
	// Silence is how long a neighbour may say nothing before it counts as missing.
	Silence = 3 * Heartbeat
	// Linger is how long a process that has its result waits for a neighbour that may lack its own.
	Linger = 15 * time.Second
)

// Link joins an agent of this process to an agent that it talks to.
type Link struct{ Local, Remote string }

// Config describes one process.
type Config struct {
	// Agents run in this process, and Links join them to their neighbours in other processes.
	Agents []string
	Links  []Link
	// Instance tells this process from all others, its own earlier lives included. It is random, and not zero.
	Instance uint64
	// Since is when the process started. Of two with one name, the later gives way.
	Since time.Time
	// Initial holds the initial values, as JSON, of the sensors that the process knows. Hub says that it has the whole problem.
	Initial map[string]string
	Hub     bool
	// Secret seals the result that neighbours keep for this process in case it restarts. It should depend on all
	// that the process knows of the problem. With nil, they keep nothing.
	Secret []byte
	// Follow says that the process goes on after a result. No single message can then end or freeze it.
	Follow bool
	// InDomain, if set, reports whether a value, as JSON, may be a reading of a sensor in Initial.
	InDomain func(sensor, value string) bool
	// MaxPayload, if set, is the size that a message may have.
	MaxPayload int
	// Holding, if set, lets a follower go on without a missing neighbour.
	Holding *Holding
	// Suffices, if set, reports whether a hold gives a valid value to each of its agent's variables that the process has.
	Suffices func(codec.Hold) bool
}

// Attempt is one solve of the whole problem.
type Attempt struct {
	round, leader uint64
	// Readings are sorted by sensor.
	Readings []codec.Reading
	// Live is nil unless the attempt is.
	Live *codec.Live
}

func attemptOf(p codec.Presence) Attempt { return Attempt{p.Round, p.Leader, p.Readings, p.Live} }

// ID is the attempt's number on the bus. Leaders are random, so no two attempts share one.
func (a Attempt) ID() uint64 { return a.leader + a.round }

func (a Attempt) compare(b Attempt) int {
	return cmp.Or(cmp.Compare(a.round, b.round), cmp.Compare(a.leader, b.leader))
}

// Outcome is this process's result of one attempt.
type Outcome struct {
	Attempt uint64
	// Result is what was given to [Machine.Finish], here or in an earlier life.
	Result []byte
	// Verdict, after a live attempt, is the one that holds for all processes.
	Verdict *codec.Verdict
}

// Machine is the state of one process. After any input the caller must, in this order:
//
//  1. show the result of [Machine.Settled] if it is new, and call [Machine.End] unless it follows sensors;
//  2. if [Machine.Attempt] changed, stop the old one and listen for the new one's messages;
//  3. send [Machine.Outbox];
//  4. start the attempt, once, if [Machine.Ready]; and once it has started, stop its nodes if [Machine.Stopped].
type Machine struct {
	config Config
	local  map[string]bool
	peers  []*peer
	byLink map[Link]*peer

	now          time.Duration // since the start, as of the last tick
	hearingSince time.Duration
	sequence     uint64
	probeDue     bool
	replies      []Envelope
	refusal      *Refusal
	notices      []string

	bounds      bounds
	watch       stallWatch
	doubt       doubt
	corrections int // since the last tick

	attempt Attempt
	parent  uint64            // the instance that told of the attempt; zero at its leader
	heard   map[string]string // the latest reading of each sensor, until it is proposed
	stopped bool
	base    uint64 // the settled attempt whose nodes are still here, or zero

	finished, settled Outcome
	receipt           []byte // finished, sealed
	ended             bool
	endedAt           time.Duration
}

// peer is what is known of the far end of a link.
type peer struct {
	link       Link
	last, sent codec.Presence
	heardAt    time.Duration
	due        bool
	deposit    deposit
	settled    uint64 // the last attempt that any life of the peer knew to be settled
}

// New returns the machine of a process that has just started.
func New(config Config) *Machine {
	m := &Machine{
		heard:    map[string]string{},
		probeDue: true,
		bounds:   bounds{count: firstCountBound, sizeStep: firstSizeStep},
	}
	m.configure(config)
	m.propose(0, config.initialReadings(), nil)
	return m
}

// configure keeps what is known of the links that stay.
func (m *Machine) configure(config Config) {
	known := m.byLink
	m.config, m.local, m.peers, m.byLink = config, make(map[string]bool, len(config.Agents)), nil, make(map[Link]*peer, len(config.Links))
	for _, agent := range config.Agents {
		m.local[agent] = true
	}
	for _, link := range config.Links {
		if m.byLink[link] == nil {
			m.byLink[link] = cmp.Or(known[link], &peer{link: link, heardAt: m.now})
			m.peers = append(m.peers, m.byLink[link])
		}
	}
}

// Attempt returns the attempt that this process is in.
func (m *Machine) Attempt() Attempt { return m.attempt }

// Ready reports whether every neighbour is in the attempt and has accepted this process for it. A neighbour
// accepts one process for each link and attempt, so no agent runs twice in one attempt.
func (m *Machine) Ready() bool {
	lacksValues := func(hold codec.Hold) bool { return !m.suffices(hold) }
	awaited := func(p *peer) bool { return (!m.together(p) || p.last.Leaving) && !m.isHeld(p) }
	return !m.ended && !slices.ContainsFunc(m.peers, awaited) && !slices.ContainsFunc(m.attempt.Held(), lacksValues)
}

// Finish records that this process has its result of the current attempt. The verdict counts if that is live.
func (m *Machine) Finish(result []byte, verdict codec.Verdict) {
	m.finished = Outcome{Attempt: m.attempt.ID(), Result: result}
	if m.attempt.Live != nil {
		m.finished.Verdict = &verdict
	}
	m.receipt = seal(m.config.Secret, m.finished)
	m.advance()
}

// Settled returns the last outcome that every process is known to have. Its attempt is zero before the first.
func (m *Machine) Settled() Outcome { return m.settled }

// End takes this process out of all further attempts.
func (m *Machine) End() {
	if !m.ended {
		m.ended, m.endedAt = true, m.now
	}
}

// Over reports whether the process has ended and no neighbour needs it any more.
func (m *Machine) Over() bool {
	unaware := func(p *peer) bool { return p.settled != m.settled.Attempt && !p.last.Leaving }
	return m.ended && (m.now-m.endedAt > Linger || !slices.ContainsFunc(m.peers, unaware))
}

// Tick tells the time since the start, and makes every message due again.
func (m *Machine) Tick(now time.Duration) {
	if now-m.now > Silence { // this process has stood still, and what the neighbours sent may be waiting
		m.Deaf(now)
	}
	m.now, m.probeDue, m.corrections = now, true, 0
	m.bounds.tick()
	for _, peer := range m.peers {
		peer.due = true
	}
	m.holdOverdue()
	// An attempt that waits for someone cannot settle, and should not be solved with old readings when they return.
	if !m.ended && m.settled.Attempt != 0 && len(m.Missing()) > 0 {
		m.proposeReadings()
	}
	m.watchForStall()
}

// Notices returns what the user should be told of, since the last call.
func (m *Machine) Notices() []string {
	notices := m.notices
	m.notices = nil
	return notices
}

func (m *Machine) notify(format string, values ...any) {
	const most = 16
	if len(m.notices) < most {
		m.notices = append(m.notices, fmt.Sprintf(format, values...))
	}
}

// Receive takes a message that arrived over a link.
func (m *Machine) Receive(link Link, p codec.Presence) {
	peer := m.byLink[link]
	switch {
	case !m.local[link.Local] || p.Instance == m.config.Instance:
	case p.Refusal != "" || peer == nil:
		m.receiveStranger(link, p)
	// After a silence any sequence will do, or one that was too high would shut the neighbour out.
	case p.Instance != peer.last.Instance || p.Sequence > peer.last.Sequence || m.now-peer.heardAt >= Silence:
		m.receiveNeighbour(peer, trimmed(p))
		m.advance()
	}
}

func (m *Machine) receiveNeighbour(peer *peer, p codec.Presence) {
	m.learnSettled(peer, p)
	restarted := peer.last.Instance != 0 && p.Instance != peer.last.Instance
	if p.Leaving && p.Instance != peer.last.Instance {
		return // it belongs to an earlier run of this name
	}
	theirs := attemptOf(p)
	if p.Seen != m.config.Instance {
		theirs = Attempt{} // an earlier life of this process may have been in it
	}
	if !m.config.Follow {
		theirs.Live = nil
	}
	readings := merge(m.attempt.Readings, theirs.Readings)
	if !m.bounds.admit(p, m.attempt.Readings, readings, m.config.MaxPayload) {
		m.notify("ignored a message from agent %.80q: its round, a stamp or its readings are too large", peer.link.Remote)
		return
	}
	if !m.correct(readings, peer.link.Remote) {
		return
	}
	peer.last, peer.heardAt = p, m.now
	if len(p.Receipt) > 0 {
		peer.deposit = deposit{p.Instance, attemptOf(p).ID(), p.Receipt}
	}
	if m.ended || p.Leaving {
		return
	}
	higher := theirs.compare(m.attempt) > 0
	if restarted || higher && theirs.Continues() != m.base {
		m.base = 0
	}
	switch {
	case higher && slices.Equal(readings, theirs.Readings) && !m.hasUsed(theirs) && m.accepts(theirs):
		m.enter(theirs, p.Instance)
	case higher:
		m.propose(p.Round, readings, theirs.Held())
	case restarted || !slices.Equal(readings, m.attempt.Readings) || m.attempt.Live != nil && (!p.Follows || holds(m.attempt.Held(), peer.link.Remote)):
		m.propose(p.Round, readings, m.attempt.Held())
	}
	if p.Stop && m.together(peer) {
		m.Stop()
	}
}

func (m *Machine) learnSettled(peer *peer, p codec.Presence) {
	if p.Settled == 0 {
		return
	}
	peer.settled = p.Settled
	if m.ended {
		return
	}
	if p.Settled == m.finished.Attempt {
		m.settle(p.Settlement)
	} else if outcome, ok := unseal(m.config.Secret, p.Settled, p.Returned); ok {
		m.settled = outcome
	}
}

func (m *Machine) propose(above uint64, readings []codec.Reading, held []codec.Hold) {
	next := Attempt{max(m.attempt.round, above) + 1, m.config.Instance, readings, m.terms(held)}
	for m.hasUsed(next) {
		next.round++
	}
	m.enter(next, 0)
}

// hasUsed reports whether a new attempt's number is that of an earlier one, whose result would pass for its own.
func (m *Machine) hasUsed(next Attempt) bool {
	return next.ID() == m.attempt.ID() || next.ID() == m.finished.Attempt || next.ID() == m.settled.Attempt
}

func (m *Machine) advance() {
	if m.ended {
		return
	}
	if m.parent == 0 && m.done() {
		m.settle(m.verdict())
	}
	// Readings wait for the attempt to settle, so that a sensor that is faster than the agents cannot starve them.
	if m.settled.Attempt == m.attempt.ID() {
		m.proposeReadings()
	}
}

// done reports whether this process and all below it in the attempt's tree have their results.
func (m *Machine) done() bool {
	pending := func(p *peer) bool { return !m.together(p) && !m.isHeld(p) || m.isChild(p) && !p.last.Done }
	return m.finished.Attempt == m.attempt.ID() && !slices.ContainsFunc(m.peers, pending)
}

func (m *Machine) together(p *peer) bool {
	return p.last.Seen == m.config.Instance && attemptOf(p.last).compare(m.attempt) == 0
}

func (m *Machine) isChild(p *peer) bool { return m.together(p) && p.last.Parent == m.config.Instance }

func (m *Machine) isParent(p *peer) bool { return m.parent != 0 && p.last.Instance == m.parent }
