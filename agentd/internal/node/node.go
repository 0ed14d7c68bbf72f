// Package node is the state machine of one variable, with a file for each phase.
//
// A node does no I/O and reads no clock: a message goes in and messages come out. It starts from its own domain,
// its own constraints and its neighbours' addresses. It needs the messages between any two nodes in order,
// and makes no other assumption about delivery.
//
// A run goes through hello.go, elect.go and arc.go; builds a tree in bfs.go and cluster.go, dfs.go or plan.go;
// prunes in lca.go, path.go, crossedge.go and scope.go; finds separators in separator.go; and then has one or more rounds, which the root leads
// (lead.go): frame.go, util.go, search.go where tables are only bounds, value.go and result.go.
package node

import (
	"errors"
	"fmt"
	"slices"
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

// stage orders the phases whose messages can arrive before the node is ready for them.
type stage uint8

const (
	placing stage = iota // everything up to the finished pseudo-tree
	clustering
	climbing
	pathing
	reaching
	scoping
	solving
)

const (
	unplaced = -1
	// maxEarly bounds the messages kept for later stages, beyond one for each pair of neighbours.
	maxEarly = 1 << 16
)

var (
	errStranger   = errors.New("the sender has no such business with this node")
	errUnexpected = errors.New("the message is repeated or out of turn")
	errInvalid    = errors.New("the message's numbers do not fit the problem")
)

func stageOf(message codec.Message) stage {
	switch message.(type) {
	case *codec.Cluster:
		return clustering
	case *codec.Climb, *codec.Ancestors:
		return climbing
	case *codec.Next:
		return pathing
	case *codec.Reach, *codec.Across:
		return reaching
	case *codec.Scope:
		return scoping
	case *codec.Frame, *codec.Util, *codec.Recall, *codec.Query, *codec.Answer, *codec.Value, *codec.Total, *codec.Result:
		return solving
	default:
		return placing
	}
}

// receive handles a message, and then those that had come too early and no longer are.
func (n *Node) receive(envelope Envelope) error {
	before := n.stage
	err := n.admit(envelope)
	for n.stage != before {
		early := n.early
		before, n.early = n.stage, nil
		for _, envelope := range early {
			err = errors.Join(err, n.admit(envelope))
		}
	}
	return err
}

func (n *Node) admit(envelope Envelope) error {
	from, message := envelope.From, envelope.Message
	if n.verdict.Final {
		return nil
	}
	if halt, ok := message.(*codec.Halt); ok {
		return n.onHalt(from, halt)
	}
	switch due := stageOf(message); {
	case due < n.stage && due == clustering:
		return nil // a count that crossed the node's own last word on the edge
	case due < n.stage:
		return errUnexpected
	case due > n.stage && int64(len(n.early)) > maxEarly+int64(len(n.neighbours))*int64(len(n.neighbours)):
		return errUnexpected
	case due > n.stage:
		n.early = append(n.early, envelope)
		return nil
	}
	switch m := message.(type) {
	case *codec.Hello:
		return n.onHello(from, m)
	case *codec.Shape:
		return n.onShape(from, m)
	case *codec.Plan:
		return n.onPlan(from, m)
	case *codec.Climb, *codec.Next, *codec.Scope, *codec.Util, *codec.Answer, *codec.Total:
		return n.fromChild(from, message)
	case *codec.Ancestors, *codec.Reach, *codec.Frame, *codec.Recall, *codec.Query, *codec.Value, *codec.Result:
		return n.fromParent(from, message)
	default:
		return n.fromNeighbour(from, message)
	}
}

func (n *Node) fromNeighbour(from codec.Address, message codec.Message) error {
	sender := n.neighbour(from.Variable)
	if sender == nil || sender.Address != from || !sender.heard.hello {
		return errStranger
	}
	switch m := message.(type) {
	case *codec.Wave:
		return n.onWave(sender, m)
	case *codec.Echo:
		return n.onEcho(sender, m)
	case *codec.Domain:
		return n.onDomain(sender, m)
	case *codec.Settled:
		return n.onAcknowledgement(m, n.buildTree)
	case *codec.Layer:
		return n.onLayer(sender, m)
	case *codec.Layered:
		return n.onAcknowledgement(m, n.takePlace)
	case *codec.Place:
		return n.onPlace(sender, m)
	case *codec.Visit:
		return n.onVisit(sender, m)
	case *codec.Return:
		return n.onReturn(sender, m)
	case *codec.Survey:
		return n.onSurvey(sender)
	case *codec.Cluster:
		return n.onCluster(sender, m)
	case *codec.Across:
		return n.onAcross(sender, m)
	default:
		return errUnexpected
	}
}

func (n *Node) fromChild(from codec.Address, message codec.Message) error {
	at, found := slices.BinarySearchFunc(n.children, from.Variable, func(c child, name string) int { return strings.Compare(c.Variable, name) })
	if !found || n.children[at].Address != from {
		return errStranger
	}
	sender := &n.children[at]
	switch m := message.(type) {
	case *codec.Climb:
		return settle(sender, owesClimb, func() error { return n.onClimb(at, m) })
	case *codec.Next:
		return settle(sender, owesNext, func() error { return n.onNext(at, m) })
	case *codec.Scope:
		return settle(sender, owesScope, func() error { return n.onScope(sender, m) })
	case *codec.Util:
		return settle(sender, owesUtil, func() error { return n.onUtil(sender, m) })
	case *codec.Answer:
		return settle(sender, owesAnswer, func() error { return n.onAnswer(sender, m) })
	case *codec.Total:
		return settle(sender, owesTotal, func() error { return n.onTotal(m) })
	default:
		return errUnexpected
	}
}

// settle handles a child's message if it is the one that the child owes. A refused message is still owed.
func settle(sender *child, owed debt, handle func() error) error {
	if sender.owes != owed {
		return errUnexpected
	}
	sender.owes = owesNothing
	err := handle()
	if err != nil {
		sender.owes = owed
	}
	return err
}

func (n *Node) fromParent(from codec.Address, message codec.Message) error {
	if n.parent == nil || *n.parent != from {
		return errStranger
	}
	if _, opens := message.(*codec.Frame); n.stage == solving && (n.round == nil && !opens || n.round != nil && n.round.busy()) {
		return errUnexpected
	}
	switch m := message.(type) {
	case *codec.Ancestors:
		return n.onAncestors(m)
	case *codec.Reach:
		return n.onReach(m)
	case *codec.Frame:
		return n.onFrame(m)
	case *codec.Recall:
		return n.onRecall(m)
	case *codec.Query:
		return n.onQuery(m)
	case *codec.Value:
		return n.onValue(m)
	case *codec.Result:
		return n.onResult(m)
	default:
		return errUnexpected
	}
}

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
