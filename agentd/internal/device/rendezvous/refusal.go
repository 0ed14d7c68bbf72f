package rendezvous

import (
	"cmp"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

// The reasons for which one process turns another away.
const (
	// NameTaken means that a senior process runs the same agent.
	NameTaken = "name_taken"
	// NotNeighbour means that the refusing agent's part does not join it to the refused one.
	NotNeighbour = "not_neighbour"
)

// Refusal says that Link.Remote turned away Link.Local, which must stop.
type Refusal struct {
	Link   Link
	Reason string
}

// Refused returns why this process must stop, or nil.
func (m *Machine) Refused() *Refusal { return m.refusal }

// receiveStranger handles refusals, and messages from agents that are not neighbours. A refusal names the
// instance that it is meant for, so nothing that a dead process left in flight can stop its successor.
func (m *Machine) receiveStranger(link Link, p codec.Presence) {
	if m.ended || p.Leaving {
		return
	}
	if p.Refusal != "" {
		if p.Seen == m.config.Instance && m.mustYield(link, p) {
			m.refusal = &Refusal{link, p.Refusal}
		}
		return
	}
	reply := m.identity()
	reply.Seen = p.Instance
	switch {
	case !m.local[link.Remote]:
		reply.Refusal = NotNeighbour
	case link.Local != link.Remote:
		return // the twin's own probe will settle it
	case isSenior(reply, p):
		reply.Refusal = NameTaken
	}
	// The younger twin answers with a probe of its own, in case this agent is not among those that it probes.
	m.replies = append(m.replies, Envelope{link, reply})
}

// isSenior decides between two processes with one name. A follower with a result goes first, whatever the clocks say.
func isSenior(a, b codec.Presence) bool {
	return cmp.Or(cmp.Compare(min(b.Settled, 1), min(a.Settled, 1)), cmp.Compare(a.Since, b.Since), cmp.Compare(a.Instance, b.Instance)) < 0
}

// isEstablished reports whether this is a follower that has had a result. Such a one outlasts any newcomer.
func (m *Machine) isEstablished() bool { return m.config.Follow && m.settled.Attempt != 0 }

// holdsItsName also asks for one heartbeat, since a twin may have a result before it has been turned away.
func (m *Machine) holdsItsName() bool { return m.isEstablished() && m.now > 0 }

// doubt counts the refusals that one instance has sent in a row.
type doubt struct {
	instance uint64
	count    int
	at       time.Duration
}

// mustYield reports whether a refusal holds. A follower wants to hear it again: at once if it is new, and else
// in three heartbeats, from a twin that has a result too.
func (m *Machine) mustYield(link Link, p codec.Presence) bool {
	if !m.config.Follow {
		return true
	}
	if m.isEstablished() && (p.Refusal != NameTaken || link.Local != link.Remote) || m.holdsItsName() && !isSenior(p, m.identity()) {
		return false
	}
	if m.doubt.instance != p.Instance || m.now-m.doubt.at > Silence {
		m.doubt = doubt{instance: p.Instance}
	}
	if m.holdsItsName() && m.doubt.count > 0 && m.doubt.at == m.now {
		return false
	}
	m.doubt.count, m.doubt.at = m.doubt.count+1, m.now
	if m.holdsItsName() {
		return m.doubt.count >= 3
	}
	if peer := m.byLink[link]; peer != nil {
		peer.due = true
	} else if link.Local == link.Remote {
		m.replies = append(m.replies, Envelope{link, m.identity()})
	}
	return m.doubt.count >= 2
}
