package rendezvous

import (
	"reflect"
	"slices"

	"github.com/cecdpop/cecdpop/codec"
)

const (
	// maxProbes bounds how many of its own agents a process asks whether they run elsewhere too.
	maxProbes = 16
	// maxMissing bounds the names in one message.
	maxMissing = 16
)

// Envelope is a message to send from Link.Local to Link.Remote.
type Envelope struct {
	Link     Link
	Presence codec.Presence
}

// Outbox returns the messages that are new or due.
func (m *Machine) Outbox() []Envelope {
	outbox := m.replies
	m.replies = nil
	if m.probeDue && !m.ended {
		for _, agent := range m.config.Agents[:min(len(m.config.Agents), maxProbes)] {
			outbox = append(outbox, Envelope{Link{agent, agent}, m.identity()})
		}
	}
	m.probeDue = false

	state, below, everywhere := m.state(), firstNames(m.missing(m.isChild)), firstNames(m.Missing())
	for _, peer := range m.peers {
		p := state
		p.Seen, p.Missing = peer.last.Instance, everywhere
		if m.isParent(peer) {
			p.Missing = below // what came from above must not go back up, or it would circle for ever
		}
		if m.ended && peer.lostItsResult(m.settled.Attempt) {
			p.Returned = peer.deposit.receipt
		}
		if peer.due || !reflect.DeepEqual(p, peer.sent) {
			peer.sent, peer.due = p, false
			m.sequence++
			p.Sequence = m.sequence
			outbox = append(outbox, Envelope{peer.link, p})
		}
	}
	return outbox
}

func (m *Machine) identity() codec.Presence {
	p := codec.Presence{Instance: m.config.Instance, Since: m.config.Since.UnixMilli()}
	if m.holdsItsName() {
		p.Settled = m.settled.Attempt
	}
	return p
}

func (m *Machine) state() codec.Presence {
	p := m.identity()
	p.Round, p.Leader, p.Readings = m.attempt.round, m.attempt.leader, m.attempt.Readings
	p.Parent, p.Done, p.Settled, p.Leaving = m.parent, m.done(), m.settled.Attempt, m.ended
	p.Follows, p.Live, p.Stop, p.Settlement = m.config.Follow, m.attempt.Live, m.stopped, m.settled.Verdict
	if p.Done {
		p.Verdict = m.verdict()
	}
	if p.Done && !m.ended {
		p.Receipt = m.receipt
	}
	return p
}

// Missing returns, sorted, the agents that this process or any other in the attempt is known to wait for.
func (m *Machine) Missing() []string {
	return m.missing(func(p *peer) bool { return m.isChild(p) || m.isParent(p) })
}

// missing returns this process's absent neighbours, and those that the trusted peers name.
func (m *Machine) missing(trusted func(*peer) bool) (names []string) {
	for _, peer := range m.peers {
		switch {
		case m.isHeld(peer):
		case m.isAbsent(peer):
			names = append(names, peer.link.Remote)
		case trusted(peer):
			names = append(names, peer.last.Missing...)
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return m.local[name] })
	slices.Sort(names)
	return slices.Compact(names)
}

func (m *Machine) isAbsent(p *peer) bool {
	return p.last.Instance == 0 || p.last.Leaving || m.now-p.heardAt > Silence
}

func firstNames(names []string) []string { return names[:min(len(names), maxMissing)] }
