package rendezvous

import (
	"cmp"

	"github.com/cecdpop/cecdpop/codec"
)

// The reasons for which one process turns another away.
const (
	// NameTaken means that an older process runs the same agent.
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
		// A process that has had a result outlasts a neighbour that came back with a wrong part.
		if p.Seen == m.config.Instance && (p.Refusal == NameTaken || m.settled.Attempt == 0) {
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
	case cmp.Or(cmp.Compare(reply.Since, p.Since), cmp.Compare(reply.Instance, p.Instance)) < 0:
		reply.Refusal = NameTaken
	}
	// The younger twin answers with a probe of its own, in case this agent is not among those that it probes.
	m.replies = append(m.replies, Envelope{link, reply})
}
