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
	meter phase.Meter
	agent *agentWork
	solve int32
}

// Meter returns the node's count of checks.
func (n *Node) Meter() *phase.Meter { return &n.meter }

func (g *Group) giveMeasures(agents int) {
	works, byAgent := make([]agentWork, len(g.nodes)), make(map[string]*agentWork, agents)
	for i, n := range g.nodes {
		n.agent = byAgent[n.address.Agent]
		if n.agent == nil {
			n.agent, byAgent[n.address.Agent] = &works[i], &works[i]
		}
		n.meter = phase.NewMeter(&n.agent.checks)
	}
	g.agents = len(byAgent)
}

// beginStep lets a node's agent wait until some simulated time.
func (g *Group) beginStep(n *Node, at int64) {
	if n.solve != g.solve {
		n.meter, n.solve = phase.NewMeter(&n.agent.checks), g.solve
	}
	if n.agent.solve != g.solve {
		*n.agent = agentWork{solve: g.solve}
	}
	g.stepping, n.agent.clock = n.agent, max(n.agent.clock, at)
}

func (g *Group) noteChecks(n *Node) { g.counts.NCCC = max(g.counts.NCCC, n.meter.Largest()) }

// Spend says how many nanoseconds the last Start, Revise or Deliver took, and dates the messages that wait to be sent.
// A step that was not one agent's is shared evenly among all.
func (g *Group) Spend(took int64) {
	var now int64
	if agent := g.stepping; agent != nil {
		now = min(agent.clock+took, codec.MaxStamp)
		agent.clock, g.stepping = now, nil
	} else {
		now = took / int64(max(g.agents, 1))
	}
	for i := range g.outbox {
		g.outbox[i].Time = now
	}
	g.counts.SimulatedNanoseconds = max(g.counts.SimulatedNanoseconds, now)
}

// commanding is the outbox of a coordinator.
type commanding struct{ phase.Outbox }

func (c commanding) Send(to codec.Address, message codec.Message) {
	c.Meter().CatchUp()
	c.Outbox.Send(to, message)
}
