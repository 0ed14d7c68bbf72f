package node

import (
	"errors"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec"
)

// A message reaches its handler only if it comes from the right node at the right time.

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

// maxEarly bounds the messages kept for later stages, beyond one for each pair of neighbours.
const maxEarly = 1 << 16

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
