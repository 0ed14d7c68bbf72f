// Package shard cuts a problem into pieces that can be stored apart and dealt to any number of workers.
//
// The agents are lined up so that each subtree of the pseudo-tree is one stretch. The submitter cuts that line
// into shards, and each worker gets a stretch of shards. Both cuts seek even loads and avoid large tables.
package shard

import (
	"cmp"
	"math"
	"slices"
)

// Max is the most shards of one problem, and so the most workers of one run.
const Max = 64

// Loads are in cells joined, of which a core does a few in a nanosecond.
const (
	// nodeLoad stands for a node's small messages.
	nodeLoad = 100_000
	// byteLoad is what it costs to send one byte to another worker.
	byteLoad = 10
	// Pruning or search keeps real tables below these, whatever is predicted.
	maxCells = 1e9
	maxBytes = 1e9
)

// Node is one variable's place in the pseudo-tree, with the predicted size of its table.
type Node struct {
	Variable, Agent, Parent string
	Cells, Bytes            float64
	Values                  int
}

func (n Node) load() float64 { return nodeLoad + min(n.Cells, maxCells)*float64(n.Values) }

// Weight describes one stretch of the line.
type Weight struct {
	Agents int     `json:"agents"`
	Load   float64 `json:"load"`
	// Crossing is the bytes of the tables that a cut just before the stretch would send between workers.
	Crossing float64 `json:"crossing"`
}

// Place returns the agents of each shard, and the shards' weights. There is always at least one.
func Place(nodes []Node, most int) (Directory, []Weight) {
	agents, line := lineUp(nodes)
	if len(agents) == 0 {
		return Directory{nil}, []Weight{{}}
	}
	var directory Directory
	var weights []Weight
	first := 0
	for _, end := range Cut(line, min(most, len(line))) {
		directory, weights = append(directory, agents[first:end]), append(weights, Sum(line[first:end]))
		first = end
	}
	return directory, weights
}

// Sum returns the weight of adjacent stretches, of which there must be one at least.
func Sum(stretches []Weight) Weight {
	sum := Weight{Crossing: stretches[0].Crossing}
	for _, stretch := range stretches {
		sum.Agents, sum.Load = sum.Agents+stretch.Agents, sum.Load+stretch.Load
	}
	return sum
}

// Cut returns where each of count pieces of a line ends. No piece is empty, so count must not pass the line's length.
func Cut(line []Weight, count int) (ends []int) {
	first := 0
	for left := count; left > 1; left-- {
		even := Sum(line[first:]).Load / float64(left)
		best, lowest, load := first+1, math.Inf(1), 0.0
		for end := first + 1; end <= len(line)-(left-1) && load-even < lowest; end++ {
			load += line[end-1].Load
			// A crossing counts at its price, but can never move a cut by more than half a piece.
			crossing := byteLoad * line[end].Crossing
			if cost := math.Abs(load-even) + crossing/(1+2*crossing/even); cost < lowest {
				best, lowest = end, cost
			}
		}
		ends, first = append(ends, best), best
	}
	return append(ends, len(line))
}

// lineUp puts each agent where its heaviest variable stands in the tree's post-order.
func lineUp(nodes []Node) (agents []string, line []Weight) {
	parents := parentIndices(nodes)
	order := postOrder(parents)
	heaviest := map[string]int{} // from an agent to a place in order
	for place, index := range order {
		node := nodes[index]
		if other, known := heaviest[node.Agent]; !known {
			heaviest[node.Agent], agents = place, append(agents, node.Agent)
		} else if node.load() > nodes[order[other]].load() {
			heaviest[node.Agent] = place
		}
	}
	slices.SortFunc(agents, func(a, b string) int { return cmp.Compare(heaviest[a], heaviest[b]) })
	position := make(map[string]int, len(agents))
	for i, agent := range agents {
		position[agent] = i
	}
	line, steps := make([]Weight, len(agents)), make([]float64, len(agents)+1)
	for i, node := range nodes {
		here := position[node.Agent]
		line[here].Agents, line[here].Load = 1, line[here].Load+node.load()
		if parents[i] >= 0 {
			there, bytes := position[nodes[parents[i]].Agent], math.Round(min(node.Bytes, maxBytes))
			steps[min(here, there)+1] += bytes
			steps[max(here, there)+1] -= bytes
		}
	}
	for i := 1; i < len(line); i++ {
		line[i].Crossing = line[i-1].Crossing + steps[i]
	}
	return agents, line
}

// parentIndices gives -1 for a root.
func parentIndices(nodes []Node) []int {
	index := make(map[string]int, len(nodes))
	for i, node := range nodes {
		index[node.Variable] = i + 1
	}
	parents := make([]int, len(nodes))
	for i, node := range nodes {
		parents[i] = index[node.Parent] - 1
	}
	return parents
}

// postOrder does not recurse, since a tree may be a chain of 100,000.
func postOrder(parents []int) (order []int) {
	children := make([][]int, len(parents)+1) // those of node i are at i+1, and the roots at 0
	for node, parent := range parents {
		children[parent+1] = append(children[parent+1], node)
	}
	for stack := children[0]; len(stack) > 0; {
		node := stack[len(stack)-1]
		order, stack = append(order, node), append(stack[:len(stack)-1], children[node+1]...)
	}
	slices.Reverse(order)
	return order
}
