package codec

// The messages that set up a run: from the first greeting to the pseudo-tree.
// All costs in messages are to be minimised: a maximising node negates its own before it sends anything.

// Address names a node: a variable and the agent that owns it.
type Address struct {
	Agent    string `msgpack:"agent"`
	Variable string `msgpack:"variable"`
}

// Hello opens each edge. It lets neighbours find out whether their parts agree.
type Hello struct {
	Objective string `msgpack:"objective"`
	Algorithm string `msgpack:"algorithm"`
	Root      string `msgpack:"root,omitempty"`
	Cutoff    string `msgpack:"cutoff,omitempty"`
	// Degree is the number of variables that the sender shares a constraint with.
	Degree int64 `msgpack:"degree"`
	// The digests are of the sender's domain, of the receiver's as the sender knows it, and of the constraints on both.
	// Two nodes that were built from one part leave them out.
	Domain      int64 `msgpack:"domain,omitempty"`
	YourDomain  int64 `msgpack:"your_domain,omitempty"`
	Constraints int64 `msgpack:"constraints,omitempty"`
}

// Wave spreads a candidate for leader. A stronger wave wipes out a weaker one.
type Wave struct {
	Candidate Address `msgpack:"candidate"`
	Degree    int64   `msgpack:"degree"`
}

// Echo returns a wave to the node that it first came from, with a census of all nodes behind the sender.
type Echo struct {
	Candidate   string `msgpack:"candidate"`
	Nodes       int64  `msgpack:"nodes"`
	Constraints int64  `msgpack:"constraints"`
	// Magnitude is the sum of each constraint's largest absolute cost, rounded up, and Decimals the most places of a cost.
	Magnitude int64 `msgpack:"magnitude"`
	Decimals  int64 `msgpack:"decimals,omitempty"`
	// Hard says that some cell is forbidden.
	Hard bool `msgpack:"hard,omitempty"`
	// Memory is the smallest budget in bytes, and Spread says that the nodes are in more than one process.
	Memory int64 `msgpack:"memory"`
	Spread bool  `msgpack:"spread,omitempty"`
	// Version is the lowest protocol version of these nodes, under auto and if it is above 1.
	Version int64 `msgpack:"version,omitempty"`
	// Gap is the smallest gap at which any of them would stop, in billionths. Hinted says that one has a starting value.
	Gap    int64 `msgpack:"gap,omitempty"`
	Hinted bool  `msgpack:"hinted,omitempty"`
	// Priced says that some of them share a sum that is neither a table nor a chain of running totals.
	Priced bool `msgpack:"priced,omitempty"`
	// Supported says, under auto, that each of their values goes with some value of each neighbour.
	// If that holds for all nodes, arc consistency has nothing to do.
	Supported bool `msgpack:"supported,omitempty"`
}

// Domain tells a neighbour which values the sender has left, as a bit set.
type Domain struct {
	Live []byte `msgpack:"live"`
}

// Settled answers one [Domain], once all that it set off has died down.
type Settled struct{}

// Layer offers a neighbour a place below the sender in the breadth-first tree.
type Layer struct {
	Depth int64 `msgpack:"depth"`
}

// Layered answers one [Layer], once all that it set off has died down.
type Layered struct{}

// Place says that the breadth-first layers are final, and whether the sender took the receiver as its parent.
type Place struct {
	Parent bool `msgpack:"parent,omitempty"`
}

// Visit hands on the token of the depth-first walk.
type Visit struct {
	Depth int64 `msgpack:"depth"`
}

// Return hands the token back: from a child whose subtree is done, or at once from an ancestor.
type Return struct {
	Depth int64 `msgpack:"depth"`
}

// Survey asks every node to send its [Shape] to the leader.
type Survey struct{}

// Shape is a node's part of the constraint graph. It lists each edge at the end whose name sorts first.
type Shape struct {
	Size       int64    `msgpack:"size"`
	Neighbours []string `msgpack:"neighbours,omitempty"`
	// Followers are the neighbours that echoed the winning wave to the sender. The leader takes a shape only from
	// a node that is vouched for in this way.
	Followers []Address `msgpack:"followers,omitempty"`
	// Hidden says that the sender is a running total of a sum.
	Hidden bool `msgpack:"hidden,omitempty"`
	// Sensors, among followers, are those in the sender's constraints.
	Sensors []string `msgpack:"sensors,omitempty"`
}

// Plan gives a node its place in the tree that the leader chose.
type Plan struct {
	// Parent is absent at the root.
	Parent   *Address    `msgpack:"parent,omitempty"`
	Children []PlanChild `msgpack:"children,omitempty"`
	// Crowd is the number of bits in a row of the widest table that has the receiver's variable, rounded up.
	Crowd int64 `msgpack:"crowd,omitempty"`
	// Overview goes to the root alone.
	Overview *Overview `msgpack:"overview,omitempty"`
	// Order is the number of the [Order] that has pruned the problem, if any has. A later one makes the plan void.
	Order int64 `msgpack:"order,omitempty"`
}

// PlanChild is a child in a [Plan].
type PlanChild struct {
	Address   Address  `msgpack:"address"`
	Separator []string `msgpack:"separator,omitempty"`
	Forecast  Forecast `msgpack:"forecast"`
}

// Forecast predicts what a subtree needs if all its tables are dense. Sizes stop at 2^60.
type Forecast struct {
	Height int64 `msgpack:"height"`
	// Load is the bytes of all its UTIL messages, and Peak the bytes in use at once if children take turns.
	Load int64 `msgpack:"load"`
	Peak int64 `msgpack:"peak"`
}

// Overview is what the root needs to lead the rounds.
type Overview struct {
	Census Echo `msgpack:"census"`
	// Largest is the cells of the largest table, and Work the joined cells of all. Both stop at 2^60.
	Largest int64 `msgpack:"largest"`
	Work    int64 `msgpack:"work"`
	Width   int64 `msgpack:"width"`
	Height  int64 `msgpack:"height"`
}

// Cluster tells the other end of an unassigned cross edge how many such edges the sender has.
// Zero says that the sender has given them all away: this edge is the receiver's.
type Cluster struct {
	Edges int64 `msgpack:"edges"`
}

// Climb goes up the tree with the cross edges that have exactly one end in the sender's subtree.
type Climb struct {
	Edges []Edge `msgpack:"edges,omitempty"`
}

// Edge names two variables, in byte order.
type Edge struct {
	First  string `msgpack:"first"`
	Second string `msgpack:"second"`
}

// Ancestors answers a [Climb] with the lowest common ancestor of each edge, in the same order.
type Ancestors struct {
	Variables []string `msgpack:"variables,omitempty"`
}

// Next goes up the tree with the ancestors that the sender's subtree needs a matrix for.
// It is all the NEXT_UPDATE messages of the paper's Algorithm 1, and its complete message, in one.
type Next struct {
	Ancestors []string `msgpack:"ancestors,omitempty"`
}

// Reach goes down the tree with the sender's matrix for each ancestor of the receiver's [Next], in the same order,
// save the sender itself. It is the CeC message of the paper's Algorithm 2.
type Reach struct {
	Matrices []Matrix `msgpack:"matrices,omitempty"`
}

// Across gives the holder of a cross edge the sender's matrix for their lowest common ancestor.
type Across struct {
	Matrix Matrix `msgpack:"matrix"`
}

// Matrix says which values of the sender go with which of an ancestor. With no bits, all do.
type Matrix struct {
	Columns int64 `msgpack:"columns,omitempty"`
	// Bits has a bit set for each of the sender's values, each padded to whole bytes.
	Bits []byte `msgpack:"bits,omitempty"`
}

// Scope goes up the tree with the variables that the sender's subtree cannot eliminate.
type Scope struct {
	Variables []Mention `msgpack:"variables,omitempty"`
	Forecast  Forecast  `msgpack:"forecast"`
}

// Mention counts the nodes of a subtree that hold a variable or a constraint on it.
type Mention struct {
	Variable Variable `msgpack:"variable"`
	Seen     int64    `msgpack:"seen"`
	// Total is the count for the whole tree. Only the variable's own node knows it, so it may be absent.
	Total int64 `msgpack:"total,omitempty"`
}

// Variable is a variable with the size of its domain and the bit set of the values in play.
type Variable struct {
	Name string `msgpack:"name"`
	Size int64  `msgpack:"size"`
	Live []byte `msgpack:"live"`
}
