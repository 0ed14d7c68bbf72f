package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/cycle"
)

// algorithm is a list of phases, and the kind of tables that they end in.
type algorithm struct {
	phases *itinerary
	tables bucket.Method
}

var algorithms = map[string]algorithm{
	"dpop": {
		phases: inOrder(election, depthFirstTree, separators, rounds),
	},
	"bfs": {
		phases: inOrder(election, breadthFirstTree, clusterRemoval, separators, rounds),
	},
	"brc": {
		phases: inOrder(election, arcConsistency, depthFirstTree, pathsOfBackEdges, branchConsistency, separators, rounds),
		tables: bucket.Method{Prunes: true},
	},
	"cec": {
		phases: inOrder(election, arcConsistency, breadthFirstTree, clusterRemoval, commonAncestors, pathsOfCrossEdges,
			crossEdgeConsistency, separators, rounds),
		tables: bucket.Method{Prunes: true},
	},
	"auto": {
		phases: inOrder(election, arcConsistency, survey, anytimeIfWide, plannedTree, rounds),
		tables: bucket.Method{Prunes: true, Adapts: true},
	},
	cycle.DSA:    {phases: incomplete},
	cycle.MGM:    {phases: incomplete},
	cycle.MaxSum: {phases: incomplete},
}

var incomplete = inOrder(election, cycles)

// following is auto among followers.
var following = inOrder(election, arcConsistency, survey, anytimeIfWide, plannedTree, revisions)

// afterPruning is what the anytime step of auto runs on the shifted problem, each time that it has pruned by cost.
var afterPruning = inOrder(arcConsistency, survey, replannedTree, rounds)
