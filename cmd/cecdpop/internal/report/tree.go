package report

import (
	"cmp"
	"slices"

	"github.com/cecdpop/cecdpop/agentd"
)

// vertex is a node of a trace with its links resolved.
type vertex struct {
	*agentd.NodeTrace
	children []*vertex
	// size counts the nodes of the subtree, this one included.
	size int
}

// forest is a trace as a tree. It has several roots if the trace is of one device, or of a run that ended early.
type forest struct {
	vertices, roots []*vertex
}

func newForest(trace *agentd.Trace) forest {
	var f forest
	if trace == nil {
		return f
	}
	byName := make(map[string]*vertex, len(trace.Nodes))
	for i := range trace.Nodes {
		v := &vertex{NodeTrace: &trace.Nodes[i]}
		f.vertices, byName[v.Variable] = append(f.vertices, v), v
	}
	for _, v := range f.vertices {
		if parent := byName[v.Parent]; parent != nil {
			parent.children = append(parent.children, v)
		} else {
			f.roots = append(f.roots, v)
		}
	}
	for _, root := range f.roots {
		root.measure()
	}
	return f
}

func (v *vertex) measure() int {
	v.size = 1
	for _, child := range v.children {
		v.size += child.measure()
	}
	return v.size
}

// hasTree is false if the run ended before any node had a parent.
func (f forest) hasTree() bool {
	return len(f.vertices) == 1 || slices.ContainsFunc(f.vertices, func(v *vertex) bool { return v.Parent != "" })
}

// heaviest returns up to count vertices, those with the largest tables first.
func (f forest) heaviest(count int) []*vertex {
	sorted := slices.SortedStableFunc(slices.Values(f.vertices), func(a, b *vertex) int {
		return cmp.Or(cmp.Compare(b.Rows, a.Rows), cmp.Compare(b.Cells, a.Cells), cmp.Compare(b.size, a.size))
	})
	return sorted[:min(count, len(sorted))]
}

// box is a vertex that is drawn.
type box struct {
	*vertex
	children []*box
	// Skipped counts the nodes left out on and beside the path from the box above, and Folded the nodes below
	// this box that are in no drawn branch.
	Skipped, Folded int
	// X is the middle of the box, and Y its top.
	X, Y float64
}

// fold returns the smallest trees that show the wanted vertices, their roots, and the places where their branches part.
func (f forest) fold(wanted []*vertex) (roots []*box) {
	isWanted := make(map[*vertex]bool, len(wanted))
	for _, v := range wanted {
		isWanted[v] = true
	}
	var visit func(v *vertex, isRoot bool) *box
	visit = func(v *vertex, isRoot bool) *box {
		var children []*box
		folded := 0
		for _, child := range v.children {
			if drawn := visit(child, false); drawn != nil {
				children = append(children, drawn)
			} else {
				folded += child.size
			}
		}
		switch {
		case isWanted[v] || len(children) > 1 || isRoot && len(children) > 0:
			return &box{vertex: v, children: children, Folded: folded}
		case len(children) == 1:
			children[0].Skipped += 1 + folded
			return children[0]
		default:
			return nil
		}
	}
	for _, root := range f.roots {
		if drawn := visit(root, true); drawn != nil {
			roots = append(roots, drawn)
		}
	}
	return roots
}
