package codec

// The messages with which followers solve a narrow problem under auto. They keep the tree and its tables, and revise
// them for each new reading. In these tables a cost is multiplied by [Frame.Weight], and each change of a value adds 1.
//
// In a live attempt no pruning rests on a reading, and the census counts each node's switching cost as a constraint.
// A sum with sensors has the running totals of all their readings, and only its last constraint changes with them.
// There is one [Frame]. A node that has a value adds its switching cost to each of its others, and 1 more if the weight
// is above 1. No [Result] is sent: the root's process has it as a lasting [Verdict].
//
// A wide problem has none of these messages. It starts afresh for each reading, with the nodes' values as hints, and
// with the switching cost as a constraint on each variable.

// Revise tells a node that a reading has changed its own tables, or those of a node below it.
// The leader sends it to the root, to the nodes with those sensors, and to all between.
type Revise struct {
	// Children counts those of the receiver that will send an [Update], which may come first.
	Children int64 `msgpack:"children,omitempty"`
}

// Update answers a [Frame] or a [Revise] with the subtree's lowest cost for each row of its separator.
type Update struct {
	// Tables are joined from those of all children, new or kept.
	Tables []Table `msgpack:"tables,omitempty"`
	// Infeasible, if set, says why no row is allowed. The node does not halt.
	Infeasible string `msgpack:"infeasible,omitempty"`
	// Check adds up, over the subtree, the digest of each constraint with a new reading: once for each of its variables
	// in another process, and negated if that one's name sorts before the node's. So it is 0 at the root if the parts
	// still agree, and otherwise the root halts as failed.
	Check int64 `msgpack:"check,omitempty"`
}

// Tally answers a [Value], which goes only to a child that has sent an [Update] since its last, or whose separator
// has other values.
type Tally struct {
	// Cost is that of the subtree's constraints, as an exact decimal in the problem's own numbers. Switching is
	// the subtree's too.
	Cost      string     `msgpack:"cost"`
	Switching *Switching `msgpack:"switching,omitempty"`
	// Tables, if there are any, take the place of the last [Update]: they count changes from the new values.
	Tables []Table `msgpack:"tables,omitempty"`
}

// Switching counts the Changes, or variables that leave the values that they had, and their Cost as an exact decimal.
type Switching struct {
	Changes int64  `msgpack:"changes"`
	Cost    string `msgpack:"cost"`
}
