package node

import (
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Bounded search among the loose nodes. The parent sends a batch of separator rows. The node extends each with its own
// values, drops those whose regret has used up the row's slack, and asks its loose children about the rest, one child
// after another. Exact subtrees have no regret, so the search never enters them.

const (
	// expansionCells bounds the regrets that are worked out in one go.
	expansionCells = 1 << 18
	maxBatch       = 1 << 22
	noSolution     = -1
)

// search is one query that the node is working on.
type search struct {
	rows  []uint16
	slack []int64 // falls to the regret of the best solution of each row
	batch int
	beam  bool

	floors    []int64
	solutions []int32  // for each row, the number of its witness
	witnesses []uint16 // of the node and its loose descendants
	work      int64

	expanded int         // rows
	waiting  []candidate // expanded, but not yet put to the children
	trial    trial
}

// candidate is a row with a value of the node's own variable.
type candidate struct {
	row   int32
	value uint16
	// Its true regret is at least low. The solutions found for it so far add up to high.
	low, high int64
}

// trial is a batch of candidates on its way through the loose children.
type trial struct {
	candidates []candidate
	witnesses  []uint16 // stride values for each
	stride     int
	child      int     // the next to ask
	asked      []int32 // for each candidate, its row in the query to that child
	rows       int     // of that query
}

func (n *Node) onQuery(query *codec.Query) error {
	r := n.round
	if r.loose == 0 || query.Rows < 1 || query.Rows > maxBatch || query.Batch < 1 || query.Batch > maxBatch {
		return errInvalid
	}
	count := int(query.Rows)
	rows, ok := unpackValues(query.Values, count*r.width)
	slack, fits := unpackCosts(query.Slack, count)
	if !ok || !fits || !r.inRange(rows) {
		return errInvalid
	}
	r.search = &search{
		rows: rows, slack: slack, batch: int(query.Batch), beam: query.Beam, work: query.Rows,
		floors: slices.Repeat([]int64{table.Infinite}, count), solutions: slices.Repeat([]int32{noSolution}, count),
	}
	n.counts.SearchRows += query.Rows
	n.advanceSearch()
	return nil
}

// advanceSearch goes on until it needs a child's answer, or has its own.
func (n *Node) advanceSearch() {
	s := n.round.search
	for n.ctx.Err() == nil {
		if n.askLooseChild() {
			return
		}
		s.accept()
		if n.expand(); len(s.waiting) == 0 {
			n.sendAnswer()
			return
		}
		count := min(len(s.waiting), s.batch)
		s.trial = trial{candidates: s.waiting[:count:count], witnesses: make([]uint16, count), stride: 1}
		s.waiting = s.waiting[count:]
		s.dropHopeless()
	}
}

// expand extends rows until a batch of candidates waits. A beam extends them all and keeps the best batch.
func (n *Node) expand() {
	r, s := n.round, n.round.search
	size := len(r.variables[r.self].values)
	var regrets []int64
	for s.expanded < len(s.slack) && (s.beam || len(s.waiting) < s.batch) && n.ctx.Err() == nil {
		first, end := s.expanded, min(len(s.slack), s.expanded+max(1, min(s.batch, expansionCells/size)))
		regrets = slices.Grow(regrets[:0], (end-first)*size)[:(end-first)*size]
		r.buckets.Regrets(s.rows[first*r.width:end*r.width], r.width, size, regrets)
		for row := first; row < end; row++ {
			s.extend(row, regrets[(row-first)*size:][:size], r.loose == 1)
		}
		if s.expanded = end; s.beam && r.loose > 1 && (len(s.waiting) > 2*s.batch || end == len(s.slack)) {
			s.keepBestBatch()
		}
	}
}

// extend makes candidates of a row's values. With no loose child to ask, only the best value matters.
func (s *search) extend(row int, regrets []int64, bestOnly bool) {
	slack, floor, first := s.slack[row], s.floors[row], 0
	if bestOnly {
		first = slices.Index(regrets, slices.Min(regrets))
		regrets = regrets[first : first+1]
	}
	for i, regret := range regrets {
		if regret < slack {
			s.waiting = append(s.waiting, candidate{int32(row), uint16(first + i), regret, regret})
		} else {
			floor = min(floor, regret)
		}
	}
	s.floors[row] = floor
}

func (s *search) margin(c candidate) int64 { return s.slack[c.row] - c.high }

// drop gives up on a candidate. All that is known of it goes into its row's floor.
func (s *search) drop(c candidate) { s.floors[c.row] = min(s.floors[c.row], c.low) }

func (s *search) keepBestBatch() {
	if len(s.waiting) <= s.batch {
		return
	}
	margins := make([]int64, len(s.waiting))
	for i, c := range s.waiting {
		margins[i] = s.margin(c)
	}
	slices.Sort(margins)
	best := margins[len(margins)-s.batch:]
	ties, _ := slices.BinarySearch(best, best[0]+1)
	s.waiting = slices.DeleteFunc(s.waiting, func(c candidate) bool {
		margin := s.margin(c)
		if margin == best[0] {
			ties--
		}
		if margin < best[0] || margin == best[0] && ties < 0 {
			s.drop(c)
			return true
		}
		return false
	})
}

// dropHopeless starts a trial without the candidates whose rows have found better since they were expanded.
func (s *search) dropHopeless() {
	t := &s.trial
	kept := t.candidates[:0]
	for _, c := range t.candidates {
		if s.margin(c) > 0 {
			t.witnesses[len(kept)], kept = c.value, append(kept, c)
		} else {
			s.drop(c)
		}
	}
	t.candidates = kept
}

// askLooseChild puts the trial's candidates to the next loose child. It reports false if the trial is over.
func (n *Node) askLooseChild() bool {
	s := n.round.search
	t := &s.trial
	for t.child < len(n.children) && n.children[t.child].loose == 0 {
		t.child++
	}
	if len(t.candidates) == 0 || t.child == len(n.children) {
		return false
	}
	c := &n.children[t.child]
	rows, slack := s.projectOnto(c.places, n.round.width)
	t.rows, c.owes = len(slack), owesAnswer
	n.send(c.Address, &codec.Query{Rows: int64(t.rows), Values: packValues(rows), Slack: wireCells(table.Pack(slack)), Batch: int64(s.batch), Beam: s.beam})
	return true
}

// projectOnto returns the distinct rows that the candidates have on a child's separator, with the most slack of each.
func (s *search) projectOnto(places []int, width int) (rows []uint16, slack []int64) {
	t := &s.trial
	set := newRowSet(len(places), len(t.candidates), len(places) <= width)
	row := make([]uint16, len(places))
	t.asked, slack = make([]int32, len(t.candidates)), make([]int64, 0, len(t.candidates))
	for i, c := range t.candidates {
		for j, place := range places {
			if row[j] = c.value; place < width {
				row[j] = s.rows[int(c.row)*width+place]
			}
		}
		at := set.add(row)
		if t.asked[i] = int32(at); at == len(slack) {
			slack = append(slack, 0)
		}
		slack[at] = max(slack[at], s.margin(c))
	}
	return set.rows, slack
}

func (n *Node) onAnswer(sender *child, wire *codec.Answer) error {
	s := n.round.search
	t := &s.trial
	a, ok := readAnswer(wire, t.rows, sender.loose)
	if !ok {
		return errInvalid
	}
	var kept []candidate
	var witnesses []uint16
	for i, c := range t.candidates {
		row := t.asked[i]
		c.low = min(c.low+a.floors[row], table.Infinite)
		solution := int(a.solutions[row])
		if solution == noSolution || a.regrets[solution] >= s.margin(c) {
			s.drop(c)
			continue
		}
		c.high += a.regrets[solution]
		kept = append(kept, c)
		witnesses = append(witnesses, t.witnesses[i*t.stride:][:t.stride]...)
		witnesses = append(witnesses, a.witnesses[solution*sender.loose:][:sender.loose]...)
	}
	s.trial = trial{candidates: kept, witnesses: witnesses, stride: t.stride + sender.loose, child: t.child + 1}
	s.work = addCapped(s.work, wire.Work)
	n.advanceSearch()
	return nil
}

// accept records the candidates that have come through all children as solutions of their rows.
func (s *search) accept() {
	t := s.trial
	for i, c := range t.candidates {
		if s.drop(c); s.margin(c) <= 0 {
			continue
		}
		s.slack[c.row] = c.high
		if witness := t.witnesses[i*t.stride:][:t.stride]; s.solutions[c.row] == noSolution {
			s.solutions[c.row], s.witnesses = int32(len(s.witnesses)/t.stride), append(s.witnesses, witness...)
		} else {
			copy(s.witnesses[int(s.solutions[c.row])*t.stride:], witness)
		}
	}
	s.trial = trial{}
}

func (n *Node) sendAnswer() {
	s := n.round.search
	if n.round.search = nil; n.ctx.Err() != nil {
		return // the expansion was cut short, so the floors prove nothing
	}
	count := len(s.witnesses) / n.round.loose
	found, regrets := make([]int64, count), make([]int64, count)
	for row, solution := range s.solutions {
		if solution != noSolution {
			found[solution], regrets[solution] = int64(row), s.slack[row]
		}
	}
	if n.parent == nil {
		n.lead.onAnswer(answer{s.floors, s.solutions, regrets, s.witnesses}, s.work)
		return
	}
	n.send(*n.parent, &codec.Answer{
		Floors: wireCells(table.Pack(s.floors)), Found: wireCells(table.Pack(found)), Regrets: wireCells(table.Pack(regrets)),
		Witnesses: packValues(s.witnesses), Work: s.work,
	})
}
