package codec

// What followers add to their presence messages.

// Live are the terms of an attempt in which every process follows, and has these keys.
type Live struct {
	// Continues, if set, is the number of the attempt whose nodes, tables and envelopes this one goes on with.
	Continues uint64 `msgpack:"continues,omitempty"`
	// Held is sorted by agent.
	Held []Hold `msgpack:"held,omitempty"`
}

// Hold stands in for a missing agent, with the last values of those of its variables that others know.
type Hold struct {
	Agent  string    `msgpack:"agent"`
	Values []Setting `msgpack:"values,omitempty"`
}

// Setting is a variable's value, as JSON.
type Setting struct {
	Variable string `msgpack:"variable"`
	Value    string `msgpack:"value"`
}

// Verdict is how far the nodes of some processes have got in a live attempt.
type Verdict struct {
	// Result is the last that they have all heard, and Number counts those from 1. Its status may also be that of a [Halt].
	Result Result `msgpack:"result"`
	Number int64  `msgpack:"number,omitempty"`
	// Lasting says that the result is that of a root that keeps its tables, and so holds for all.
	Lasting bool `msgpack:"lasting,omitempty"`
}
