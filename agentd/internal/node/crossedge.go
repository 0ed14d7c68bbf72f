package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/relation"
	"github.com/cecdpop/cecdpop/codec"
)

// Cross-edge consistency, the paper's Algorithm 2. Going down each path, M_il = M_ip × M_pl says which values of a
// node i can be reached from which of the ancestor l. A cross edge (i, j) then keeps only the pairs of M_il × M_lj.
// The paper overwrites the edge's matrix with that product; it has to be intersected, or the edge's own constraint is lost.
//
// On a depth-first tree this is branch consistency: a back edge (i, l) is intersected with M_il on the way down.

func (n *Node) onReach(reach *codec.Reach) error {
	if n.paths.matrices != nil {
		return errUnexpected
	}
	parent := n.neighbour(n.parent.Variable)
	toParent := parent.allowed.Within(n.live, parent.live)
	matrices, received := make(map[string]*relation.Matrix, len(n.paths.needed)), reach.Matrices
	for _, ancestor := range n.paths.needed {
		if ancestor == parent.Variable {
			matrices[ancestor] = toParent
			continue
		}
		if len(received) == 0 {
			return errInvalid
		}
		fromParent, ok := parseMatrix(received[0], parent.size)
		matrices[ancestor], received = toParent.Times(fromParent), received[1:]
		other := n.neighbour(ancestor)
		if !ok || other != nil && fromParent != nil && fromParent.Columns != other.size {
			return errInvalid
		}
		if other != nil && other.role == ancestorRole {
			matrices[ancestor] = matrices[ancestor].And(other.allowed.Within(n.live, other.live))
		}
	}
	n.handDownMatrices(matrices)
	return nil
}

func (n *Node) handDownMatrices(matrices map[string]*relation.Matrix) {
	p := n.paths
	p.matrices = matrices
	for i, ancestors := range p.next {
		reach := &codec.Reach{}
		for _, ancestor := range ancestors {
			if ancestor != n.name() {
				reach.Matrices = append(reach.Matrices, wireMatrix(matrices[ancestor]))
			}
		}
		n.send(n.children[i].Address, reach)
	}
	for other := range n.eachNeighbour {
		if other.role == crossRole && !other.mine {
			n.send(other.Address, &codec.Across{Matrix: wireMatrix(matrices[p.ancestorOf[other]])})
		} else if other.mine {
			n.awaited++
		}
	}
	n.tightenIfComplete()
}

func (n *Node) onAcross(sender *neighbour, across *codec.Across) error {
	if !sender.mine || sender.heard.across {
		return errUnexpected
	}
	matrix, ok := parseMatrix(across.Matrix, sender.size)
	if !ok {
		return errInvalid
	}
	sender.heard.across, n.paths.across[sender] = true, matrix
	n.awaited--
	n.tightenIfComplete()
	return nil
}

// tightenIfComplete narrows the node's cross edges once it has both halves of each.
func (n *Node) tightenIfComplete() {
	p := n.paths
	if p.matrices == nil || n.awaited > 0 {
		return
	}
	n.reachable = map[string]*relation.Matrix{}
	if n.method.tree == depthFirst {
		n.reachable = p.matrices
	}
	for other, theirs := range p.across {
		if ours := p.matrices[p.ancestorOf[other]]; ours != nil && theirs != nil && ours.Columns == theirs.Columns {
			n.reachable[other.Variable] = ours.Times(theirs.Transpose())
		}
	}
	n.paths = nil
	n.startScope()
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
