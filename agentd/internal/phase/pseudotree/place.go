// Package pseudotree arranges the nodes in a tree, along which tables go up and values come down.
//
// Each phase assumes a finished election, and gives the same tree whatever the order of delivery.
//
//   - [DepthFirst] is the tree of DPOP (Petcu and Faltings, "A Scalable Method for Multiagent Constraint Optimization",
//     2005). Every other edge is a back edge, from a node to one of its ancestors.
//   - [BreadthFirst] and [ClusterRemoval] are those of BFS-DPOP (Chen, He and He, "An improved DPOP algorithm based on
//     breadth first search pseudo-tree for distributed constraint optimization", 2017). The tree is lower, and has
//     cross edges between its branches. [CommonAncestors] finds where the two ends of each meet.
//   - [Survey] and [Planned] give the tree of a cheap elimination order (Dechter, "Bucket elimination", 1999), in which
//     a parent need not be a neighbour.
//
// On the triangle a, b, c with leader a, the depth-first tree is the chain a - b - c, with a back edge from c to a. The
// breadth-first tree has b and c as children of a. Cluster removal gives the cross edge b - c to one of its ends, and
// its lowest common ancestor is a.
package pseudotree

import (
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// Place is where a node stands in the tree.
type Place struct {
	Parent   *codec.Address // nil at the root
	Children []Child        // by name

	// Depth and Edges, which has an entry for each neighbour, are known on the trees that follow the graph's edges.
	Depth int
	Edges []Edge

	// Crowd is known on a planned tree: see codec.Plan.
	Crowd int64
}

// Child is a node below this one.
type Child struct {
	codec.Address
	// Separator and Forecast come with a planned tree, and are found later on the others.
	Separator []string
	Forecast  codec.Forecast
}

// Edge is what the edge to a neighbour has become.
type Edge struct {
	Role  Role
	Held  bool // it is a cross edge, and this node's
	Depth int  // the neighbour's
}

// Role is what a neighbour is to the node.
type Role uint8

// The roles. An Ancestor and a Descendant are the two ends of a back edge.
const (
	Undecided Role = iota
	Parent
	TreeChild
	Ancestor
	Descendant
	Cross
)

// unplaced is the depth of a node that is in no tree yet.
const unplaced = -1

func newPlace(local *model.Local) *Place {
	return &Place{Depth: unplaced, Edges: slices.Repeat([]Edge{{Depth: unplaced}}, len(local.Neighbours))}
}

// link sets the parent and the children from the roles of the neighbours.
func (p *Place) link(local *model.Local) {
	for i, edge := range p.Edges {
		switch edge.Role {
		case Parent:
			p.Parent = &local.Neighbours[i].Address
		case TreeChild:
			p.Children = append(p.Children, Child{Address: local.Neighbours[i].Address})
		default:
		}
	}
}

// IsParent reports whether a message comes from the parent.
func (p *Place) IsParent(from codec.Address) bool { return p.Parent != nil && *p.Parent == from }

// Child returns the index of the child that a message comes from.
func (p *Place) Child(from codec.Address) (int, error) {
	at, found := slices.BinarySearchFunc(p.Children, from.Variable, func(c Child, name string) int { return strings.Compare(c.Variable, name) })
	if !found || p.Children[at].Address != from {
		return 0, phase.ErrStranger
	}
	return at, nil
}

// Reports collects one message from each child.
type Reports[M any] struct {
	place   *Place
	All     []*M // by child; nil until it has come
	missing int
}

// AwaitChildren returns reports of which none has come.
func AwaitChildren[M any](place *Place) Reports[M] {
	return Reports[M]{place: place, All: make([]*M, len(place.Children)), missing: len(place.Children)}
}

// Add keeps the first message from a child, and refuses any other.
func (r *Reports[M]) Add(from codec.Address, message *M) error {
	child, err := r.place.Child(from)
	if err != nil {
		return err
	}
	if r.All[child] != nil {
		return phase.ErrUnexpected
	}
	r.All[child] = message
	r.missing--
	return nil
}

// Complete reports whether every child has been heard.
func (r *Reports[M]) Complete() bool { return r.missing == 0 }
