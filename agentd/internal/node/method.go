package node

// method is what sets an algorithm apart: its tree and its pruning passes. UTIL and VALUE are the same for all.
type method struct {
	tree   treeKind
	prunes bool // arc consistency, the tree's own kind of path consistency, and sparse tables
}

type treeKind uint8

const (
	depthFirst treeKind = iota
	breadthFirst
	cheapest
)

var methods = map[string]method{
	"dpop": {tree: depthFirst},
	"bfs":  {tree: breadthFirst},
	"brc":  {tree: depthFirst, prunes: true},
	"cec":  {tree: breadthFirst, prunes: true},
	"auto": {tree: cheapest, prunes: true},
}

// adapts reports whether the method may forget tables and settle for bounds. The named algorithms never do.
func (m method) adapts() bool { return m.tree == cheapest }

// buildTree starts the method's tree at the leader.
func (n *Node) buildTree() {
	switch n.method.tree {
	case depthFirst:
		n.depth = 0
		n.visitNext()
	case breadthFirst:
		n.startLayers()
	case cheapest:
		n.startSurvey()
	}
}

// adoptNeighbours makes the tree's links from the roles of the neighbours.
func (n *Node) adoptNeighbours() {
	for other := range n.eachNeighbour {
		switch other.role {
		case parentRole:
			n.parent = &other.Address
		case childRole:
			n.children = append(n.children, child{Address: other.Address})
		default:
		}
	}
}

// prune follows a named algorithm's finished tree with the passes that it has.
func (n *Node) prune() {
	switch {
	case !n.method.prunes:
		n.startScope()
	case n.method.tree == breadthFirst:
		n.startClimb()
	default:
		n.startBranches()
	}
}
