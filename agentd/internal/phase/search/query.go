package search

import (
	"context"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// expansionCells bounds the regrets that are worked out in one go.
	expansionCells = 1 << 18
	noSolution     = -1
)

// query is the state of the one query that the node is working on.
type query struct {
	rows   []uint16
	slack  []int64 // falls to the regret of the best solution of each row
	batch  int
	beam   bool
	budget int64 // of work; 0 is none

	floors    []int64
	solutions []int32  // for each row, the number of its witness
	witnesses []uint16 // of the node and its inexact descendants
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

// trial is a batch of candidates on its way through the inexact children.
type trial struct {
	candidates []candidate
	witnesses  []uint16 // stride values for each
	stride     int
	child      int     // the next to ask
	asked      []int32 // for each candidate, its row in the query to that child
	rows       int     // of that query
}

// expand extends rows until a batch of candidates waits. A beam extends them all and keeps the best batch.
func (q *query) expand(ctx context.Context, r *Bounds) {
	size, width := r.size(), r.Cluster.Width
	var regrets []int64
	for q.expanded < len(q.slack) && (q.beam || len(q.waiting) < q.batch) && ctx.Err() == nil {
		first, end := q.expanded, min(len(q.slack), q.expanded+max(1, min(q.batch, expansionCells/size)))
		regrets = slices.Grow(regrets[:0], (end-first)*size)[:(end-first)*size]
		r.Buckets.Regrets(q.rows[first*width:end*width], width, size, regrets)
		for row := first; row < end; row++ {
			q.extend(row, regrets[(row-first)*size:][:size], r.Inexact == 1)
		}
		q.expanded = end
		if q.beam && r.Inexact > 1 && (len(q.waiting) > 2*q.batch || end == len(q.slack)) {
			q.keepBestBatch()
		}
	}
}

// extend makes candidates of a row's values. With no inexact child to ask, only the best value matters.
func (q *query) extend(row int, regrets []int64, bestOnly bool) {
	slack, floor, first := q.slack[row], q.floors[row], 0
	if bestOnly {
		first = slices.Index(regrets, slices.Min(regrets))
		regrets = regrets[first : first+1]
	}
	for i, regret := range regrets {
		if regret < slack {
			q.waiting = append(q.waiting, candidate{int32(row), uint16(first + i), regret, regret})
		} else {
			floor = min(floor, regret)
		}
	}
	q.floors[row] = floor
}

func (q *query) margin(c candidate) int64 { return q.slack[c.row] - c.high }

// drop gives up on a candidate. All that is known of it goes into its row's floor.
func (q *query) drop(c candidate) { q.floors[c.row] = min(q.floors[c.row], c.low) }

// dropTheRest gives up on all that is not finished. Of a row that was never extended, nothing is known.
func (q *query) dropTheRest() {
	for _, c := range q.waiting {
		q.drop(c)
	}
	clear(q.floors[q.expanded:])
	q.waiting, q.expanded = nil, len(q.slack)
}

func (q *query) keepBestBatch() {
	if len(q.waiting) <= q.batch {
		return
	}
	margins := make([]int64, len(q.waiting))
	for i, c := range q.waiting {
		margins[i] = q.margin(c)
	}
	least, ties := nthLargest(margins, q.batch)
	q.waiting = slices.DeleteFunc(q.waiting, func(c candidate) bool {
		margin := q.margin(c)
		if margin == least {
			ties--
		}
		if margin < least || margin == least && ties < 0 {
			q.drop(c)
			return true
		}
		return false
	})
}

// nthLargest returns the nth largest number, and how many of the n largest equal it. It is quickselect, and reorders them.
func nthLargest(numbers []int64, n int) (number int64, ties int) {
	for {
		pivot, larger, smaller := numbers[len(numbers)/2], 0, len(numbers)
		for i := 0; i < smaller; {
			switch {
			case numbers[i] > pivot:
				numbers[i], numbers[larger] = numbers[larger], numbers[i]
				i, larger = i+1, larger+1
			case numbers[i] < pivot:
				smaller--
				numbers[i], numbers[smaller] = numbers[smaller], numbers[i]
			default:
				i++
			}
		}
		switch {
		case n <= larger:
			numbers = numbers[:larger]
		case n > smaller:
			numbers, n = numbers[smaller:], n-smaller
		default:
			return pivot, n - larger
		}
	}
}

// startTrial takes the next batch, without the candidates whose rows have found better since they were expanded.
func (q *query) startTrial() {
	count := min(len(q.waiting), q.batch)
	q.trial = trial{candidates: q.waiting[:count:count], witnesses: make([]uint16, count), stride: 1}
	q.waiting = q.waiting[count:]
	t := &q.trial
	kept := t.candidates[:0]
	for _, c := range t.candidates {
		if q.margin(c) > 0 {
			t.witnesses[len(kept)], kept = c.value, append(kept, c)
		} else {
			q.drop(c)
		}
	}
	t.candidates = kept
}

// projectOnto returns the distinct rows that the candidates have on a child's separator, with the most slack of each.
func (q *query) projectOnto(places []int, width int) (rows []uint16, slack []int64) {
	t := &q.trial
	set := newRowSet(len(places), len(t.candidates), len(places) <= width)
	row := make([]uint16, len(places))
	t.asked, slack = make([]int32, len(t.candidates)), make([]int64, 0, len(t.candidates))
	for i, c := range t.candidates {
		for j, place := range places {
			row[j] = c.value
			if place < width {
				row[j] = q.rows[int(c.row)*width+place]
			}
		}
		at := set.add(row)
		t.asked[i] = int32(at)
		if at == len(slack) {
			slack = append(slack, 0)
		}
		slack[at] = max(slack[at], q.margin(c))
	}
	return set.rows, slack
}

// takeAnswer keeps the candidates for which a child has found a solution within their slack, and turns to the next child.
func (q *query) takeAnswer(a answer, inexact int) {
	t := &q.trial
	var kept []candidate
	var witnesses []uint16
	for i, c := range t.candidates {
		row := t.asked[i]
		c.low = min(c.low+a.floors[row], table.Infinite)
		solution := int(a.solutions[row])
		if solution == noSolution || a.regrets[solution] >= q.margin(c) {
			q.drop(c)
			continue
		}
		c.high += a.regrets[solution]
		kept = append(kept, c)
		witnesses = append(witnesses, t.witnesses[i*t.stride:][:t.stride]...)
		witnesses = append(witnesses, a.witnesses[solution*inexact:][:inexact]...)
	}
	q.trial = trial{candidates: kept, witnesses: witnesses, stride: t.stride + inexact, child: t.child + 1}
}

// accept records the candidates that have come through all children as solutions of their rows.
func (q *query) accept() {
	t := q.trial
	for i, c := range t.candidates {
		q.drop(c)
		if q.margin(c) <= 0 {
			continue
		}
		q.slack[c.row] = c.high
		if witness := t.witnesses[i*t.stride:][:t.stride]; q.solutions[c.row] == noSolution {
			q.solutions[c.row], q.witnesses = int32(len(q.witnesses)/t.stride), append(q.witnesses, witness...)
		} else {
			copy(q.witnesses[int(q.solutions[c.row])*t.stride:], witness)
		}
	}
	q.trial = trial{}
}

// answer sums up a query that is finished, for a subtree with so many inexact nodes.
func (q *query) answer(inexact int) *codec.Answer {
	count := len(q.witnesses) / inexact
	found, regrets := make([]int64, count), make([]int64, count)
	for row, solution := range q.solutions {
		if solution != noSolution {
			found[solution], regrets[solution] = int64(row), q.slack[row]
		}
	}
	return &codec.Answer{
		Floors: packCosts(q.floors), Found: packCosts(found), Regrets: packCosts(regrets), Witnesses: packValues(q.witnesses), Work: q.work,
	}
}
