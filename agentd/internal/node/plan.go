package node

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/tree"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// The cheapest tree. The leader gathers the graph and the sizes of the live domains, never a cost, and sends each
// node its place. A variable with one value left links nothing, so it is left out of the graph.

// separatorEntryBytes is what one variable of one separator takes in plans, frames and nodes.
const separatorEntryBytes = 256

// survey is what the leader has gathered.
type survey struct {
	shapes    []surveyed
	vouched   map[codec.Address]bool         // false once its shape is in
	unvouched map[codec.Address]*codec.Shape // shapes that came before the one that vouches for them
}

type surveyed struct {
	codec.Address
	*codec.Shape
	key string
}

func (n *Node) startSurvey() {
	n.survey = &survey{vouched: map[codec.Address]bool{n.address: true}, unvouched: map[codec.Address]*codec.Shape{}}
	n.spreadSurvey()
}

func (n *Node) onSurvey(sender *neighbour) error {
	if !n.election.echoed || n.method.tree != cheapest || sender != n.election.source || sender.heard.place {
		return errUnexpected
	}
	sender.heard.place = true
	n.spreadSurvey()
	return nil
}

func (n *Node) spreadSurvey() {
	shape := &codec.Shape{Size: int64(n.live.Count())}
	for other := range n.eachNeighbour {
		if other.echoed {
			n.send(other.Address, &codec.Survey{})
			shape.Followers = append(shape.Followers, other.Address)
		}
		if !other.tie && shape.Size > 1 && other.live.Count() > 1 && other.Variable > n.name() {
			shape.Neighbours = append(shape.Neighbours, other.Variable)
		}
	}
	n.send(n.election.candidate, shape)
}

func (n *Node) onShape(from codec.Address, shape *codec.Shape) error {
	s := n.survey
	if s == nil || int64(len(s.unvouched)) > 2*n.election.census.Nodes || s.unvouched[from] != nil {
		return errUnexpected
	}
	if shape.Size < 1 || shape.Size > dcop.MaxDomain {
		return errInvalid
	}
	s.unvouched[from] = shape
	for ready := []codec.Address{from}; len(ready) > 0; ready = ready[1:] {
		next, shape := ready[0], s.unvouched[ready[0]]
		if shape == nil || !s.vouched[next] {
			continue
		}
		delete(s.unvouched, next)
		s.vouched[next], s.shapes = false, append(s.shapes, surveyed{next, shape, numberedKey(next.Variable)})
		for _, follower := range shape.Followers {
			if _, known := s.vouched[follower]; !known {
				s.vouched[follower], ready = true, append(ready, follower)
			}
		}
	}
	if len(s.shapes) == len(s.vouched) {
		n.survey = nil
		n.chooseTree(s.shapes)
	}
	return nil
}

func (n *Node) chooseTree(shapes []surveyed) {
	slices.SortFunc(shapes, func(a, b surveyed) int { return strings.Compare(a.key, b.key) })
	graph, vertices := graphOf(shapes)
	root, requested := vertices[n.Root]
	if !requested {
		root = tree.None
	}
	maxEntries := min(max(n.election.census.Memory/separatorEntryBytes, 1<<18), math.MaxInt32)
	chosen, err := tree.Cheapest(n.ctx, graph, root, int(maxEntries))
	if errors.Is(err, tree.ErrTooWide) {
		n.halt(Unknown, "the problem is so wide that even the separators of its tree would pass the memory budget")
	}
	if err != nil {
		return
	}
	plans := plansFor(chosen, graph, shapes, n.election.census)
	for _, vertex := range slices.Backward(chosen.Order) { // the root first, so that it can begin
		n.send(shapes[vertex].Address, &plans[vertex])
	}
}

// numberedKey makes names sort as people order them, x2 before x10, by putting its length before each number.
func numberedKey(name string) string {
	var key []byte
	for name != "" {
		length := len(name) - len(strings.TrimLeft(name, "0123456789"))
		if length > 0 {
			key = append(key, '0', byte(min(length, math.MaxUint8)))
		}
		key, name = append(key, name[:max(length, 1)]...), name[max(length, 1):]
	}
	return string(key)
}

func graphOf(shapes []surveyed) (tree.Graph, map[string]int32) {
	graph := tree.Graph{Sizes: make([]int, len(shapes)), Neighbours: make([][]int32, len(shapes))}
	vertices := make(map[string]int32, len(shapes))
	for vertex, shape := range shapes {
		graph.Sizes[vertex], vertices[shape.Variable] = int(shape.Size), int32(vertex)
	}
	for vertex, shape := range shapes {
		previous := shape.Variable
		for _, name := range shape.Neighbours {
			if other, known := vertices[name]; known && name > previous {
				graph.Neighbours[vertex] = append(graph.Neighbours[vertex], other)
				graph.Neighbours[other] = append(graph.Neighbours[other], int32(vertex))
				previous = name
			}
		}
	}
	return graph, vertices
}

func plansFor(chosen *tree.Tree, graph tree.Graph, shapes []surveyed, census codec.Echo) []codec.Plan {
	plans := make([]codec.Plan, len(shapes))
	overview := &codec.Overview{Census: census, Work: capped(chosen.Work)}
	for _, vertex := range chosen.Order {
		plan, separator := &plans[vertex], chosen.Separators[vertex]
		cells := graph.Cells(separator)
		overview.Largest, overview.Width = max(overview.Largest, capped(cells)), max(overview.Width, int64(len(separator)))
		bits := graph.Bits(separator)
		names := make([]string, len(separator))
		for i, member := range separator {
			names[i], plans[member].Crowd = shapes[member].Variable, max(plans[member].Crowd, int64(bits))
		}
		var below forecaster
		for _, c := range plan.Children {
			below.add(c.Forecast)
		}
		forecast := below.finish(cells)
		if parent := chosen.Parent[vertex]; parent == tree.None {
			plan.Overview, overview.Height = overview, forecast.Height
		} else {
			plan.Parent = &shapes[parent].Address
			plans[parent].Children = append(plans[parent].Children, codec.PlanChild{Address: shapes[vertex].Address, Separator: names, Forecast: forecast})
		}
	}
	return plans
}

func validOverview(o *codec.Overview) bool {
	return validCensus(&o.Census) && validDepth(o.Width) && validDepth(o.Height) && min(o.Largest, o.Work) >= 0
}

func (n *Node) onPlan(from codec.Address, plan *codec.Plan) error {
	if !n.election.echoed || n.method.tree != cheapest || from != n.election.candidate {
		return errStranger
	}
	if (plan.Parent == nil) == (plan.Overview == nil) || plan.Overview != nil && !validOverview(plan.Overview) {
		return errInvalid
	}
	n.parent, n.crowd, n.stage = plan.Parent, plan.Crowd, solving
	n.eliminated = []variable{newVariable(n.name(), len(n.domain), n.live)}
	n.children = make([]child, len(plan.Children))
	for i, c := range plan.Children {
		n.children[i] = child{Address: c.Address, separator: c.Separator, forecast: c.Forecast}
	}
	slices.SortFunc(n.children, func(a, b child) int { return strings.Compare(a.Variable, b.Variable) })
	if plan.Overview != nil {
		n.startLeading(*plan.Overview)
	}
	return nil
}
