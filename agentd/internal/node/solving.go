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
	outer       *sequence
	parent      codec.Address
	elimination *bucket.Elimination
	search      *search.Search // while a query is open

	coordinator *coordinate.Coordinator
	inner       []Envelope // between the root and the coordinator, which is no message
}

// coordinatorAddress is that of a coordinator at the root. No node can have it.
var coordinatorAddress = codec.Address{}

func newSolving(outer *sequence) *solving {
	s := &solving{outer: outer, parent: outer.coordinator}
	outer.bucket.Narrowed = outer.coordinator != coordinatorAddress
	s.elimination = bucket.NewElimination(outer.engine, s, outer.local, outer.bucket, outer.reachable, outer.coordinator)
	outer.reachable = nil
	if !outer.bucket.Narrowed {
		outer.election = nil // a tenth of a node's memory
	}
	if outer.bucket.Parent != nil {
		s.parent = *outer.bucket.Parent
	} else if outer.coordinator == coordinatorAddress {
		s.coordinator = coordinate.New(commanding{s}, outer.local.Address, outer.goal, *outer.overview, outer.engine.Adapts)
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

func (s *solving) Trace() bucket.Trace { return s.elimination.Trace() }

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
			s.search = search.New(s.outer.ctx, s, bounds, s.outer.counts)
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
	if err := s.outer.node.hear(result, s.elimination.Adopt); err != nil {
		return err
	}
	for _, child := range s.outer.bucket.Children {
		s.outer.out.Send(child.Address, result)
	}
	if result.Final {
		s.elimination.Release()
	}
	return nil
}

// Send keeps what passes between the root and the coordinator off the bus.
func (s *solving) Send(to codec.Address, message codec.Message) {
	if s.coordinator != nil && (to == coordinatorAddress || to == s.outer.local.Address) {
		s.inner = append(s.inner, Envelope{To: to, Message: message})
	} else {
		s.outer.out.Send(to, message)
	}
}

func (s *solving) Halt(status, reason string) { s.outer.out.Halt(status, reason) }

func (s *solving) Meter() *phase.Meter { return &s.outer.node.meter }

// confer lets the root and the coordinator answer each other. Only a faulty peer can make one refuse the other.
func (s *solving) confer() {
	for len(s.inner) > 0 && !s.outer.node.ended {
		next := s.inner[0]
		s.inner = s.inner[1:]
		var err error
		if next.To == coordinatorAddress {
			err = s.coordinator.Handle(next.Message)
		} else {
			err = s.route(coordinatorAddress, next.Message)
		}
		if err != nil {
			s.Halt(phase.Failed, inconsistentTree(s.outer.local.Variable, err))
		}
	}
}

func inconsistentTree(root string, err error) string {
	return fmt.Sprintf("the tree that reached the root %s is inconsistent: %v", root, err)
}
