package codec

// What followers add to their presence messages.
//
// A follower proposes a live attempt, unless a neighbour that it has heard, and does not hold, lacks [Presence.Follows].
// If it cannot take part in a higher attempt as it stands, it does not enter it, and proposes one in which it can.
// So an agent that leaves that key out never sees any of this.
//
// An attempt that continues another keeps that one's number in its envelopes, and their counts. Each phase message has
// the new number as its [Packet.Revision]. A process keeps a message of another revision until it enters that, or until
// two more lasting ones have settled. It takes back what its nodes did in an attempt that does not settle as lasting.

// Live are the terms of an attempt in which every process follows, and has these keys.
type Live struct {
	// Continues, if set, is the number of the attempt whose nodes, tables and envelopes this one goes on with:
	// the last that settled as lasting. A process enters only if all that it has entered since continue that too, and
	// none has settled as final. A restart, a stall, a reload or a change of Held starts afresh.
	Continues uint64 `msgpack:"continues,omitempty"`
	// Held is sorted by agent.
	Held []Hold `msgpack:"held,omitempty"`
}

// Hold stands in for a missing Agent, with the last Values of those of its variables that others know.
//
// A process adds a hold only with a heartbeat, adds the values that it knows to any that it sees, and takes one away as
// soon as it hears that agent. Links to the agent do not count for starting or for being done, and its variables are
// fixed like sensors. Each process ties together those of its own nodes that would otherwise be apart.
type Hold struct {
	Agent  string    `msgpack:"agent"`
	Values []Setting `msgpack:"values,omitempty"`
}

// Setting is a Variable's Value, as JSON.
type Setting struct {
	Variable string `msgpack:"variable"`
	Value    string `msgpack:"value"`
}

// Verdict is how far the nodes of some processes have got in a live attempt. Of several, a failure goes first,
// then a lasting one, then the lowest number, then a final one.
type Verdict struct {
	// Result is the last that they have all heard, and Number counts those from 1. Its status may also be that of a [Halt].
	Result Result `msgpack:"result"`
	Number int64  `msgpack:"number,omitempty"`
	// Lasting says that the result is that of a root that keeps its tables, and so holds for all.
	Lasting bool `msgpack:"lasting,omitempty"`
}
