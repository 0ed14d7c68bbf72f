package codec

// The messages of protocol version 2, which auto uses on a problem that is too wide for whole tables if all nodes
// have it. The leader sends orders down the election's tree, and the nodes carry them out with their neighbours.
// The first order comes after the survey, in place of a [Plan].
//
// A node keeps three views of its own and its neighbours' values: the current one, the one that it last reported, and
// the best. A [Result] goes down the election's tree between two orders, and its Adopt makes the reported values the best.
// A factor is the sum of all constraints on one set of two or more decided variables, and counts at the variable whose
// name sorts first. docs/protocol.md has the other terms, and testdata/samples.txt a sample of each message.

// AnytimeVersion is the [Echo.Version] of a node that knows these messages.
const AnytimeVersion = 2

// Order goes down the election's tree, and is answered by a [Report]. It has at most one task.
type Order struct {
	// Number counts the orders from 1.
	Number int64 `msgpack:"number"`
	// Units comes with the first.
	Units *Units `msgpack:"units,omitempty"`
	// Resume makes the best assignment the current one again, before the task.
	Resume bool `msgpack:"resume,omitempty"`

	// Repair, MaxSum and Shift are sweeps. Prune leads to a new tree.
	Repair *RepairTask `msgpack:"repair,omitempty"`
	MaxSum *MaxSumTask `msgpack:"max_sum,omitempty"`
	Shift  *ShiftTask  `msgpack:"shift,omitempty"`
	Prune  *PruneTask  `msgpack:"prune,omitempty"`
	// Price and Balance are the only tasks of a problem with priced sums.
	Price   *PriceTask   `msgpack:"price,omitempty"`
	Balance *BalanceTask `msgpack:"balance,omitempty"`
}

// Units says that costs are whole numbers of 10^-Decimals, multiplied by 2^Bits, and negated if maximised.
type Units struct {
	Decimals int64 `msgpack:"decimals,omitempty"`
	Bits     int64 `msgpack:"bits,omitempty"`
	// Steady, among followers, makes each change of a value cost 10^-Decimals more.
	Steady bool `msgpack:"steady,omitempty"`
}

// Passes describes a sweep of Count passes over the graph. Nodes are ordered by mix(hash(name) + Seed) and then by name,
// forwards in even passes and backwards in odd ones. In each pass a node waits for its earlier neighbours, updates its
// value and vectors, and tells the later ones. In the last it tells all, and is done when it has heard from all.
// Ties take no part. Any choice of value and vectors is safe.
type Passes struct {
	Count int64 `msgpack:"count"`
	Seed  int64 `msgpack:"seed,omitempty"`
	// Ceiling is the most that an entry of a vector may be.
	Ceiling int64 `msgpack:"ceiling,omitempty"`
}

// Where a [RepairTask] takes its first values from.
const (
	FromCurrent = ""
	FromNothing = "nothing"
	FromHints   = "hints"
	FromTree    = "tree" // the last VALUE phase
)

// RepairTask asks for local search until no hard constraint is broken, in Passes that start From some values.
// Neighbours that share no forbidden cell take part only in the last pass.
type RepairTask struct {
	Passes Passes `msgpack:"passes"`
	From   string `msgpack:"from,omitempty"`
}

// MaxSumTask asks for a new assignment by Passes of reinforced Max-Sum.
type MaxSumTask struct {
	Passes Passes `msgpack:"passes"`
	// Reinforcement is the share of its belief that a node holds on to in the last pass, in 256ths.
	Reinforcement int64 `msgpack:"reinforcement"`
}

// ShiftTask asks for Passes of cost shifting.
type ShiftTask struct {
	Passes Passes `msgpack:"passes"`
	// Momentum is the share of its last change that a vector repeats, in 256ths.
	Momentum int64 `msgpack:"momentum,omitempty"`
}

// PruneTask asks for the shifted problem without what is too costly. Arc consistency and a new tree follow.
//
// From here on a node's constraints are the shifted factors, and it drops any earlier tree. Rounds are as before, but
// their Decimals is 0, the root's parent is the leader, and other orders may come between them.
type PruneTask struct {
	// Slack is the most by which a value or a cell may raise the shifted bound.
	Slack int64 `msgpack:"slack"`
	// Bits takes the place of [Units.Bits] in the tables of that tree. Each vector is rounded to it, halves up.
	Bits int64 `msgpack:"bits,omitempty"`
	// Precedence, in a problem whose values are interchangeable, lets its nth variable keep only the first n.
	Precedence []string `msgpack:"precedence,omitempty"`
}

// Report sums up the sender and all behind it, once they have carried out the [Order] of that Number.
// Reach is the highest of theirs, and the other figures are sums.
type Report struct {
	Number int64 `msgpack:"number"`
	// Broken counts the factors and variables whose current values are forbidden.
	// Cost is the exact decimal of the others, in the problem's own numbers, and Total the same in the order's units.
	Broken int64  `msgpack:"broken,omitempty"`
	Cost   string `msgpack:"cost"`
	Total  int64  `msgpack:"total"`
	// Bound is the sum of the lowest shifted costs, and Reach the most by which one value or cell raises it.
	// They answer the first order, and each that shifts. Bound is 2^62 if a factor or a variable has no cost left.
	Bound int64 `msgpack:"bound,omitempty"`
	Reach int64 `msgpack:"reach,omitempty"`
	// Profile answers the first order.
	Profile *Profile `msgpack:"profile,omitempty"`
	// Switching, among followers, is that of the current values. Cost and Total include it.
	Switching *Switching `msgpack:"switching,omitempty"`
}

// Profile says what a pass over the graph takes.
type Profile struct {
	// Links counts each node's neighbours, and HardLinks those with which it shares a hard constraint.
	Links     int64 `msgpack:"links"`
	HardLinks int64 `msgpack:"hard_links,omitempty"`
	// Vectors counts each node's factors, and Cells their cells.
	Vectors int64 `msgpack:"vectors"`
	Cells   int64 `msgpack:"cells"`
	// Interchangeable says that no permutation of the values, made at all variables alike, changes any cost.
	Interchangeable bool `msgpack:"interchangeable,omitempty"`
}

// Sweep is what a node tells a neighbour in one Pass, counted from 0.
type Sweep struct {
	Pass int64 `msgpack:"pass"`
	// Value is the index of the sender's current value, or -1 if it has none yet.
	Value int64 `msgpack:"value"`
	// Vectors has a cost for each of the sender's values, for each factor that the two share, in the order of
	// the factors' sorted variables. An entry is forbidden for a value that is ruled out.
	Vectors *Column `msgpack:"vectors,omitempty"`
	// Ledgers has, for each priced sum in which the receiver comes next in this pass, four little-endian numbers of
	// eight bytes: the total, and as floats the price, its step or penalty, and the sum of its variables' ranges of
	// costs. They are in the order of the sums' digests.
	Ledgers []byte `msgpack:"ledgers,omitempty"`
}

// Move is the [Sweep] of a [RepairTask] or a [BalanceTask]. The first has vectors only for a binary factor that allows no
// more pairs than its larger domain has values. They give the weight, up to 2^30, that each value would break elsewhere.
type Move Sweep

// Belief is the [Sweep] of a [MaxSumTask]. Its vectors are the messages from a variable to a factor.
type Belief Sweep

// Shift is the [Sweep] of a [ShiftTask] or a [PriceTask]. Its vectors are the cost that the sender adds to the factor
// and takes from its own. They replace its earlier ones, and last from sweep to sweep.
type Shift Sweep

// Exhausted tells the leader that pruning has left the sender no value. That only shows the best assignment to be
// optimal, so the sender does not halt. It falls silent until the result.
type Exhausted struct{}

// Piece makes the receiver one of the variables that are solved again, exactly, while all others keep their values.
// The leader sends it between two orders.
type Piece struct {
	// Number counts the pieces from 1.
	Number int64 `msgpack:"number"`
	// Place numbers the piece's variables from 1, parents before children.
	Place int64 `msgpack:"place"`
	// Places has an entry for each neighbour that the receiver had in the first survey's graph, by name. It is 0 for
	// one outside the piece.
	Places []int64 `msgpack:"places,omitempty"`
	// Parent is absent at the top of a tree. A piece may have several. Children are sorted by name.
	Parent   *Address  `msgpack:"parent,omitempty"`
	Children []Address `msgpack:"children,omitempty"`
}

// Options is the UTIL message of a piece: by how much the sender's subtree can change the total, for each row of its
// separator. Rank 0 of each variable is its current value, and the others follow in the order of the domain.
// A node joins its children's with the factors in which it has the highest place, and eliminates its variable.
type Options struct {
	// Number is that of the [Piece].
	Number int64 `msgpack:"number"`
	// Table is dense, and its cells lack the units' bits. Its scope holds places, and Sizes the number of live values of each.
	Table Table   `msgpack:"table"`
	Sizes []int64 `msgpack:"sizes,omitempty"`
}

// Choice is the VALUE message of a piece, with Ranks for the places in the scope of the receiver's [Options].
// The receiver takes its best rank, the lowest of equals. It is not sent where the ranks are all 0 and their cell is
// not below 0, since nothing would change.
type Choice struct {
	Ranks []int64 `msgpack:"ranks,omitempty"`
}

// Moved tells each neighbour that shares a factor the index of the Value that the sender has taken in a piece.
type Moved struct {
	Value int64 `msgpack:"value"`
}

// Noted answers [Moved].
type Noted struct{}

// Improved answers a [Choice] once all moves in the subtree are noted. The top of a tree sends it to the leader.
type Improved struct {
	// Gain is by how much the tree has lowered the total, in whole numbers of 10^-Decimals. Only its top gives it.
	Gain int64 `msgpack:"gain,omitempty"`
}
