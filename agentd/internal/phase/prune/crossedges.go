package prune

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
)

// Reachable says which values of other variables, by name, go with each of a node's own. A missing one allows all.
type Reachable map[string]*relation.Matrix

// CrossEdges is cross-edge consistency, the paper's Algorithm 2. Going down each path, M_il = M_ip × M_pl says which
// values of a node i can be reached from which of the ancestor l. A cross edge (i, j) then keeps only the pairs of
// M_il × M_lj. The paper overwrites the edge's matrix with that product; it has to be intersected, as [Scope] does, or
// the edge's own constraint is lost.
//
// On a depth-first tree this is branch consistency: a back edge (i, l) is intersected with M_il on the way down.
type CrossEdges struct {
	out    phase.Outbox
	local  *model.Local
	place  *pseudotree.Place
	routes *Routes

	matrices Reachable                // M_il for each ancestor that is needed; nil until the parent's have come
	across   map[int]*relation.Matrix // M_jl from the other end of each cross edge that the node holds
	held     int                      // how many those are
	awaited  int64                    // the most checks that came with them
}

// NewCrossEdges returns the phase.
func NewCrossEdges(out phase.Outbox, local *model.Local, place *pseudotree.Place, routes *Routes) *CrossEdges {
	c := &CrossEdges{out: out, local: local, place: place, routes: routes, across: map[int]*relation.Matrix{}}
	for _, edge := range place.Edges {
		if edge.Held {
			c.held++
		}
	}
	return c
}

// Start sets off from the root.
func (c *CrossEdges) Start() {
	if c.place.Parent == nil {
		c.handDown(Reachable{})
	}
}

// State is done once the node has both halves of each cross edge that it holds.
func (c *CrossEdges) State() phase.State {
	return phase.DoneIf(c.matrices != nil && len(c.across) == c.held)
}

// AlongBranches returns the result of branch consistency: what goes with each ancestor that the node or its subtree needs.
func (c *CrossEdges) AlongBranches() Reachable { return c.matrices }

// AcrossEdges returns the result of cross-edge consistency: what goes with the other end of each cross edge held.
func (c *CrossEdges) AcrossEdges() Reachable {
	reachable := Reachable{}
	c.out.Meter().Merge(c.awaited)
	for neighbour, theirs := range c.across {
		if ours := c.matrices[c.routes.own[neighbour]]; ours != nil && theirs != nil && ours.Columns == theirs.Columns {
			reachable[c.local.Neighbours[neighbour].Variable] = c.times(ours, theirs.Transpose())
		}
	}
	return reachable
}

// Handle takes reach and across.
func (c *CrossEdges) Handle(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Reach:
		return c.onReach(from, m)
	case *codec.Across:
		return c.onAcross(from, m)
	default:
		return phase.ErrUnexpected
	}
}

func (c *CrossEdges) onReach(from codec.Address, reach *codec.Reach) error {
	if !c.place.IsParent(from) {
		return phase.ErrStranger
	}
	if c.matrices != nil {
		return phase.ErrUnexpected
	}
	parent := c.local.Neighbour(from.Variable)
	toParent := parent.Allowed.Within(c.local.Live, parent.Live)
	matrices, received := make(Reachable, len(c.routes.needed)), reach.Matrices
	for _, ancestor := range c.routes.needed {
		if ancestor == parent.Variable {
			matrices[ancestor] = toParent
			continue
		}
		if len(received) == 0 {
			return phase.ErrInvalid
		}
		fromParent, ok := parseMatrix(received[0], parent.Size)
		other := c.local.Neighbour(ancestor)
		if !ok || other != nil && fromParent != nil && fromParent.Columns != other.Size {
			return phase.ErrInvalid
		}
		matrices[ancestor], received = c.times(toParent, fromParent), received[1:]
		if other != nil && c.place.Edges[c.local.Index(ancestor)].Role == pseudotree.Ancestor {
			matrices[ancestor] = matrices[ancestor].And(other.Allowed.Within(c.local.Live, other.Live))
		}
	}
	c.handDown(matrices)
	return nil
}

func (c *CrossEdges) handDown(matrices Reachable) {
	c.matrices = matrices
	for child, next := range c.routes.next {
		reach := &codec.Reach{}
		for _, ancestor := range next.Ancestors {
			if ancestor != c.local.Variable {
				reach.Matrices = append(reach.Matrices, wireMatrix(matrices[ancestor]))
			}
		}
		c.out.Send(c.place.Children[child].Address, reach)
	}
	for i, edge := range c.place.Edges {
		if edge.Role == pseudotree.Cross && !edge.Held {
			c.out.Send(c.local.Neighbours[i].Address, &codec.Across{Matrix: wireMatrix(matrices[c.routes.own[i]])})
		}
	}
}

func (c *CrossEdges) onAcross(from codec.Address, across *codec.Across) error {
	sender := c.local.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	if _, repeated := c.across[sender]; repeated || !c.place.Edges[sender].Held {
		return phase.ErrUnexpected
	}
	matrix, ok := parseMatrix(across.Matrix, c.local.Neighbours[sender].Size)
	if !ok {
		return phase.ErrInvalid
	}
	c.across[sender], c.awaited = matrix, max(c.awaited, c.out.Meter().Heard)
	return nil
}

func (c *CrossEdges) times(first, second *relation.Matrix) *relation.Matrix {
	c.out.Meter().Count(first.TimesChecks(second))
	return first.Times(second)
}

func wireMatrix(matrix *relation.Matrix) codec.Matrix {
	if matrix == nil {
		return codec.Matrix{}
	}
	return codec.Matrix{Columns: int64(matrix.Columns), Bits: matrix.Bytes()}
}

func parseMatrix(matrix codec.Matrix, rows int) (*relation.Matrix, bool) {
	return relation.ParseMatrix(matrix.Bits, rows, int(min(matrix.Columns, relation.MaxPairs+1)))
}
