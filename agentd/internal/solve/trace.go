package solve

import "github.com/cecdpop/cecdpop/agentd/internal/node"

// Trace shows the pseudo-tree of a run.
type Trace struct {
	Nodes      []NodeTrace `json:"nodes"`
	PricedSums []string    `json:"priced_sums,omitempty"`
}

// NodeTrace is one variable's place in the pseudo-tree.
type NodeTrace struct {
	Variable   string      `json:"variable"`
	Agent      string      `json:"agent"`
	Parent     string      `json:"parent,omitempty"`
	Depth      int         `json:"depth"`
	Separator  []string    `json:"separator,omitempty"`
	Cells      float64     `json:"cells"`
	Rows       int64       `json:"rows"`
	Bytes      float64     `json:"bytes"`
	Values     int         `json:"values"`
	LiveValues int         `json:"live_values"`
	Edges      []EdgeTrace `json:"edges,omitempty"`
	Totals     TotalsTrace `json:"running_totals,omitzero"`
}

// TotalsTrace is what the running totals of sums add at a node.
type TotalsTrace struct {
	Width      int     `json:"width"`
	OtherCells float64 `json:"other_cells"`
}

// EdgeTrace is an edge of the constraint graph that is not in the tree.
type EdgeTrace struct {
	To        string `json:"to"`
	Cross     bool   `json:"cross"`
	Pairs     int64  `json:"pairs"`
	AfterArc  int64  `json:"after_arc"`
	AfterPath int64  `json:"after_path"`
}

// NewTrace puts together the traces of some nodes.
func NewTrace(nodes []node.Trace) *Trace {
	nodes, totals := withoutHidden(nodes)
	trace := &Trace{Nodes: make([]NodeTrace, len(nodes))}
	for i, n := range nodes {
		trace.Nodes[i] = NodeTrace{
			Variable: n.Variable, Agent: n.Agent, Parent: n.Parent, Depth: n.Depth, Separator: n.Separator,
			Cells: n.Cells, Rows: n.Rows, Bytes: n.Bytes, Values: n.Values, LiveValues: n.LiveValues, Totals: totals[n.Variable],
		}
		trace.PricedSums = append(trace.PricedSums, n.Sums...)
		for _, edge := range n.Edges {
			trace.Nodes[i].Edges = append(trace.Nodes[i].Edges, EdgeTrace(edge))
		}
	}
	return trace
}
