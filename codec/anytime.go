package codec

// The messages of protocol version 2, which auto uses on a problem that is too wide for whole tables if all nodes
// have it. The leader sends orders down the election's tree, and the nodes carry them out with their neighbours.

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

	Repair *RepairTask `msgpack:"repair,omitempty"`
	MaxSum *MaxSumTask `msgpack:"max_sum,omitempty"`
	Shift  *ShiftTask  `msgpack:"shift,omitempty"`
	Prune  *PruneTask  `msgpack:"prune,omitempty"`
	// These two are the only tasks of a problem with priced sums.
	Price   *PriceTask   `msgpack:"price,omitempty"`
	Balance *BalanceTask `msgpack:"balance,omitempty"`
}

// Units says that costs are whole numbers of 10^-Decimals, multiplied by 2^Bits.
type Units struct {
	Decimals int64 `msgpack:"decimals,omitempty"`
	Bits     int64 `msgpack:"bits,omitempty"`
	// Steady, among followers, makes each change of a value cost 10^-Decimals more.
	Steady bool `msgpack:"steady,omitempty"`
}

// Passes describes a sweep: so many passes over the graph, in an order of the nodes that Seed decides.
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

// RepairTask asks for local search until no hard constraint is broken.
type RepairTask struct {
	Passes Passes `msgpack:"passes"`
	From   string `msgpack:"from,omitempty"`
}

// MaxSumTask asks for a new assignment by reinforced Max-Sum.
type MaxSumTask struct {
	Passes Passes `msgpack:"passes"`
	// Reinforcement is the share of its belief that a node holds on to in the last pass, in 256ths.
	Reinforcement int64 `msgpack:"reinforcement"`
}

// ShiftTask asks for cost shifting.
type ShiftTask struct {
	Passes Passes `msgpack:"passes"`
	// Momentum is the share of its last change that a vector repeats, in 256ths.
	Momentum int64 `msgpack:"momentum,omitempty"`
}

// PruneTask asks for the shifted problem without what is too costly. Arc consistency and a new tree follow.
type PruneTask struct {
	// Slack is the most by which a value or a cell may raise the shifted bound.
	Slack int64 `msgpack:"slack"`
	// Bits takes the place of [Units.Bits] in the tables of that tree.
	Bits int64 `msgpack:"bits,omitempty"`
	// Precedence, in a problem whose values are interchangeable, lets its nth variable keep only the first n.
	Precedence []string `msgpack:"precedence,omitempty"`
}

// PriceTask asks for cost shifting that also moves the price of each sum towards the one with the highest bound.
type PriceTask struct {
	Shift ShiftTask `msgpack:"shift"`
	// Blur is by how much, in 4096ths of a usual cost, a value may be worse than the best and still count in the totals.
	// It falls to a sixteenth of that in the course of the sweep.
	Blur int64 `msgpack:"blur"`
}

// BalanceTask asks for local search in which the totals of the sums are drawn ever harder to what they allow.
type BalanceTask struct {
	Passes Passes `msgpack:"passes"`
	From   string `msgpack:"from,omitempty"`
	// Seed varies the noise. That of the passes is 0, since the sums' variables are linked in that order.
	Seed int64 `msgpack:"seed,omitempty"`
	// The pull rises from First to Last, and Noise falls to nothing. All are in 4096ths of a usual cost.
	First int64 `msgpack:"first,omitempty"`
	Last  int64 `msgpack:"last,omitempty"`
	Noise int64 `msgpack:"noise,omitempty"`
	// Drift is the share of the pull that becomes price after each pass, in 256ths.
	Drift int64 `msgpack:"drift,omitempty"`
}

// Report sums up the sender and all behind it, once they have carried out an [Order].
type Report struct {
	Number int64 `msgpack:"number"`
	// Broken counts the constraints that the current values break. Cost is the exact decimal of the others, in the
	// problem's own numbers, and Total the same in the order's units.
	Broken int64  `msgpack:"broken,omitempty"`
	Cost   string `msgpack:"cost"`
	Total  int64  `msgpack:"total"`
	// Bound is the sum of the lowest shifted costs, and Reach the most by which one value or cell raises it.
	// They answer the first order, and each that shifts.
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

// Sweep is what a node tells a neighbour in one pass.
type Sweep struct {
	Pass int64 `msgpack:"pass"`
	// Value is the index of the sender's current value, or -1 if it has none yet.
	Value int64 `msgpack:"value"`
	// Vectors has a cost for each of the sender's values, for each factor that the two share.
	Vectors *Column `msgpack:"vectors,omitempty"`
	// Ledgers has, for each priced sum in which the receiver comes next in this pass, four little-endian numbers of
	// eight bytes: the total, and as floats the price, its step or penalty, and the stake.
	Ledgers []byte `msgpack:"ledgers,omitempty"`
}

// Move is the [Sweep] of a [RepairTask] or a [BalanceTask]. The first has vectors only between two variables of which one determines the other.
type Move Sweep

// Belief is the [Sweep] of a [MaxSumTask].
type Belief Sweep

// Shift is the [Sweep] of a [ShiftTask] or a [PriceTask].
type Shift Sweep

// Exhausted tells the leader that pruning has left the sender no value.
type Exhausted struct{}

// Piece makes the receiver one of the variables that are solved again, exactly, while all others keep their values.
type Piece struct {
	// Number counts the pieces from 1.
	Number int64 `msgpack:"number"`
	// Place numbers the piece's variables from 1, parents before children.
	Place int64 `msgpack:"place"`
	// Places has an entry for each neighbour that the receiver had in the first survey's graph, by name. It is 0 for
	// one outside the piece.
	Places []int64 `msgpack:"places,omitempty"`
	// Parent is absent at the top of a tree. A piece may have several.
	Parent   *Address  `msgpack:"parent,omitempty"`
	Children []Address `msgpack:"children,omitempty"`
}

// Options is the UTIL message of a piece: by how much the sender's subtree can change the total, for each row of its
// separator. Rank 0 of each variable is its current value, and the others follow in the order of the domain.
type Options struct {
	Number int64 `msgpack:"number"`
	// The scope of Table holds places, and Sizes the number of live values of each.
	Table Table   `msgpack:"table"`
	Sizes []int64 `msgpack:"sizes,omitempty"`
}

// Choice is the VALUE message of a piece, with a rank for each place in the scope of the receiver's [Options].
// It is not sent where nothing would change.
type Choice struct {
	Ranks []int64 `msgpack:"ranks,omitempty"`
}

// Moved tells a neighbour the index of the value that the sender has taken in a piece.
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
