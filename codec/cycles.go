package codec

// The messages of DSA, MGM and Max-Sum, which work in synchronous cycles. [Hello.Algorithm] has their parameters too:
//
//	dsa seed=0 cycles=100 variant=B probability=0.7
//	mgm seed=0 cycles=100
//	maxsum seed=0 cycles=100 damping=0.5

// Begin goes down the election's tree, and starts the cycles. Their costs are in Units.
type Begin struct {
	Units Units `msgpack:"units"`
	// Ceiling is the most that an entry of a vector may be, and Noise the most that a node adds to a value to break ties.
	Ceiling int64 `msgpack:"ceiling,omitempty"`
	Noise   int64 `msgpack:"noise,omitempty"`
}

// Step is what a node tells each neighbour in one exchange. Over a tie it has only its number.
// A node sends its next once it has this one from all neighbours.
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

// Score goes up the election's tree for the first values, which are Cycle 0, and after each cycle.
// Broken, Cost and Total are as in a [Report].
type Score struct {
	Cycle  int64  `msgpack:"cycle"`
	Broken int64  `msgpack:"broken,omitempty"`
	Cost   string `msgpack:"cost"`
	Total  int64  `msgpack:"total"`
}

// Judged goes down the election's tree when the score of a Cycle gives the leader a Result, and else now and then.
// A result adopts that cycle's values, if any. Those up to it may then be forgotten. The last has [CauseCycles].
type Judged struct {
	Cycle  int64   `msgpack:"cycle"`
	Result *Result `msgpack:"result,omitempty"`
}
