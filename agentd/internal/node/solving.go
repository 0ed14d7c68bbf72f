package node

import (
	"fmt"

	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/coordinate"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/search"
	"github.com/cecdpop/cecdpop/codec"
)

// solving is the last step of every algorithm, in which phases take turns: each round has an elimination, a search
// where that was inexact, and a result. At the root, the coordinator stands in for the parent.
type solving struct {
	node        *Node
	bucket      bucket.Bucket
	parent      codec.Address
	elimination *bucket.Elimination
	search      *search.Search // while a query is open

	coordinator *coordinate.Coordinator
	inner       []Envelope // between the root and the coordinator, which is no message
}

// coordinatorAddress is one that no node can have.
var coordinatorAddress = codec.Address{}

func newSolving(n *Node, f *findings) *solving {
	s := &solving{node: n, bucket: f.bucket, parent: coordinatorAddress}
	s.elimination = bucket.NewElimination(n.engine, s, f.local, f.bucket, f.reachable, coordinatorAddress)
	f.reachable = nil
	if f.bucket.Parent != nil {
		s.parent = *f.bucket.Parent
	} else {
		s.coordinator = coordinate.New(s, n.address, n.goal, *f.overview, n.engine.Adapts)
	}
	return s
}

func (s *solving) Start() {
	if s.coordinator != nil {
		s.coordinator.Start()
		s.confer()
	}
}

func (s *solving) State() phase.State { return phase.Running }

func (s *solving) Handle(from codec.Address, message codec.Message) error {
	err := s.route(from, message)
	s.confer()
	return err
}

func (s *solving) route(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Query, *codec.Answer:
		if s.search == nil {
			bounds := s.elimination.Bounds()
			if bounds == nil {
				return phase.ErrUnexpected
			}
			s.search = search.New(s.node.ctx, s, bounds, &s.node.counts)
		}
		err := s.search.Handle(from, m)
		if !s.search.Busy() {
			s.search = nil
		}
		return err
	case *codec.Result:
		return s.onResult(from, m)
	default:
		if s.search != nil {
			return phase.ErrUnexpected
		}
		return s.elimination.Handle(from, m)
	}
}

func (s *solving) onResult(from codec.Address, result *codec.Result) error {
	if from != s.parent {
		return phase.ErrStranger
	}
	if s.elimination.Busy() || s.search != nil {
		return phase.ErrUnexpected
	}
	if err := s.node.hear(result, s.elimination.Adopt); err != nil {
		return err
	}
	for _, child := range s.bucket.Children {
		s.node.Send(child.Address, result)
	}
	if result.Final {
		s.elimination.Release()
	}
	return nil
}

// Send keeps what passes between the root and the coordinator off the bus.
func (s *solving) Send(to codec.Address, message codec.Message) {
	if s.coordinator != nil && (to == coordinatorAddress || to == s.node.address) {
		s.inner = append(s.inner, Envelope{To: to, Message: message})
	} else {
		s.node.Send(to, message)
	}
}

func (s *solving) Halt(status, reason string) { s.node.Halt(status, reason) }

// confer lets the root and the coordinator answer each other. Only a faulty peer can make one refuse the other.
func (s *solving) confer() {
	for len(s.inner) > 0 && !s.node.verdict.Final {
		next := s.inner[0]
		s.inner = s.inner[1:]
		var err error
		if next.To == coordinatorAddress {
			err = s.coordinator.Handle(next.Message)
		} else {
			err = s.route(coordinatorAddress, next.Message)
		}
		if err != nil {
			s.Halt(phase.Failed, fmt.Sprintf("the tree that reached the root %s is inconsistent: %v", s.node.address.Variable, err))
		}
	}
}
