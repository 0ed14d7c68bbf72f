package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
)

// Trace is a node's place in the pseudo-tree, and what happened there. agentd.NodeTrace explains the fields.
type Trace struct {
	Variable, Agent, Parent string
	bucket.Trace
	Bytes              float64
	Values, LiveValues int
	// Sums names the priced sums that begin at this variable.
	Sums []string `json:",omitempty"`
}

// EdgeTrace is a cross or back edge whose constraints the node holds.
type EdgeTrace = bucket.EdgeTrace

// Traces returns the trace of each node, in the order of the part's variables.
func (g *Group) Traces() []Trace {
	traces := make([]Trace, len(g.nodes))
	for i, n := range g.nodes {
		phases := n.phases.innermost()
		local := phases.narrowest()
		t := Trace{Variable: local.Variable, Agent: local.Agent, Values: len(local.Domain), LiveValues: local.Live.Count()}
		for _, term := range local.Terms {
			if term.Previous == model.Nobody {
				t.Sums = append(t.Sums, term.Name)
			}
		}
		if s, ok := phases.current.(interface{ Trace() bucket.Trace }); ok {
			t.Trace = s.Trace()
			if parent := phases.place.Parent; parent != nil {
				t.Parent = parent.Variable
			}
			t.Bytes = t.Cells * table.UsualCellBytes
		}
		traces[i] = t
	}
	return traces
}

// innermost returns the sequence that has the node's latest model and tree.
func (s *sequence) innermost() *sequence {
	if a, ok := s.current.(*anytime); ok && a.pruned != nil {
		return &a.pruned.sequence
	}
	return s
}

// narrowest returns the node's model with all that has been pruned, also by a phase that is still under way.
func (s *sequence) narrowest() *model.Local {
	if arc, ok := s.current.(*prune.Arc); ok {
		return arc.Result()
	}
	return s.local
}
