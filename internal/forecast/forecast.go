// Package forecast says what solving a problem would take, from its planned trees and its costs.
package forecast

import (
	"math"

	"github.com/cecdpop/cecdpop/agentd"
)

// copiesInFlight is how often a table is in memory while it is sent: at the sender, on the bus and at the receiver.
const copiesInFlight = 3

// Tree sums up one algorithm's pseudo-tree. Its sizes count every cell that arc consistency leaves,
// so they are upper estimates wherever hard constraints let tables leave rows out.
type Tree struct {
	Width      int `json:"width"`
	Height     int `json:"height"`
	CrossEdges int `json:"cross_edges"`
	BackEdges  int `json:"back_edges"`
	// Cells counts the cells of all UTIL messages.
	Cells float64 `json:"cells"`
	// Memory is the bytes that tables would need if all agents shared one process.
	Memory float64 `json:"memory"`
	// Largest is nil if no table is sent.
	Largest *Table `json:"largest,omitempty"`
}

// Table is one UTIL message.
type Table struct {
	Variable  string   `json:"variable"`
	Agent     string   `json:"agent"`
	Separator []string `json:"separator"`
	Cells     float64  `json:"cells"`
	Bytes     float64  `json:"bytes"`
}

// Summarize sums up a trace from [agentd.Plan] with the same options, whose MaxMemory must be set.
func Summarize(options agentd.Options, trace *agentd.Trace) Tree {
	var tree Tree
	var allBytes float64
	for _, node := range trace.Nodes {
		tree.Width, tree.Height = max(tree.Width, len(node.Separator)), max(tree.Height, node.Depth)
		for _, edge := range node.Edges {
			if edge.Cross {
				tree.CrossEdges++
			} else {
				tree.BackEdges++
			}
		}
		if len(node.Separator) == 0 {
			continue
		}
		tree.Cells, allBytes = finite(tree.Cells+node.Cells), allBytes+node.Bytes
		if tree.Largest == nil || finite(node.Cells) > tree.Largest.Cells {
			tree.Largest = &Table{node.Variable, node.Agent, node.Separator, finite(node.Cells), finite(node.Bytes)}
		}
	}
	if tree.Largest != nil {
		// The named algorithms keep every table for the VALUE phase. Auto keeps half a budget's worth, or one node's inputs.
		kept := allBytes
		if options.Algorithm == agentd.Auto {
			kept = min(kept, max(float64(options.MaxMemory/2), copiesInFlight*tree.Largest.Bytes))
		}
		tree.Memory = finite(kept + copiesInFlight*tree.Largest.Bytes)
	}
	return tree
}

// finite keeps a size within what JSON can hold.
func finite(size float64) float64 { return min(size, math.MaxFloat64) }

// EmptyDomain returns a variable that arc consistency left with no value, if there is one.
func EmptyDomain(trace *agentd.Trace) (variable string, found bool) {
	for _, node := range trace.Nodes {
		if node.LiveValues == 0 {
			return node.Variable, true
		}
	}
	return "", false
}
