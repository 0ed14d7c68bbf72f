package codec

// The messages of a round: down with the frame, up with UTIL, down with VALUE, up with the total, down with the result.
// In a round a value is its rank among the live values of the frame, and a variable its place in the separator.

// Frame starts a round, and asks for the receiver's [Util].
type Frame struct {
	Depth int64 `msgpack:"depth"`
	// Separator gives the dimensions of the receiver's UTIL message, in order.
	Separator []Variable `msgpack:"separator,omitempty"`
	// Relations are the hard relations among them. They come in the first round only.
	Relations []Relation `msgpack:"relations,omitempty"`
	// Room is the bytes of tables that the subtree should have under way at once.
	Room  int64 `msgpack:"room"`
	Round Round `msgpack:"round"`
	// Weight, among followers, is what a cost is multiplied by. If it is above 1, changes are counted below it.
	// It is one more than the nodes, or 1 if totals would then pass 2^60.
	Weight int64 `msgpack:"weight,omitempty"`
}

// Round holds the rules of a round, which are the same for all nodes.
type Round struct {
	// Number counts the rounds from 1.
	Number int64 `msgpack:"number"`
	// Decimals says that costs are whole numbers of 10^-Decimals.
	Decimals int64 `msgpack:"decimals,omitempty"`
	// Limit, if set, is the most cells of a table. A node whose table would be larger sends several smaller ones.
	Limit int64 `msgpack:"limit,omitempty"`
	// Seed, if set, makes each node keep only its best value so far and some random others.
	Seed int64 `msgpack:"seed,omitempty"`
	// Memory, if set, is the smallest budget of all processes in bytes. The tables of a UTIL message may take half of it.
	Memory int64 `msgpack:"memory,omitempty"`
}

// Relation is a bit matrix between two variables of a separator, over their whole domains.
type Relation struct {
	First  int64  `msgpack:"first"`
	Second int64  `msgpack:"second"`
	Bits   []byte `msgpack:"bits"`
}

// Util answers a [Frame] or a [Recall]. The sum of its tables is the subtree's lowest cost, or a lower bound on it.
type Util struct {
	Tables []Table `msgpack:"tables,omitempty"`
	// Loose counts the nodes of the subtree whose UTIL message is only a bound.
	Loose int64 `msgpack:"loose,omitempty"`
	// Held is the bytes of tables that those nodes keep for the search.
	Held int64 `msgpack:"held,omitempty"`
	// Overflow, if set, says why the subtree had no memory for this round.
	Overflow string `msgpack:"overflow,omitempty"`
}

// Table is a cost table. A variable with one live value is never a dimension.
type Table struct {
	// Scope holds places in the separator, ascending. The last varies fastest.
	Scope []int64 `msgpack:"scope,omitempty"`
	// Base is added to each cell. No allowed cell is above Largest, and Rows cells are allowed.
	Base    int64  `msgpack:"base"`
	Largest int64  `msgpack:"largest"`
	Rows    int64  `msgpack:"rows"`
	Cells   Column `msgpack:"cells"`
	// Levels makes the table sparse: a trie with a level for each dimension, whose leaves are the cells.
	// A node has a bit for each value, padded to a power of two, and a level is padded to 64 bits.
	// The nth set bit of a level leads to the nth node of the next.
	Levels [][]byte `msgpack:"levels,omitempty"`
}

// Column is a list of unsigned little-endian numbers of 1, 2, 4 or 8 bytes. All bits set means infinite.
type Column struct {
	Width int64  `msgpack:"width"`
	Bytes []byte `msgpack:"bytes"`
}

// Recall asks for the receiver's [Util] again, with some variables fixed, because the sender did not keep it.
type Recall struct {
	// Values has an entry for each variable of the separator, and -1 where it is free.
	Values []int64 `msgpack:"values,omitempty"`
	Room   int64   `msgpack:"room"`
}

// MaxRows is the most rows, and the largest batch, of a [Query].
const MaxRows = 1 << 22

// Query asks a subtree whose UTIL message was a bound for the regret of some rows: their true cost less that bound.
type Query struct {
	Rows int64 `msgpack:"rows"`
	// Values holds the rows one after another, with an entry for each variable of the separator.
	Values Column `msgpack:"values"`
	// Slack says for each row that only a regret below it is of use.
	Slack Column `msgpack:"slack"`
	// Batch is the most rows to ask a child at once. In a beam, rows beyond the best batch are dropped.
	Batch int64 `msgpack:"batch"`
	Beam  bool  `msgpack:"beam,omitempty"`
	// Budget, if set, is the work after which the subtree drops the rows that are left. Only version 2 sets it.
	Budget int64 `msgpack:"budget,omitempty"`
}

// Answer answers a [Query].
type Answer struct {
	// Floors holds a lower bound on the regret of each row.
	Floors Column `msgpack:"floors"`
	// Found lists the rows with a solution within their slack, and Regrets what those solutions have.
	Found   Column `msgpack:"found"`
	Regrets Column `msgpack:"regrets"`
	// Witnesses holds each solution as the values of the subtree's loose nodes, parents first, children in order.
	Witnesses Column `msgpack:"witnesses"`
	// Work counts the rows that the subtree expanded.
	Work int64 `msgpack:"work"`
}

// Value gives a node the values of its separator.
type Value struct {
	Values []int64 `msgpack:"values,omitempty"`
	// Witness holds the values of the subtree's loose nodes, as in an [Answer].
	Witness []int64 `msgpack:"witness,omitempty"`
}

// Total answers a [Value] with the cost of the subtree's constraints, as an exact decimal in the problem's own numbers.
type Total struct {
	Cost string `msgpack:"cost"`
}

// Result goes down the tree with what is now known. Cost and Bound are exact decimals in the problem's own numbers.
type Result struct {
	Status string `msgpack:"status"`
	Reason string `msgpack:"reason,omitempty"`
	Cost   string `msgpack:"cost,omitempty"`
	Bound  string `msgpack:"bound,omitempty"`
	// RoundedTo is set if costs were rounded, and gives the decimal places kept.
	RoundedTo *int64 `msgpack:"rounded_to,omitempty"`
	// Adopt says that the values of the last VALUE phase are now the best known.
	Adopt bool `msgpack:"adopt,omitempty"`
	Final bool `msgpack:"final,omitempty"`
	// Cause says why a final result has no proof, unless that is for want of memory.
	Cause string `msgpack:"cause,omitempty"`
	// Switching, among followers, is that of the best assignment. Cost and Bound are without it.
	Switching *Switching `msgpack:"switching,omitempty"`
}

// The causes of a [Result].
const (
	CauseGap     = "gap"     // the bound is as near to the cost as was asked
	CauseCycles  = "cycles"  // an incomplete algorithm has done them all
	CauseStalled = "stalled" // nothing is left that could improve either
)

// Halt ends a run early. Each node passes it on to all its neighbours.
type Halt struct {
	Status string `msgpack:"status"`
	Reason string `msgpack:"reason"`
}
