package rendezvous

import (
	"cmp"
	"slices"
	"time"

	"github.com/cecdpop/cecdpop/codec"
)

// A process that holds goes on without a neighbour that has been missing for its grace time: it proposes an attempt in
// which that agent's variables are fixed. Presence does not pass a missing agent, so where that splits the graph, each
// side has attempts of its own. Any process that hears from a held agent proposes without the hold.
// Holds are added only once a heartbeat, so two processes that see it differently cannot race.

// Holding is the policy of a process that does not wait for ever.
type Holding struct {
	Grace time.Duration
	// LastValues returns those of an agent's variables that the process knows.
	LastValues func(agent string) []codec.Setting
}

// Held returns the agents that an attempt does without.
func (a Attempt) Held() []codec.Hold {
	if a.Live == nil {
		return nil
	}
	return a.Live.Held
}

func findHold(held []codec.Hold, agent string) (int, bool) {
	return slices.BinarySearchFunc(held, agent, func(h codec.Hold, agent string) int { return cmp.Compare(h.Agent, agent) })
}

func holds(held []codec.Hold, agent string) bool {
	_, found := findHold(held, agent)
	return found
}

func sameHolds(a, b []codec.Hold) bool {
	return slices.EqualFunc(a, b, func(x, y codec.Hold) bool { return x.Agent == y.Agent && slices.Equal(x.Values, y.Values) })
}

// amended returns some holds without the agents that are here, and with the values that only this process knows.
func (m *Machine) amended(held []codec.Hold) (amended []codec.Hold) {
	for _, hold := range held {
		isBack := func(p *peer) bool {
			return p.link.Remote == hold.Agent && !m.isAbsent(p) && m.now-p.heardAt <= Heartbeat*3/2
		}
		if m.local[hold.Agent] || slices.ContainsFunc(m.peers, isBack) {
			continue
		}
		if m.config.Holding != nil {
			hold.Values = slices.Clip(hold.Values)
			for _, ours := range m.config.Holding.LastValues(hold.Agent) {
				if !slices.ContainsFunc(hold.Values, func(s codec.Setting) bool { return s.Variable == ours.Variable }) {
					hold.Values = append(hold.Values, ours)
				}
			}
		}
		amended = append(amended, hold)
	}
	return amended
}

// isHeld reports whether the attempt does without a neighbour, and this process may.
func (m *Machine) isHeld(p *peer) bool {
	at, found := findHold(m.attempt.Held(), p.link.Remote)
	return found && m.config.Holding != nil && m.suffices(m.attempt.Held()[at])
}

func (m *Machine) suffices(hold codec.Hold) bool {
	return m.config.Suffices == nil || m.config.Suffices(hold)
}

// Deaf tells that this process could not hear its neighbours of late, so that their grace time begins anew.
func (m *Machine) Deaf(now time.Duration) { m.hearingSince = now }

func (m *Machine) holdOverdue() {
	policy := m.config.Holding
	if policy == nil || m.ended {
		return
	}
	held := slices.Clone(m.attempt.Held())
	for _, p := range m.peers {
		at, found := findHold(held, p.link.Remote)
		// The time of hearing is that of the tick before.
		if found || !m.isAbsent(p) || m.now-max(p.heardAt, m.hearingSince) <= policy.Grace+Heartbeat*3/4 {
			continue
		}
		if hold := (codec.Hold{Agent: p.link.Remote, Values: policy.LastValues(p.link.Remote)}); m.suffices(hold) {
			held = slices.Insert(held, at, hold)
		} else {
			m.notify("agent %.80q cannot be held, since its last values are not known", hold.Agent)
		}
	}
	if terms := m.terms(held); terms != nil && !sameHolds(terms.Held, m.attempt.Held()) {
		m.proposeAgain(held)
	}
}
