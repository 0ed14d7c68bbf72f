package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
)

// findings are the values that a node's phases have ended with.
type findings struct {
	local     *model.Local
	election  *elect.Result
	graph     *pseudotree.Graph // at the leader
	place     *pseudotree.Place
	ancestors pseudotree.Ancestors
	routes    *prune.Routes
	reachable prune.Reachable
	bucket    bucket.Bucket
	overview  *codec.Overview // at the root
}

// Each step says what its phase begins with, what it leaves for later ones, and which messages are its own.
var (
	election = newStep(
		func(n *Node, f *findings) *elect.Election { return elect.New(n, f.local, &n.rules) },
		func(f *findings, p *elect.Election) { f.election = p.Result() },
		&codec.Hello{}, &codec.Wave{}, &codec.Echo{})

	arcConsistency = newStep(
		func(n *Node, f *findings) *prune.Arc { return prune.NewArc(n, f.local, f.election, &n.counts) },
		func(f *findings, p *prune.Arc) { f.local = p.Result() },
		&codec.Domain{}, &codec.Settled{})

	depthFirstTree = newStep(
		func(n *Node, f *findings) *pseudotree.DepthFirst {
			return pseudotree.NewDepthFirst(n, f.local, f.election)
		},
		func(f *findings, p *pseudotree.DepthFirst) { f.place = p.Result() },
		&codec.Visit{}, &codec.Return{})

	breadthFirstTree = newStep(
		func(n *Node, f *findings) *pseudotree.BreadthFirst {
			return pseudotree.NewBreadthFirst(n, f.local, f.election)
		},
		func(f *findings, p *pseudotree.BreadthFirst) { f.place = p.Result() },
		&codec.Layer{}, &codec.Layered{}, &codec.Place{})

	// A count may cross the node's own last word on an edge.
	clusterRemoval = newStep(
		func(n *Node, f *findings) *pseudotree.ClusterRemoval {
			return pseudotree.NewClusterRemoval(n, f.local, f.place)
		},
		func(f *findings, p *pseudotree.ClusterRemoval) { f.place = p.Result() },
		&codec.Cluster{}).ignoringLateMessages()

	commonAncestors = newStep(
		func(n *Node, f *findings) *pseudotree.CommonAncestors {
			return pseudotree.NewCommonAncestors(n, f.local, f.place)
		},
		func(f *findings, p *pseudotree.CommonAncestors) { f.ancestors = p.Result() },
		&codec.Climb{}, &codec.Ancestors{})

	pathsOfCrossEdges = newStep(
		func(n *Node, f *findings) *prune.Paths {
			return prune.NewPaths(n, f.local.Variable, f.place, f.ancestors)
		},
		func(f *findings, p *prune.Paths) { f.routes, f.ancestors = p.Result(), nil },
		&codec.Next{})

	pathsOfBackEdges = newStep(
		func(n *Node, f *findings) *prune.Paths {
			return prune.NewPaths(n, f.local.Variable, f.place, pseudotree.BackEdgeAncestors(f.local, f.place))
		},
		func(f *findings, p *prune.Paths) { f.routes = p.Result() },
		&codec.Next{})

	crossEdgeConsistency = newStep(
		func(n *Node, f *findings) *prune.CrossEdges {
			return prune.NewCrossEdges(n, f.local, f.place, f.routes)
		},
		func(f *findings, p *prune.CrossEdges) { f.reachable, f.routes = p.AcrossEdges(), nil },
		&codec.Reach{}, &codec.Across{})

	branchConsistency = newStep(
		func(n *Node, f *findings) *prune.CrossEdges {
			return prune.NewCrossEdges(n, f.local, f.place, f.routes)
		},
		func(f *findings, p *prune.CrossEdges) { f.reachable, f.routes = p.AlongBranches(), nil },
		&codec.Reach{})

	separators = newStep(
		func(n *Node, f *findings) *bucket.Separators { return bucket.NewSeparators(n, f.local, f.place) },
		func(f *findings, p *bucket.Separators) {
			f.bucket = p.Result()
			if f.place.Parent == nil {
				f.overview = &codec.Overview{Census: f.election.Census}
			}
		},
		&codec.Scope{})

	survey = newStep(
		func(n *Node, f *findings) *pseudotree.Survey { return pseudotree.NewSurvey(n, f.local, f.election) },
		func(f *findings, p *pseudotree.Survey) { f.graph = p.Result() },
		&codec.Survey{}, &codec.Shape{})

	plannedTree = newStep(
		func(n *Node, f *findings) *pseudotree.Planned {
			return pseudotree.NewPlanned(n.ctx, n, f.election, f.graph, n.rules.Root)
		},
		func(f *findings, p *pseudotree.Planned) {
			f.place, f.overview = p.Result()
			f.bucket, f.graph = bucket.OwnBucket(f.local, f.place), nil
		},
		&codec.Plan{})

	rounds = newStep(newSolving, nil,
		&codec.Frame{}, &codec.Util{}, &codec.Recall{}, &codec.Query{}, &codec.Answer{}, &codec.Value{}, &codec.Total{}, &codec.Result{})
)
