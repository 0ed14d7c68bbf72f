package rendezvous

import (
	"cmp"
	"slices"

	"github.com/cecdpop/cecdpop/codec"
)

// An attempt is live if all its processes follow, and know what that means. It may then continue the last one, be stopped
// by any process, and hold missing agents. Its verdict is agreed on: each process sends up its subtree's with done,
// and the leader's comes down with settled.
//
// A follower proposes the most that it can take part in. One that cannot go along with a higher attempt does not enter
// it, and proposes less: one that starts afresh, or beside an agent that does not follow, one that is not live.

// Continues returns the attempt whose nodes this one goes on with, or zero.
func (a Attempt) Continues() uint64 {
	if a.Live == nil {
		return 0
	}
	return a.Live.Continues
}

// terms returns those of an attempt that this process would propose, with some agents held so far.
func (m *Machine) terms(held []codec.Hold) *codec.Live {
	held = m.amended(held)
	stranger := func(p *peer) bool { return p.last.Instance != 0 && !p.last.Follows && !holds(held, p.link.Remote) }
	if !m.config.Follow || slices.ContainsFunc(m.peers, stranger) {
		return nil
	}
	if !sameHolds(held, m.attempt.Held()) {
		return &codec.Live{Held: held}
	}
	return &codec.Live{Continues: m.base, Held: held}
}

// accepts reports whether this process can take part in an attempt as it is.
func (m *Machine) accepts(a Attempt) bool {
	if a.Live == nil {
		return true
	}
	ours := m.terms(a.Live.Held)
	return ours != nil && sameHolds(ours.Held, a.Live.Held) && (a.Live.Continues == 0 || a.Live.Continues == ours.Continues)
}

// Retry proposes an attempt that starts afresh.
func (m *Machine) Retry() {
	m.base = 0
	m.Repeat()
}

// Repeat proposes another attempt, which goes on with the nodes that there are.
func (m *Machine) Repeat() { m.proposeAgain(m.attempt.Held()) }

// proposeAgain proposes with the latest readings, whether or not they have changed.
func (m *Machine) proposeAgain(held []codec.Hold) {
	m.propose(0, merge(m.attempt.Readings, m.takeHeard()), held)
}

// Stop asks all processes of a live attempt to stop their nodes and finish with what they have.
func (m *Machine) Stop() { m.stopped = m.attempt.Live != nil }

// Stopped reports whether any process has asked for that.
func (m *Machine) Stopped() bool { return m.stopped }

// verdict returns the one that holds for this process and all below it, which must be done.
func (m *Machine) verdict() *codec.Verdict {
	verdict := m.finished.Verdict
	for _, p := range m.peers {
		if verdict != nil && m.isChild(p) && outranks(p.last.Verdict, verdict) {
			verdict = p.last.Verdict
		}
	}
	return verdict
}

// outranks puts a failure first, and then a lasting verdict. Of the others it takes the earliest, which all have heard.
func outranks(a, b *codec.Verdict) bool {
	first := func(x, y bool) int {
		switch {
		case x == y:
			return 0
		case x:
			return -1
		default:
			return 1
		}
	}
	const failed = "failed"
	return a != nil && cmp.Or(first(a.Result.Status == failed, b.Result.Status == failed), first(a.Lasting, b.Lasting),
		cmp.Compare(a.Number, b.Number), first(a.Result.Final, b.Result.Final)) < 0
}

// settle makes the finished attempt the settled one. Its nodes can be continued only if no other has taken their place.
func (m *Machine) settle(verdict *codec.Verdict) {
	if m.settled.Attempt == m.finished.Attempt || m.finished.Verdict != nil && verdict == nil {
		return
	}
	m.settled, m.base = m.finished, 0
	if m.finished.Verdict == nil {
		return
	}
	m.settled.Verdict = verdict
	switch {
	case m.attempt.ID() != m.settled.Attempt:
	case verdict.Lasting:
		m.base = m.settled.Attempt
	case !verdict.Result.Final: // it was stopped, and its nodes can take it back
		m.base = m.attempt.Continues()
	}
}

// Reconfigure gives a follower other agents, links and sensors, and proposes an attempt with them. The readings stay,
// but for those that have left their domains, whose sensors it returns.
func (m *Machine) Reconfigure(config Config) (reset []string) {
	initial, before := config.initialReadings(), m.config
	config.Instance, config.Since = before.Instance, before.Since
	readings := merge(m.attempt.Readings, m.takeHeard())
	m.configure(config)
	initial = slices.DeleteFunc(initial, func(r codec.Reading) bool { return before.Initial[r.Sensor] == r.Value })
	readings = merge(readings, initial)
	for i, r := range readings {
		if value, known := config.Initial[r.Sensor]; known && !config.InDomain(r.Sensor, r.Value) {
			readings[i].Value, readings[i].Stamp, reset = value, r.Stamp+1, append(reset, r.Sensor)
		}
	}
	m.base = 0
	m.propose(0, readings, nil)
	m.holdOverdue()
	return reset
}
