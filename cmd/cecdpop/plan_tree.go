package main

import (
	"math"

	"github.com/cecdpop/cecdpop/agentd"
)

// treeSummary sums up one algorithm's pseudo-tree. Its sizes count every cell that arc consistency leaves,
// so they are upper estimates wherever hard constraints let tables leave rows out.
type treeSummary struct {
	Width      int `json:"width"`
	Height     int `json:"height"`
	CrossEdges int `json:"cross_edges"`
	BackEdges  int `json:"back_edges"`
	// Cells counts the cells of all UTIL messages.
	Cells float64 `json:"cells"`
	// Memory is the bytes that tables would need if all agents shared one process.
	Memory float64 `json:"memory"`
	// Largest is nil if no table is sent.
	Largest *tableSummary `json:"largest,omitempty"`
}

// tableSummary is one UTIL message.
type tableSummary struct {
	Variable  string   `json:"variable"`
	Agent     string   `json:"agent"`
	Separator []string `json:"separator"`
	Cells     float64  `json:"cells"`
	Bytes     float64  `json:"bytes"`
	// AmongTotals says that it may be over running totals too, or be that of one below the variable.
	AmongTotals bool `json:"among_running_totals,omitempty"`
}

// summarizeTree sums up a trace from [agentd.Plan] with the same options.
func summarizeTree(options agentd.Options, trace *agentd.Trace) treeSummary {
	var tree treeSummary
	for _, node := range trace.Nodes {
		tree.Width, tree.Height = max(tree.Width, len(node.Separator), node.Totals.Width), max(tree.Height, node.Depth)
		for _, edge := range node.Edges {
			if edge.Cross {
				tree.CrossEdges++
			} else {
				tree.BackEdges++
			}
		}
		if len(node.Separator) == 0 && node.Totals.Width == 0 {
			continue
		}
		tree.Cells = finite(tree.Cells + node.Cells + node.Totals.OtherCells)
		if tree.Largest == nil || finite(node.Cells) > tree.Largest.Cells {
			tree.Largest = &tableSummary{node.Variable, node.Agent, append([]string{}, node.Separator...), finite(node.Cells), finite(node.Bytes), node.Totals.Width > 0}
		}
	}
	tree.Memory = finite(trace.TableMemory(options))
	return tree
}

// finite keeps a size within what JSON can hold.
func finite(size float64) float64 { return min(size, math.MaxFloat64) }

// emptyDomain returns a variable that arc consistency left with no value, if there is one.
func emptyDomain(trace *agentd.Trace) (variable string, found bool) {
	for _, node := range trace.Nodes {
		if node.LiveValues == 0 {
			return node.Variable, true
		}
	}
	return "", false
}
