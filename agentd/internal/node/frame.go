package node

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// A round begins with a frame from the parent. It fixes the order of the separator and the values in play, so that
// the tables of parent and child line up and are never transposed.

const maxDecimals = 9

// round is a node's state from one frame to the next.
type round struct {
	cluster
	rules codec.Round
	self  int // the place of the node's own variable
	room  int64

	gathering *gathering
	loose     int           // see codec.Util
	buckets   table.Buckets // kept for the search if the node is loose
	bucketUse int64         // their bytes
	search    *search
	tally     *tally
}

// busy reports whether the node still owes its parent an answer.
func (r *round) busy() bool { return r.gathering != nil || r.search != nil || r.tally != nil }

func (n *Node) onFrame(frame *codec.Frame) error {
	r, ok := n.readFrame(frame)
	if !ok || n.round == nil && !n.takeFirstFrame(r, frame) {
		return errInvalid
	}
	if r.rules.Number > n.roundNumber { // the last round is over everywhere, so its tables need not wait for their frames
		for _, other := range n.inRound {
			other.closeRound()
		}
		n.roundNumber, n.inRound = r.rules.Number, n.inRound[:0]
	}
	n.round, n.inRound = r, append(n.inRound, n)
	if n.PlanOnly {
		for c := range n.eachChild {
			n.send(c.Address, n.frameFor(c, 0))
		}
		return nil
	}
	n.gather(forUtil, r.freePins(), frame.Room)
	return nil
}

func (n *Node) readFrame(frame *codec.Frame) (*round, bool) {
	rules, first := frame.Round, n.round == nil
	if !first && rules.Number <= n.round.rules.Number || rules.Decimals < 0 || rules.Decimals > maxDecimals || rules.Limit < 0 || !validDepth(frame.Depth) ||
		(rules.Limit > 0 || !first) && !n.method.adapts() || rules.Seed != 0 && (first || rules.Limit == 0) {
		return nil, false
	}
	variables := make([]variable, len(frame.Separator), len(frame.Separator)+len(n.eliminated))
	for place, wire := range frame.Separator {
		var ok bool
		if variables[place], ok = parseVariable(wire); !ok {
			return nil, false
		}
	}
	r := &round{cluster: newCluster(append(variables, n.eliminated...), len(variables)), rules: rules, room: frame.Room}
	if r.self = r.find(n.name()); r.self < 0 || r.variables[r.self].size != len(n.domain) {
		return nil, false
	}
	if rules.Seed != 0 {
		r.variables[r.self] = n.neighbourhood(rules)
	}
	sameVariable := func(a, b variable) bool { return a.name == b.name && a.size == b.size }
	return r, first || slices.EqualFunc(r.variables, n.round.variables, sameVariable)
}

// takeFirstFrame settles all that stays the same in later rounds. It reports false if the frame lacks a variable.
func (n *Node) takeFirstFrame(r *round, frame *codec.Frame) bool {
	for _, v := range r.variables {
		if other := n.neighbour(v.name); other != nil && other.size != v.size {
			return false
		}
	}
	for c := range n.eachChild {
		c.places = make([]int, len(c.separator))
		for i, name := range c.separator {
			c.places[i] = r.find(name)
		}
		if slices.Sort(c.places); len(c.places) > 0 && c.places[0] < 0 {
			return false
		}
	}
	if n.method.tree == cheapest {
		n.held = slices.DeleteFunc(slices.Clone(n.constraints), func(c *constraint) bool { return !n.isDeepestOf(c, r) })
	}
	if slices.ContainsFunc(n.held, func(c *constraint) bool { return !n.spans(c, r) }) || !n.learnRelations(r, frame.Relations) {
		return false
	}
	n.depth = int(frame.Depth)
	n.counts.Width, n.counts.Height = max(n.counts.Width, r.width), max(n.counts.Height, n.depth)
	n.recordPlace(r)
	return true
}

// spans reports whether the cluster has each variable of a constraint that still has a choice.
func (n *Node) spans(c *constraint, r *round) bool {
	for _, other := range n.partners(c) {
		if other.live.Count() > 1 && r.find(other.Variable) < 0 {
			return false
		}
	}
	return true
}

// isDeepestOf reports whether the node holds a constraint on the cheapest tree, from which fixed variables are left out.
func (n *Node) isDeepestOf(c *constraint, r *round) bool {
	return n.spans(c, r) && (n.live.Count() > 1 || c.first == "" || c.first == n.name())
}

func (n *Node) frameFor(c *child, room int64) *codec.Frame {
	r := n.round
	frame := &codec.Frame{Depth: int64(n.depth + 1), Separator: make([]codec.Variable, len(c.places)), Room: room, Round: r.rules}
	for i, place := range c.places {
		frame.Separator[i] = r.variables[place].wire()
	}
	if !c.framed && n.method.tree == cheapest {
		frame.Relations, c.framed = n.relationsAmong(c.places), true
	}
	return frame
}

// neighbourhood keeps the node's best value and a random share of the others, such that the widest table that has
// the variable is about as large as the round's limit. Odd seeds keep all or none, and even seeds keep some.
func (n *Node) neighbourhood(rules codec.Round) variable {
	whole, room := n.eliminated[0], int64(bits.Len64(uint64(rules.Limit)))
	if n.crowd <= room {
		return whole
	}
	random := rand.New(rand.NewPCG(uint64(rules.Seed), hashText(n.name())))
	keep := 1
	if rules.Seed%2 == 0 {
		keep <<= (int64(bits.Len(uint(len(whole.values)-1)))*room + random.Int64N(n.crowd)) / n.crowd
	} else if random.Int64N(n.crowd) < room {
		return whole
	}
	live := relation.NewSet(whole.size)
	live.Add(n.best)
	for _, rank := range random.Perm(len(whole.values)) {
		if whole.values[rank] != n.best && keep > 1 {
			live.Add(whole.values[rank])
			keep--
		}
	}
	return newVariable(whole.name, whole.size, live)
}

// closeRound gives back all memory that the node holds.
func (n *Node) closeRound() {
	n.forgetChildren()
	if r := n.round; r != nil {
		n.store.Release(r.bucketUse)
		r.buckets, r.bucketUse = nil, 0
	}
}

func (n *Node) forgetChildren() {
	for c := range n.eachChild {
		n.store.forget(c.kept)
		c.kept = nil
	}
}
