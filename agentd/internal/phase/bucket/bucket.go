// Package bucket is dynamic programming along the pseudo-tree: DPOP's UTIL and VALUE phases (Petcu and Faltings, "A
// Scalable Method for Multiagent Constraint Optimization", 2005), which are bucket elimination by messages.
//
// It assumes a finished tree in which each constraint is held by one node. [Separators] works out what each node
// eliminates, where the plan has not said so. [Elimination] then serves rounds: a frame comes down, UTIL tables go up,
// values come down, and the exact total goes up. A round with an i-bound sends mini-buckets in place of larger tables
// (Dechter and Rish, "Mini-buckets: A general scheme for bounded inference", 2003). Their sum is only a lower bound, so
// the node and all above it are inexact, and package search finds their values. [Incremental] keeps the tables from one
// reading to the next.
//
// Say that the leaf y has the parent x, and their constraint costs 4 and 1 for x = 0, and 2 and 5 for x = 1, as y is 0
// or 1. y sends the table [1 2] over x. x adds its own costs, say [3 0], and takes x = 1 at a total of 2. Told that,
// y looks at its row [2 5] again and takes 0.
package bucket

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
)

// Bucket is a node's share of the elimination.
type Bucket struct {
	// Place has the separator and the forecast of each child.
	*pseudotree.Place
	Eliminated []model.Variable    // outermost first
	Held       []*model.Constraint // on a planned tree, the first frame decides
	// Narrowed says that the model may have left out solutions, so that having none does not make the problem infeasible.
	Narrowed bool
}

// OwnBucket is that of a node in a planned tree, which eliminates just its own variable.
func OwnBucket(local *model.Local, place *pseudotree.Place) Bucket {
	return Bucket{Place: place, Eliminated: []model.Variable{model.NewVariable(local.Variable, len(local.Domain), local.Live)}}
}

// Elimination is the phase of the rounds. At the root, the parent is the coordinator.
type Elimination struct {
	engine *Engine
	out    phase.Outbox
	local  *model.Local
	bucket Bucket
	parent codec.Address

	children  []child
	reachable prune.Reachable // until the first frame
	relations prune.Scope
	round     *round
	trace     Trace

	chosen, best int // indices into the domain: from the last VALUE phase, and from the best so far
}

// child is what the node keeps on the child of the same index.
type child struct {
	*pseudotree.Child
	places  []int // of its separator within this node's cluster
	owes    debt
	framed  bool // has been sent the relations
	inexact int  // the inexact nodes of its subtree
	kept    *keptTables
}

// debt is the message that a child is expected to send next.
type debt uint8

const (
	owesNothing debt = iota
	owesUtil
	owesTotal
)

// NewElimination returns the phase. Reachable may be nil, and coordinator matters only at the root.
func NewElimination(engine *Engine, out phase.Outbox, local *model.Local, bucket Bucket, reachable prune.Reachable, coordinator codec.Address) *Elimination {
	e := &Elimination{engine: engine, out: out, local: local, bucket: bucket, parent: coordinator, reachable: reachable}
	if bucket.Parent != nil {
		e.parent = *bucket.Parent
	}
	e.children = make([]child, len(bucket.Children))
	for i := range e.children {
		e.children[i].Child = &bucket.Children[i]
	}
	return e
}

// Handle takes frame, recall and value from the parent, and util and total from the children.
func (e *Elimination) Handle(from codec.Address, message codec.Message) error {
	_, opens := message.(*codec.Frame)
	if !opens && e.round != nil && e.round.heavy {
		e.engine.turn.Lock()
		defer e.engine.turn.Unlock()
	}
	switch m := message.(type) {
	case *codec.Util:
		sender, err := e.debtor(from, owesUtil)
		if err != nil {
			return err
		}
		return e.onUtil(sender, m)
	case *codec.Total:
		sender, err := e.debtor(from, owesTotal)
		if err != nil {
			return err
		}
		return e.onTotal(sender, m)
	}
	if from != e.parent {
		return phase.ErrStranger
	}
	if e.Busy() || e.round == nil && !opens {
		return phase.ErrUnexpected
	}
	switch m := message.(type) {
	case *codec.Frame:
		return e.onFrame(m)
	case *codec.Recall:
		return e.onRecall(m)
	case *codec.Value:
		return e.onValue(m)
	default:
		return phase.ErrUnexpected
	}
}

// debtor returns the child that a message comes from, if it is the one that the child owes.
func (e *Elimination) debtor(from codec.Address, owed debt) (*child, error) {
	at, err := e.bucket.Child(from)
	if err != nil {
		return nil, err
	}
	if e.children[at].owes != owed {
		return nil, phase.ErrUnexpected
	}
	return &e.children[at], nil
}

// Busy reports whether the node still owes its parent an answer.
func (e *Elimination) Busy() bool {
	return e.round != nil && (e.round.gathering != nil || e.round.tally != nil)
}

// Chosen returns the index of the value from the last VALUE phase.
func (e *Elimination) Chosen() int { return e.chosen }

// Adopt makes the value of the last VALUE phase the best so far, and returns it.
func (e *Elimination) Adopt() int {
	e.best = e.chosen
	return e.best
}

// Release gives back all memory that the node holds.
func (e *Elimination) Release() {
	e.forgetChildren()
	if r := e.round; r != nil {
		e.engine.store.Release(r.miniBucketBytes)
		r.miniBuckets, r.miniBucketBytes = nil, 0
	}
}

func (e *Elimination) forgetChildren() {
	for i := range e.children {
		e.engine.store.forget(e.children[i].kept)
		e.children[i].kept = nil
	}
}

// heldOnPlannedTree returns the constraints whose deepest variable is the node's. Fixed variables are not in the
// tree's graph, so they hold only what has no other kind.
func heldOnPlannedTree(local *model.Local, cluster *model.Cluster) []*model.Constraint {
	return slices.DeleteFunc(slices.Clone(local.Constraints), func(c *model.Constraint) bool {
		return !spans(local, cluster, c) || local.Live.Count() == 1 && !local.Counts(c)
	})
}

// spans reports whether a cluster has each variable of a constraint that still has a choice.
func spans(local *model.Local, cluster *model.Cluster, c *model.Constraint) bool {
	for _, at := range local.Partners(c) {
		if other := &local.Neighbours[at]; other.Live.Count() > 1 && cluster.Find(other.Variable) < 0 {
			return false
		}
	}
	return true
}
