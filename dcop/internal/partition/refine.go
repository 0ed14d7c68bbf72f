package partition

import "slices"

// score rates a bisection: first by how far it is from balance, and then by its cut.
type score struct{ imbalance, cut int }

func (s score) beats(other score) bool {
	return s.imbalance < other.imbalance || s.imbalance == other.imbalance && s.cut < other.cut
}

type refiner struct {
	*graph
	sides []uint8
	// gains says by how much each vertex's move would lower the cut, and outside how much of its edges' weight is cut.
	gains, outside []int32
	// excess is side 0's weight over its target. Up to tolerance either way counts as balance.
	excess, tolerance, cut int

	locked []bool
	queues [2]queue
	// unseen is how far each side has been searched for a vertex that is in no queue.
	unseen [2]int32
}

// refine balances the sides, and lowers their cut.
func refine(g *graph, sides []uint8, target int) score {
	const maxPasses = 6
	r := refiner{
		graph: g, sides: sides, excess: -target, tolerance: int(slices.Max(g.weights)) - 1,
		gains: make([]int32, g.size()), outside: make([]int32, g.size()), locked: make([]bool, g.size()),
	}
	for v, side := range sides {
		for _, e := range g.edgesOf(int32(v)) {
			r.gains[v] -= e.weight
			if sides[e.to] != side {
				r.outside[v] += e.weight
			}
		}
		r.gains[v] += 2 * r.outside[v]
		if side == 0 {
			r.excess, r.cut = r.excess+int(g.weights[v]), r.cut+int(r.outside[v])
		}
	}
	for range maxPasses {
		before := r.score()
		r.pass()
		if before.imbalance == 0 && before.cut-r.cut <= before.cut/100 {
			break
		}
	}
	return r.score()
}

func (r *refiner) score() score { return score{max(0, max(r.excess, -r.excess)-r.tolerance), r.cut} }

// pass moves each vertex at most once, the best first and even at a loss, and then goes back to the best state on the way.
func (r *refiner) pass() {
	clear(r.locked)
	r.unseen = [2]int32{}
	r.queues[0].reset()
	r.queues[1].reset()
	for v, outside := range r.outside {
		if outside > 0 {
			r.queues[r.sides[v]].push(int32(v), r.gains[v])
		}
	}
	var moves []int32 // since the best state
	for best, patience := r.score(), min(8+r.size()/8, 1000); len(moves) < patience; {
		v := r.choose()
		if v == none {
			break
		}
		r.locked[v], moves = true, append(moves, v)
		r.move(v)
		for _, e := range r.edgesOf(v) {
			if !r.locked[e.to] {
				r.queues[r.sides[e.to]].push(e.to, r.gains[e.to])
			}
		}
		if r.score().beats(best) {
			best, moves = r.score(), moves[:0]
		}
	}
	for _, v := range moves {
		r.move(v)
	}
}

// choose returns the next vertex to move, which must be from the heavier side if they are out of balance.
func (r *refiner) choose() int32 {
	if r.score().imbalance == 0 {
		left, right := r.bestOf(0), r.bestOf(1)
		if left == none || right != none && r.gains[right] > r.gains[left] {
			return right
		}
		return left
	}
	heavier := uint8(0)
	if r.excess < 0 {
		heavier = 1
	}
	if v := r.bestOf(heavier); v != none {
		return v
	}
	for ; int(r.unseen[heavier]) < r.size(); r.unseen[heavier]++ { // the sides do not touch
		if v := r.unseen[heavier]; r.sides[v] == heavier && !r.locked[v] {
			return v
		}
	}
	return none
}

func (r *refiner) bestOf(side uint8) int32 {
	for q := &r.queues[side]; len(q.heap) > 0; q.pop() {
		if v, gain := q.top(); !r.locked[v] && r.gains[v] == gain {
			return v
		}
	}
	return none
}

func (r *refiner) move(v int32) {
	r.sides[v] ^= 1
	if r.sides[v] == 0 {
		r.excess += int(r.weights[v])
	} else {
		r.excess -= int(r.weights[v])
	}
	r.cut -= int(r.gains[v])
	r.outside[v], r.gains[v] = r.outside[v]-r.gains[v], -r.gains[v]
	for _, e := range r.edgesOf(v) {
		change := e.weight
		if r.sides[e.to] == r.sides[v] {
			change = -change
		}
		r.outside[e.to] += change
		r.gains[e.to] += 2 * change
	}
}

// queue gives the vertex of the highest gain, and among equals the latest. Outdated entries stay until they are on top.
// It is no container/heap, which would allocate for each entry.
type queue struct {
	// heap's entries have a gain in the upper half, and an index into pushed in the lower.
	heap   []int64
	pushed []int32
}

func (q *queue) reset() { q.heap, q.pushed = q.heap[:0], q.pushed[:0] }

func (q *queue) top() (v, gain int32) { return q.pushed[uint32(q.heap[0])], int32(q.heap[0] >> 32) }

func (q *queue) push(v, gain int32) {
	q.heap, q.pushed = append(q.heap, int64(gain)<<32|int64(len(q.pushed))), append(q.pushed, v)
	for i := len(q.heap) - 1; i > 0 && q.heap[i] > q.heap[(i-1)/2]; i = (i - 1) / 2 {
		q.heap[i], q.heap[(i-1)/2] = q.heap[(i-1)/2], q.heap[i]
	}
}

func (q *queue) pop() {
	last := len(q.heap) - 1
	q.heap[0], q.heap = q.heap[last], q.heap[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && q.heap[child+1] > q.heap[child] {
			child++
		}
		if q.heap[i] > q.heap[child] {
			return
		}
		q.heap[i], q.heap[child] = q.heap[child], q.heap[i]
	}
}
