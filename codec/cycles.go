package codec

// The messages of DSA, MGM and Max-Sum, which work in synchronous cycles.

// Begin goes down the election's tree, and starts the cycles.
type Begin struct {
	Units Units `msgpack:"units"`
	// Ceiling is the most that an entry of a vector may be, and Noise the most that a node adds to a value to break ties.
	Ceiling int64 `msgpack:"ceiling,omitempty"`
	Noise   int64 `msgpack:"noise,omitempty"`
}

// Step is what a node tells each neighbour in one exchange. Over a tie it has only its number.
type Step struct {
	// Number counts the exchanges from 0. A cycle of MGM has two, and any other one.
	Number int64 `msgpack:"number"`
	// Value is the index of the sender's value.
	Value int64 `msgpack:"value,omitempty"`
	// Mended and Gain are by how much MGM's best move would lower the broken constraints, and the cost of the others.
	Mended int64 `msgpack:"mended,omitempty"`
	Gain   int64 `msgpack:"gain,omitempty"`
	// Vectors is Max-Sum's, as in a [Sweep].
	Vectors *Column `msgpack:"vectors,omitempty"`
}

// Score sums up the values of the sender and all behind it after some cycles, as a [Report] does.
type Score struct {
	Cycle  int64  `msgpack:"cycle"`
	Broken int64  `msgpack:"broken,omitempty"`
	Cost   string `msgpack:"cost"`
	Total  int64  `msgpack:"total"`
}

// Judged goes down the election's tree once the leader has a cycle's score. Its result adopts that cycle's values, if any.
type Judged struct {
	Cycle  int64   `msgpack:"cycle"`
	Result *Result `msgpack:"result,omitempty"`
}
