package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// Simulated time (Sultanik, Lass and Regli, "DCOPolis: a framework for simulating and deploying distributed constraint
// optimization algorithms", 2007) is how long a run would take if each agent had a machine of its own. An agent's clock
// moves on to the time of each message that it takes, and then by the time that the step took, which the host measures.
// [phase.Meter] counts the checks.

// agentWork is what the nodes of one agent have done together in one solve.
type agentWork struct {
	checks, clock int64
	solve         int32
}

// measures is a node's share of that. A revision reaches few nodes, so each is reset only when it takes part.
type measures struct {
	meter    phase.Meter
	agent    *agentWork
	work     agentWork // if it is the first node of its agent
	measured int32     // the solve that the meter is of
}

// Meter returns the node's count of checks.
func (n *Node) Meter() *phase.Meter { return &n.meter }

func (l *Lane) giveMeasures() {
	byAgent := make(map[string]*agentWork, len(l.members))
	for _, n := range l.members {
		n.agent = byAgent[n.address.Agent]
		if n.agent == nil {
			n.agent, byAgent[n.address.Agent] = &n.work, &n.work
		}
		n.meter = phase.NewMeter(&n.agent.checks)
	}
	l.agents = len(byAgent)
}

// beginStep lets a node's agent wait until some simulated time.
func (l *Lane) beginStep(n *Node, at int64) {
	if n.measured != l.solve {
		n.meter, n.measured = phase.NewMeter(&n.agent.checks), l.solve
	}
	if n.agent.solve != l.solve {
		*n.agent = agentWork{solve: l.solve}
	}
	l.stepping, n.agent.clock = n.agent, max(n.agent.clock, at)
}

func (l *Lane) noteChecks(n *Node) { l.counts.NCCC = max(l.counts.NCCC, n.meter.Largest()) }

// Spend says how many nanoseconds the last Start, Revise or Deliver took, and dates the messages that wait to be sent.
// A step that was not one agent's is shared evenly among all.
func (l *Lane) Spend(took int64) {
	var now int64
	if agent := l.stepping; agent != nil {
		now = min(agent.clock+took, codec.MaxStamp)
		agent.clock, l.stepping = now, nil
	} else {
		now = took / int64(max(l.agents, 1))
	}
	for i := range l.outbox {
		l.outbox[i].Time = now
	}
	l.counts.SimulatedNanoseconds = max(l.counts.SimulatedNanoseconds, now)
}

// commanding is the outbox of a coordinator.
type commanding struct{ phase.Outbox }

func (c commanding) Send(to codec.Address, message codec.Message) {
	c.Meter().CatchUp()
	c.Outbox.Send(to, message)
}
