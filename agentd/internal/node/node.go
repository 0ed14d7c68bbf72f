// Package node is the state machine of one variable, with a file for each phase.
//
// A node does no I/O and reads no clock: a message goes in and messages come out. It starts from its own domain,
// its own constraints and its neighbours' addresses. It needs the messages between any two nodes in order,
// and makes no other assumption about delivery.
//
// A run goes through hello.go, elect.go and arc.go. It builds a tree in bfs.go and cluster.go, in dfs.go or in plan.go,
// prunes in lca.go, path.go, crossedge.go and scope.go, and finds separators in separator.go. Then come one or more
// rounds, which the root leads (lead.go): frame.go, util.go, search.go where tables are only bounds, value.go and result.go.
package node

import (
	"fmt"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Node decides one variable.
type Node struct {
	*surroundings
	address     codec.Address
	domain      []dcop.Value
	constraints []*constraint
	neighbours  []neighbour // by name
	live        relation.Set

	stage stage
	early []Envelope // messages of later stages

	election  election
	diffusion diffusion                   // of arc consistency, and then of the breadth-first layers
	awake     bool                        // has begun arc consistency
	survey    *survey                     // at the leader, under auto
	walk      *walk                       // while the depth-first token is below the node
	paths     *paths                      // while cross-edge or branch consistency is under way
	awaited   int                         // messages that the current stage still lacks
	reachable map[string]*relation.Matrix // what that consistency allows with each variable, until the first round
	mentions  map[string]*mention         // while the separator is being found

	depth      int
	parent     *codec.Address
	children   []child         // by name
	eliminated []variable      // what this node projects out, outermost first
	crowd      int64           // see codec.Plan
	held       []*constraint   // the constraints that this node adds to its UTIL message
	links      []relation.Link // the hard relations known among the cluster
	round      *round
	lead       *lead // at the root

	chosen, best int // indices into domain: from the last VALUE phase, and from the best so far
	verdict      Verdict
	trace        Trace
}

// neighbour is a variable that shares a constraint or a tie with the node's.
type neighbour struct {
	codec.Address
	size    int
	tie     bool     // only a tie joins the two
	digests *digests // nil if both nodes were built from one part
	degree  int64
	live    relation.Set
	allowed *relation.Matrix // a row for each of the node's own values

	heard      heard
	echoed     bool // is a child in the winning wave's tree
	depth      int
	role       role
	crossEdges int64 // its unassigned cross edges
	mine       bool  // the node holds this cross edge
}

// heard records the messages that may come only once from each neighbour.
type heard struct{ hello, wave, place, across bool }

type role uint8

const (
	undecided role = iota
	parentRole
	childRole
	ancestorRole
	descendantRole
	crossRole
)

// child is a node below this one in the pseudo-tree. Under auto it need not be a neighbour.
type child struct {
	codec.Address
	separator []string
	forecast  codec.Forecast
	owes      debt
	framed    bool  // has been sent the relations
	places    []int // of its separator within this node's cluster
	loose     int   // see codec.Util
	kept      *keptTables
}

// debt is the message that a child is expected to send next.
type debt uint8

const (
	owesNothing debt = iota
	owesClimb
	owesNext
	owesScope
	owesUtil
	owesAnswer
	owesTotal
)

// unplaced is the depth of a node that is in no tree yet.
const unplaced = -1

func (n *Node) name() string { return n.address.Variable }

func (n *Node) neighbour(name string) *neighbour {
	low, high := 0, len(n.neighbours)
	for low < high { // by hand, since the library's search would copy each neighbour that it compares
		if middle := (low + high) / 2; n.neighbours[middle].Variable < name {
			low = middle + 1
		} else {
			high = middle
		}
	}
	if low == len(n.neighbours) || n.neighbours[low].Variable != name {
		return nil
	}
	return &n.neighbours[low]
}

func (n *Node) eachNeighbour(yield func(*neighbour) bool) {
	for i := range n.neighbours {
		if !yield(&n.neighbours[i]) {
			return
		}
	}
}

func (n *Node) eachChild(yield func(*child) bool) {
	for i := range n.children {
		if !yield(&n.children[i]) {
			return
		}
	}
}

// awaitChildren enters a stage that begins with one message from each child.
func (n *Node) awaitChildren(next stage, owed debt) {
	n.stage, n.awaited = next, len(n.children)
	for c := range n.eachChild {
		c.owes = owed
	}
}

func (n *Node) send(to codec.Address, message codec.Message) {
	n.outbox = append(n.outbox, Envelope{From: n.address, To: to, Message: message})
}

// listNames puts a few names into a sentence.
func listNames(names []string) string {
	const shown = 6
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
