package bucket

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
)

// Trace is what happened at a node in the rounds. agentd.NodeTrace explains the fields.
type Trace struct {
	Depth     int
	Separator []string
	Cells     float64
	Rows      int64
	Edges     []EdgeTrace
}

// EdgeTrace is a cross or back edge whose constraints the node holds.
type EdgeTrace struct {
	To                         string
	Cross                      bool
	Pairs, AfterArc, AfterPath int64
}

// Trace returns what has happened so far.
func (e *Elimination) Trace() Trace {
	trace := e.trace
	if r := e.round; r != nil {
		for _, v := range r.Variables[:r.Width] {
			trace.Separator = append(trace.Separator, v.Name)
		}
	}
	return trace
}

// Relations returns the hard relations that the node knows, and the cluster that they range over.
func (e *Elimination) Relations() (prune.Scope, *model.Cluster) {
	if e.round == nil {
		return nil, nil
	}
	return e.relations, e.round.Cluster
}

// recordPlace notes what the first frame shows, and counts the pairs that path consistency has removed.
func (e *Elimination) recordPlace(r *round, depth int) {
	local, counts := e.local, &e.engine.Counts
	e.trace.Depth, e.trace.Cells = depth, r.Cells(r.Width)
	counts.Width, counts.Height = max(counts.Width, r.Width), max(counts.Height, depth)
	remaining := map[int]int64{}
	for _, link := range e.relations {
		if link.First == r.self || link.Second == r.self {
			remaining[link.First+link.Second-r.self] = int64(link.Matrix.Count())
		}
	}
	for place, v := range r.Variables {
		at := local.Index(v.Name)
		if at == model.Nobody || local.Neighbours[at].Tie || v.Name == e.parent.Variable {
			continue
		}
		cross := e.bucket.Edges != nil && e.bucket.Edges[at].Role != pseudotree.Ancestor
		if cross && !e.bucket.Edges[at].Held {
			continue
		}
		live := int64(local.Live.Count()) * int64(len(v.Values))
		edge := EdgeTrace{To: v.Name, Cross: cross, Pairs: int64(len(local.Domain)) * int64(v.Size), AfterArc: live, AfterPath: live}
		if pairs, pruned := remaining[place]; pruned {
			if own := local.Neighbours[at].Allowed.Within(local.Live, v.Live); own != nil {
				live = int64(own.Count())
			}
			edge.AfterPath = pairs
			counts.PairsPruned += live - pairs
		}
		e.trace.Edges = append(e.trace.Edges, edge)
	}
}
