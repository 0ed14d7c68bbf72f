package node

import "github.com/cecdpop/cecdpop/agentd/internal/table"

// Trace is a node's place in the pseudo-tree, and what happened there. agentd.NodeTrace explains the fields.
type Trace struct {
	Variable, Agent, Parent string
	Depth                   int
	Separator               []string
	Cells, Bytes            float64
	Rows                    int64
	Values, LiveValues      int
	Edges                   []EdgeTrace
}

// EdgeTrace is a cross or back edge whose constraints the node holds.
type EdgeTrace struct {
	To                         string
	Cross                      bool
	Pairs, AfterArc, AfterPath int64
}

// Traces returns the trace of each node, in the order of the part's variables.
func (g *Group) Traces() []Trace {
	traces := make([]Trace, len(g.nodes))
	for i, n := range g.nodes {
		t := n.trace
		t.Variable, t.Agent, t.Values, t.LiveValues = n.name(), n.address.Agent, len(n.domain), n.live.Count()
		if r := n.round; r != nil {
			for _, v := range r.variables[:r.width] {
				t.Separator = append(t.Separator, v.name)
			}
		}
		if n.parent != nil {
			t.Parent = n.parent.Variable
		}
		t.Depth, t.Bytes = max(n.depth, 0), t.Cells*table.UsualCellBytes
		traces[i] = t
	}
	return traces
}

// recordPlace notes what the first frame shows, and counts the pairs that path consistency has removed.
func (n *Node) recordPlace(r *round) {
	n.trace.Cells = r.cells(r.width)
	remaining := map[int]int64{}
	for _, link := range n.links {
		if link.First == r.self || link.Second == r.self {
			remaining[link.First+link.Second-r.self] = int64(link.Matrix.Count())
		}
	}
	for place, v := range r.variables {
		other := n.neighbour(v.name)
		if other == nil || other.tie || n.method.tree == breadthFirst && !other.mine || n.parent != nil && v.name == n.parent.Variable {
			continue
		}
		live := int64(n.live.Count()) * int64(len(v.values))
		edge := EdgeTrace{To: v.name, Cross: other.mine, Pairs: int64(len(n.domain)) * int64(v.size), AfterArc: live, AfterPath: live}
		if pairs, pruned := remaining[place]; pruned {
			if own := other.allowed.Within(n.live, v.live); own != nil {
				live = int64(own.Count())
			}
			edge.AfterPath = pairs
			n.counts.PairsPruned += live - pairs
		}
		n.trace.Edges = append(n.trace.Edges, edge)
	}
}
