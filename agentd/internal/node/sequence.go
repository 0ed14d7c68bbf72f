package node

import (
	"errors"
	"reflect"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
)

// maxEarly bounds the messages kept for later phases, beyond one for each pair of neighbours.
const maxEarly = 1 << 16

// step is a phase as an algorithm lists it.
type step struct {
	begin      func(*sequence) phase.Phase
	end        func(*findings, phase.Phase)
	messages   []codec.Message // one of each kind that the phase takes
	ignoreLate bool
}

// newStep ties a phase to the findings. A phase that never ends needs no end.
func newStep[P phase.Phase](begin func(*sequence) P, end func(*findings, P), messages ...codec.Message) step {
	return step{
		begin:    func(s *sequence) phase.Phase { return begin(s) },
		end:      func(f *findings, p phase.Phase) { end(f, p.(P)) },
		messages: messages,
	}
}

func (s step) ignoringLateMessages() step {
	s.ignoreLate = true
	return s
}

// itinerary is a list of steps, of which the last never ends.
type itinerary struct {
	steps []step
	due   map[reflect.Type]int // the step that takes each kind of message
}

func inOrder(steps ...step) *itinerary {
	it := &itinerary{steps: steps, due: map[reflect.Type]int{}}
	for i, s := range steps {
		for _, message := range s.messages {
			it.due[reflect.TypeOf(message)] = i
		}
	}
	return it
}

// sequence takes a node along an itinerary. It hands each message to its phase, and keeps those that come too early.
type sequence struct {
	*Lane
	*itinerary
	node *Node
	out  phase.Outbox
	findings

	at      int
	current phase.Phase
	early   []Envelope
}

func (s *sequence) start() {
	s.current = s.steps[0].begin(s)
	s.current.Start()
	s.advance(0)
}

// receive handles a message, and then those that had come too early and no longer are.
func (s *sequence) receive(envelope Envelope) error {
	before := s.at
	err := s.admit(envelope)
	for s.at != before {
		early := s.early
		before, s.early = s.at, nil
		for _, envelope := range early {
			err = errors.Join(err, s.admit(envelope))
		}
	}
	return err
}

func (s *sequence) admit(envelope Envelope) error {
	if s.current.State() == phase.Last {
		return s.handle(envelope)
	}
	due, known := s.due[reflect.TypeOf(envelope.Message)]
	if !known {
		return phase.ErrUnexpected
	}
	if due > s.at && s.knows(envelope.From) {
		s.advance(due)
	}
	switch neighbours := int64(len(s.local.Neighbours)); {
	case s.node.ended, due < s.at && s.steps[due].ignoreLate:
		return nil
	case due < s.at, due > s.at && int64(len(s.early)) > maxEarly+neighbours*neighbours:
		return phase.ErrUnexpected
	case due > s.at:
		s.early = append(s.early, envelope)
		return nil
	}
	err := s.handle(envelope)
	s.advance(s.at)
	return err
}

func (s *sequence) handle(envelope Envelope) error {
	s.node.meter.Take(envelope.Message, envelope.Checks)
	return s.current.Handle(envelope.From, envelope.Message)
}

// knows reports whether a message is from a neighbour or the leader. No other node's may end an idle phase.
func (s *sequence) knows(from codec.Address) bool {
	return s.local.Sender(from) != model.Nobody || s.election != nil && from == s.election.Leader
}

// advance leaves each phase that is done, and each idle one before the step that another node is known to have reached.
func (s *sequence) advance(reached int) {
	for !s.node.ended {
		if state := s.current.State(); state == phase.Running || state == phase.Last || state == phase.Idle && s.at >= reached {
			return
		}
		s.steps[s.at].end(&s.findings, s.current)
		if s.elected == "" {
			s.elected = s.election.Leader.Variable
		}
		s.at++
		s.current = s.steps[s.at].begin(s)
		s.current.Start()
	}
}
