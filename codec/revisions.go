package codec

// The messages with which followers solve a narrow problem under auto. They keep the tree and its tables, and revise
// them for each new reading. In these tables a cost is multiplied by [Frame.Weight], and each change of a value adds 1.

// Revise tells a node that a reading has changed its own tables, or those of a node below it.
type Revise struct {
	// Children counts those of the receiver that will send an [Update].
	Children int64 `msgpack:"children,omitempty"`
}

// Update answers a [Frame] or a [Revise] with the subtree's lowest cost for each row of its separator.
type Update struct {
	Tables []Table `msgpack:"tables,omitempty"`
	// Infeasible, if set, says why no row is allowed.
	Infeasible string `msgpack:"infeasible,omitempty"`
	// Check adds up the digests of the shared constraints that the readings have changed, with one sign at each end of
	// an edge. So it is 0 at the root if the parts still agree.
	Check int64 `msgpack:"check,omitempty"`
}

// Tally answers a [Value].
type Tally struct {
	// Cost is that of the subtree's constraints, as an exact decimal in the problem's own numbers.
	Cost      string     `msgpack:"cost"`
	Switching *Switching `msgpack:"switching,omitempty"`
	// Tables, if there are any, take the place of the last [Update]: they count changes from the new values.
	Tables []Table `msgpack:"tables,omitempty"`
}

// Switching counts the variables that leave the values that they had, and what that costs as an exact decimal.
type Switching struct {
	Changes int64  `msgpack:"changes"`
	Cost    string `msgpack:"cost"`
}
