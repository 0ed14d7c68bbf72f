package node

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/codec"
)

// Separators on a breadth-first or depth-first tree. A variable is eliminated at the lowest node whose subtree holds
// it and all its constraints, so the nodes that mention it are counted on the way up until all have been seen.
// On a depth-first tree that happens at its own node. On a breadth-first tree it can be an ancestor.

type mention struct {
	variable
	seen, total int64
	branches    int // how many of the node and its children mention it
}

func (n *Node) startScope() {
	n.mentions = map[string]*mention{}
	holders, mentioned := map[*neighbour]bool{}, map[*neighbour]bool{}
	for _, c := range n.constraints {
		if holder := n.holderOf(c); holder != nil {
			holders[holder] = true
			continue
		}
		n.held = append(n.held, c)
		for _, other := range n.partners(c) {
			mentioned[other] = true
		}
	}
	n.note(mention{variable: newVariable(n.name(), len(n.domain), n.live), seen: 1, total: int64(1 + len(holders))})
	for other := range mentioned {
		n.note(mention{variable: newVariable(other.Variable, other.size, other.live), seen: 1})
	}
	n.awaitChildren(scoping, owesScope)
	n.separateIfReported()
}

// holderOf returns the neighbour that holds a constraint, or nil for the node itself. It is the deepest of the
// constraint's variables, except that cluster removal has given out the cross edges.
func (n *Node) holderOf(c *constraint) (holder *neighbour) {
	depth, name := n.depth, n.name()
	for _, other := range n.partners(c) {
		switch {
		case c.arity == 2 && other.mine:
		case c.arity == 2 && other.role == crossRole, other.depth > depth, other.depth == depth && other.Variable > name:
			holder, depth, name = other, other.depth, other.Variable
		}
	}
	return holder
}

func (n *Node) note(m mention) {
	known := n.mentions[m.name]
	if known == nil {
		known = &mention{variable: m.variable}
		n.mentions[m.name] = known
	}
	known.seen, known.total, known.branches = known.seen+m.seen, max(known.total, m.total), known.branches+1
}

func (n *Node) onScope(sender *child, scope *codec.Scope) error {
	mentions := make([]mention, len(scope.Variables))
	for i, m := range scope.Variables {
		v, ok := parseVariable(m.Variable)
		if known := n.mentions[v.name]; !ok || m.Seen < 1 || known != nil && known.size != v.size {
			return errInvalid
		}
		mentions[i] = mention{variable: v, seen: m.Seen, total: m.Total}
	}
	for _, m := range mentions {
		n.note(m)
		sender.separator = append(sender.separator, m.name)
	}
	sender.forecast = scope.Forecast
	n.awaited--
	n.separateIfReported()
	return nil
}

func (n *Node) separateIfReported() {
	if n.awaited > 0 {
		return
	}
	// The variables that fewest tables have come last, and so are eliminated first.
	mentions := slices.SortedFunc(maps.Values(n.mentions), func(a, b *mention) int {
		return cmp.Or(b.branches-a.branches, strings.Compare(a.name, b.name))
	})
	scope, cells := &codec.Scope{}, 1.0
	for _, m := range mentions {
		if m.seen == m.total {
			n.eliminated = append(n.eliminated, m.variable)
		} else {
			scope.Variables = append(scope.Variables, codec.Mention{Variable: m.wire(), Seen: m.seen, Total: m.total})
			cells *= float64(len(m.values))
		}
	}
	var below forecaster
	for c := range n.eachChild {
		below.add(c.forecast)
	}
	scope.Forecast = below.finish(cells)
	if n.stage, n.mentions = solving, nil; n.parent != nil {
		n.send(*n.parent, scope)
	} else {
		n.startLeading(codec.Overview{Census: n.election.census})
	}
}
