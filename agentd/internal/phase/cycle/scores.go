package cycle

import (
	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Scores adds up each cycle's total for a node and those behind it, and remembers the node's values until they are judged.
type Scores struct {
	// done takes each total, in order.
	done func(cycle int64, total factor.Price)
	// next is the cycle that each follower scores next. The node itself is model.Nobody.
	next    map[int]int64
	first   int64 // the cycle of pending[0]
	pending []partialScore

	oldest int64 // the cycle of values[0]
	values []int32
}

type partialScore struct {
	factor.Price
	heard int
}

// NewScores returns the scores of a node whose followers in the election's tree are some of its neighbours.
func NewScores(followers []int, done func(cycle int64, total factor.Price)) *Scores {
	s := &Scores{done: done, next: map[int]int64{model.Nobody: 0}}
	for _, follower := range followers {
		s.next[follower] = 0
	}
	return s
}

// Own takes the node's value in its next cycle, and its share of the total.
func (s *Scores) Own(value int, share factor.Price) {
	s.values = append(s.values, int32(value))
	s.add(model.Nobody, share)
}

// Hear takes a follower's score. It needs the node's value for that, so it cannot be more than one cycle ahead.
func (s *Scores) Hear(sender int, score *codec.Score) error {
	const most = 2 * dcop.MaxTotal
	next, follows := s.next[sender]
	if !follows || sender == model.Nobody {
		return phase.ErrStranger
	}
	if score.Cycle != next || next > s.next[model.Nobody] {
		return phase.ErrUnexpected
	}
	cost, err := dcop.ParseCost(score.Cost)
	if err != nil || score.Broken < 0 || score.Total <= -most || score.Total >= most {
		return phase.ErrInvalid
	}
	s.add(sender, factor.Price{Broken: score.Broken, Exact: cost, Total: score.Total})
	return nil
}

func (s *Scores) add(sender int, share factor.Price) {
	at := int(s.next[sender] - s.first)
	s.next[sender]++
	if at == len(s.pending) {
		s.pending = append(s.pending, partialScore{})
	}
	sum := &s.pending[at]
	sum.Price = factor.Price{Broken: model.AddCapped(sum.Broken, share.Broken), Exact: sum.Exact.Add(share.Exact), Total: sum.Total + share.Total}
	sum.heard++
	if sum.heard == len(s.next) { // each sender's come in order, so this is the first
		total := sum.Price
		s.first, s.pending = s.first+1, s.pending[1:]
		s.done(s.first-1, total)
	}
}

// Judgeable reports whether a cycle has been scored here, and not yet judged.
func (s *Scores) Judgeable(cycle int64) bool { return cycle >= s.oldest && cycle < s.first }

// Judged returns the node's value in such a cycle, and forgets all up to it.
func (s *Scores) Judged(cycle int64) (value int) {
	value = int(s.values[cycle-s.oldest])
	s.values, s.oldest = s.values[cycle-s.oldest+1:], cycle+1
	return value
}
