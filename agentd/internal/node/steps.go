package node

import (
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/prune"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/codec"
)

// findings are the values that a node's phases have ended with.
type findings struct {
	local     *model.Local
	election  *elect.Result
	graph     *pseudotree.Graph // at the leader
	tree      *pseudotree.Tree  // at the leader
	place     *pseudotree.Place
	ancestors pseudotree.Ancestors
	routes    *prune.Routes
	reachable prune.Reachable
	bucket    bucket.Bucket
	overview  *codec.Overview // at the root
	// coordinator is the root's parent, if it is not at the root itself.
	coordinator codec.Address
}

// Each step says what its phase begins with, what it leaves for later ones, and which messages are its own.
var (
	election = newStep(
		func(s *sequence) *elect.Election { return elect.New(s.out, s.local, &s.rules) },
		func(f *findings, p *elect.Election) { f.election = p.Result() },
		&codec.Hello{}, &codec.Wave{}, &codec.Echo{})

	arcConsistency = newStep(
		func(s *sequence) *prune.Arc { return prune.NewArc(s.out, s.local, s.election, s.counts) },
		func(f *findings, p *prune.Arc) { f.local = p.Result() },
		&codec.Domain{}, &codec.Settled{})

	depthFirstTree = newStep(
		func(s *sequence) *pseudotree.DepthFirst {
			return pseudotree.NewDepthFirst(s.out, s.local, s.election)
		},
		func(f *findings, p *pseudotree.DepthFirst) { f.place = p.Result() },
		&codec.Visit{}, &codec.Return{})

	breadthFirstTree = newStep(
		func(s *sequence) *pseudotree.BreadthFirst {
			return pseudotree.NewBreadthFirst(s.out, s.local, s.election)
		},
		func(f *findings, p *pseudotree.BreadthFirst) { f.place = p.Result() },
		&codec.Layer{}, &codec.Layered{}, &codec.Place{})

	// A count may cross the node's own last word on an edge.
	clusterRemoval = newStep(
		func(s *sequence) *pseudotree.ClusterRemoval {
			return pseudotree.NewClusterRemoval(s.out, s.local, s.place)
		},
		func(f *findings, p *pseudotree.ClusterRemoval) { f.place = p.Result() },
		&codec.Cluster{}).ignoringLateMessages()

	commonAncestors = newStep(
		func(s *sequence) *pseudotree.CommonAncestors {
			return pseudotree.NewCommonAncestors(s.out, s.local, s.place)
		},
		func(f *findings, p *pseudotree.CommonAncestors) { f.ancestors = p.Result() },
		&codec.Climb{}, &codec.Ancestors{})

	pathsOfCrossEdges = newStep(
		func(s *sequence) *prune.Paths {
			return prune.NewPaths(s.out, s.local.Variable, s.place, s.ancestors)
		},
		func(f *findings, p *prune.Paths) { f.routes, f.ancestors = p.Result(), nil },
		&codec.Next{})

	pathsOfBackEdges = newStep(
		func(s *sequence) *prune.Paths {
			return prune.NewPaths(s.out, s.local.Variable, s.place, pseudotree.BackEdgeAncestors(s.local, s.place))
		},
		func(f *findings, p *prune.Paths) { f.routes = p.Result() },
		&codec.Next{})

	crossEdgeConsistency = newStep(
		func(s *sequence) *prune.CrossEdges {
			return prune.NewCrossEdges(s.out, s.local, s.place, s.routes)
		},
		func(f *findings, p *prune.CrossEdges) { f.reachable, f.routes = p.AcrossEdges(), nil },
		&codec.Reach{}, &codec.Across{})

	branchConsistency = newStep(
		func(s *sequence) *prune.CrossEdges {
			return prune.NewCrossEdges(s.out, s.local, s.place, s.routes)
		},
		func(f *findings, p *prune.CrossEdges) { f.reachable, f.routes = p.AlongBranches(), nil },
		&codec.Reach{})

	separators = newStep(
		func(s *sequence) *bucket.Separators { return bucket.NewSeparators(s.out, s.local, s.place) },
		func(f *findings, p *bucket.Separators) {
			f.bucket = p.Result()
			if f.place.Parent == nil {
				f.overview = &codec.Overview{Census: f.election.Census}
			}
		},
		&codec.Scope{})

	survey = newStep(
		func(s *sequence) *pseudotree.Survey {
			return pseudotree.NewSurvey(s.out, s.local, s.election, s.sensors.Of(s.local))
		},
		func(f *findings, p *pseudotree.Survey) { f.graph = p.Result() },
		&codec.Survey{}, &codec.Shape{})

	anytimeIfWide = newStep(newAnytime, func(*findings, *anytime) {},
		&codec.Order{}, &codec.Move{})

	plannedTree = newStep(
		func(s *sequence) *pseudotree.Planned { return pseudotree.NewPlanned(s.out, s.election, chooseTree(s)) },
		takePlace, &codec.Plan{})

	// After pruning by cost, the coordinator plans and hands out the tree.
	replannedTree = newStep(
		func(s *sequence) *pseudotree.Planned { return pseudotree.NewPlanned(s.out, s.election, nil) },
		takePlace, &codec.Plan{})

	rounds = newStep(newSolving, nil,
		&codec.Frame{}, &codec.Util{}, &codec.Recall{}, &codec.Query{}, &codec.Answer{}, &codec.Value{}, &codec.Total{}, &codec.Result{})

	cycles = newStep(newCycling, nil,
		&codec.Begin{}, &codec.Step{}, &codec.Score{}, &codec.Judged{})

	revisions = newStep(newRevising, nil,
		&codec.Frame{}, &codec.Revise{}, &codec.Update{}, &codec.Value{}, &codec.Tally{})
)

// chooseTree returns the leader's tree. It plans one unless the step before has found one that is cheap.
func chooseTree(s *sequence) *pseudotree.Tree {
	if !s.election.Leads() || s.tree != nil {
		return s.tree
	}
	census := s.election.Census
	tree, err := s.graph.Cheapest(s.ctx, s.rules.Root, census, pseudotree.Effort(strategy.MostEntries(census)))
	if errors.Is(err, pseudotree.ErrTooWide) {
		s.out.Halt(Unknown, err.Error())
	}
	return tree
}

func takePlace(f *findings, p *pseudotree.Planned) {
	f.place, f.overview = p.Result()
	f.bucket, f.graph, f.tree = bucket.OwnBucket(f.local, f.place), nil, nil
}
