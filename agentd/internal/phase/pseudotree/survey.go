package pseudotree

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/elect"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// Graph is the constraint graph as the leader knows it: the edges and the sizes of the live domains, never a cost.
// A variable with one value left links nothing, so it has no edges.
type Graph struct {
	ordering.Graph
	Addresses []codec.Address // by vertex, in the order in which people number names
	vertices  map[string]int32
	watchers  map[string][]int32 // among followers, the vertices that have each sensor
}

// Has reports whether a node is in the graph.
func (g *Graph) Has(address codec.Address) bool {
	vertex, known := g.vertices[address.Variable]
	return known && g.Addresses[vertex] == address
}

// Core names one variable fewer than the first has values. It begins with the busiest, and goes on with the one that
// has the most neighbours among those named, since a restriction on such variables does the most.
func (g *Graph) Core() (names []string) {
	const most = 16
	links := make([]int, len(g.Sizes))
	for len(names) < min(g.Sizes[0]-1, len(g.Sizes), most) {
		best := 0
		for vertex := range links {
			if cmp.Or(links[vertex]-links[best], len(g.Neighbours[vertex])-len(g.Neighbours[best])) > 0 {
				best = vertex
			}
		}
		names, links[best] = append(names, g.Addresses[best].Variable), -len(links)
		for _, neighbour := range g.Neighbours[best] {
			links[neighbour]++
		}
	}
	return names
}

// Survey gathers the [Graph]. The request goes down the election's tree, and each node answers the leader directly.
type Survey struct {
	out      phase.Outbox
	local    *model.Local
	election *elect.Result
	sensors  []string
	answered bool

	// The rest is the leader's. It takes a shape only from a node that an earlier one vouches for as its follower.
	shapes    []surveyed
	vouched   map[codec.Address]bool         // false once its shape is in
	unvouched map[codec.Address]*codec.Shape // shapes that came before the one that vouches for them
}

type surveyed struct {
	codec.Address
	*codec.Shape
	key string
}

// NewSurvey returns the phase. A follower names the sensors of its constraints.
func NewSurvey(out phase.Outbox, local *model.Local, election *elect.Result, sensors []string) *Survey {
	return &Survey{out: out, local: local, election: election, sensors: sensors}
}

// Start sends the leader's request.
func (s *Survey) Start() {
	if s.election.Leads() {
		s.vouched, s.unvouched = map[codec.Address]bool{s.local.Address: true}, map[codec.Address]*codec.Shape{}
		s.answer()
	}
}

// State is done once the node has answered, and at the leader once all have.
func (s *Survey) State() phase.State {
	return phase.DoneIf(s.answered && len(s.shapes) == len(s.vouched))
}

// Handle takes survey and shape.
func (s *Survey) Handle(from codec.Address, message codec.Message) error {
	if shape, ok := message.(*codec.Shape); ok {
		return s.onShape(from, shape)
	}
	if s.election.Leads() || s.local.Sender(from) != s.election.Source {
		return phase.ErrStranger
	}
	s.answer()
	return nil
}

func (s *Survey) answer() {
	shape := &codec.Shape{Size: int64(s.local.Live.Count()), Hidden: s.local.Hidden, Sensors: s.sensors}
	for i := range s.local.Neighbours {
		other := &s.local.Neighbours[i]
		if s.election.Follows(i) {
			s.out.Send(other.Address, &codec.Survey{})
			shape.Followers = append(shape.Followers, other.Address)
		}
		if !other.Tie && shape.Size > 1 && other.Live.Count() > 1 && other.Variable > s.local.Variable {
			shape.Neighbours = append(shape.Neighbours, other.Variable)
		}
	}
	s.out.Send(s.election.Leader, shape)
	s.answered = true
}

func (s *Survey) onShape(from codec.Address, shape *codec.Shape) error {
	if !s.election.Leads() || int64(len(s.unvouched)) > 2*s.election.Census.Nodes || s.unvouched[from] != nil {
		return phase.ErrUnexpected
	}
	if shape.Size < 1 || shape.Size > dcop.MaxDomain {
		return phase.ErrInvalid
	}
	if !s.vouched[from] {
		s.unvouched[from] = shape
		return nil
	}
	next := len(s.shapes)
	s.take(from, shape)
	for ; next < len(s.shapes); next++ {
		for _, follower := range s.shapes[next].Followers {
			if _, known := s.vouched[follower]; known {
				continue
			}
			if early := s.unvouched[follower]; early != nil {
				delete(s.unvouched, follower)
				s.take(follower, early)
			} else {
				s.vouched[follower] = true
			}
		}
	}
	return nil
}

func (s *Survey) take(from codec.Address, shape *codec.Shape) {
	s.vouched[from], s.shapes = false, append(s.shapes, surveyed{from, shape, numberedKey(from.Variable)})
}

// Result returns the graph at the leader, and nil elsewhere.
func (s *Survey) Result() *Graph {
	if !s.election.Leads() {
		return nil
	}
	slices.SortFunc(s.shapes, func(a, b surveyed) int { return strings.Compare(a.key, b.key) })
	count := len(s.shapes)
	g := &Graph{Addresses: make([]codec.Address, count), vertices: make(map[string]int32, count), watchers: map[string][]int32{}}
	g.Sizes, g.Neighbours, g.Hidden = make([]int, count), make([][]int32, count), make([]bool, count)
	for vertex, shape := range s.shapes {
		g.Addresses[vertex], g.Sizes[vertex], g.vertices[shape.Variable] = shape.Address, int(shape.Size), int32(vertex)
		g.Hidden[vertex] = shape.Hidden
		for _, sensor := range shape.Sensors {
			g.watchers[sensor] = append(g.watchers[sensor], int32(vertex))
		}
	}
	for vertex, shape := range s.shapes {
		previous := shape.Variable
		for _, name := range shape.Neighbours {
			if other, known := g.vertices[name]; known && name > previous {
				g.Neighbours[vertex] = append(g.Neighbours[vertex], other)
				g.Neighbours[other] = append(g.Neighbours[other], int32(vertex))
				previous = name
			}
		}
	}
	return g
}

// numberedKey makes names sort as people order them, x2 before x10, by putting its length before each number.
func numberedKey(name string) string {
	key := make([]byte, 0, 32)
	for name != "" {
		length := len(name) - len(strings.TrimLeft(name, "0123456789"))
		if length > 0 {
			key = append(key, '0', byte(min(length, math.MaxUint8)))
		}
		key, name = append(key, name[:max(length, 1)]...), name[max(length, 1):]
	}
	return string(key)
}
