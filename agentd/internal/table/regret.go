package table

import (
	"math/bits"
	"slices"
)

// Buckets are the mini-buckets of one variable: groups of tables that all end in it.
// The bound that they give for a row is the sum of each group's lowest cost.
type Buckets [][]*Table

// Bytes returns the memory that the tables hold.
func (b Buckets) Bytes() (bytes int64) {
	for _, t := range slices.Concat(b...) {
		bytes += t.Bytes()
	}
	return bytes
}

// Regrets works out, for each row and each of the variable's size values, by how much the tables' true sum exceeds
// that bound. Rows holds width values for each row, indexed by variable number, and regrets takes size for each row.
func (b Buckets) Regrets(rows []uint16, width, size int, regrets []int64) {
	const rowsInTask = 512
	count := len(regrets) / size
	share(workersFor(float64(count)*parallelWork/(2*rowsInTask)), (count+rowsInTask-1)/rowsInTask, func(_, task int) {
		first, end := task*rowsInTask, min(count, (task+1)*rowsInTask)
		b.regrets(rows[first*width:end*width], width, size, regrets[first*size:end*size])
	})
}

// regrets goes table by table, not row by row, so that the cache misses of many rows overlap.
func (b Buckets) regrets(rows []uint16, width, size int, regrets []int64) {
	clear(regrets)
	sums, starts := make([]int64, len(regrets)), make([]int, len(regrets)/size)
	for _, bucket := range b {
		clear(sums)
		for _, t := range bucket {
			if t.sparse() {
				t.addSparse(rows, width, sums, starts)
			} else {
				t.addDense(rows, width, sums, starts)
			}
		}
		for row := range starts {
			addExcess(regrets[row*size:][:size], sums[row*size:][:size])
		}
	}
}

func addExcess(regrets, sums []int64) {
	lowest := slices.Min(sums)
	for value, sum := range sums {
		regret := regrets[value] + sum - lowest
		if max(sum, regrets[value]) >= Infinite {
			regret = Infinite
		}
		regrets[value] = regret
	}
}

func (t *Table) addDense(rows []uint16, width int, sums []int64, starts []int) {
	last := len(t.scope) - 1
	clear(starts)
	for i, dimension := range t.scope[:last] {
		next := t.scope[i+1].Size
		for row, start := range starts {
			starts[row] = (start + int(rows[row*width+dimension.Variable])) * next
		}
	}
	size := t.scope[last].Size
	for row, start := range starts {
		t.cells.addTo(sums[row*size:][:size], start)
	}
}

func (t *Table) addSparse(rows []uint16, width int, sums []int64, nodes []int) {
	const absent = -1
	last := len(t.scope) - 1
	clear(nodes)
	for i, dimension := range t.scope[:last] {
		l := &t.levels[i]
		for row, node := range nodes {
			if value := int(rows[row*width+dimension.Variable]); node != absent && l.has(node, value) {
				nodes[row] = l.child(node, value)
			} else {
				nodes[row] = absent
			}
		}
	}
	l, size := &t.levels[last], t.scope[last].Size
	for row, node := range nodes {
		sum, unseen := sums[row*size:][:size], 0
		for word := 0; node != absent && word < wordsFor(size); word++ {
			at := l.child(node, 64*word)
			for set := l.branches(node, word); set != 0; set &= set - 1 {
				value := 64*word + bits.TrailingZeros64(set)
				fill(sum[unseen:value], Infinite)
				sum[value] += t.cells.At(at)
				at, unseen = at+1, value+1
			}
		}
		fill(sum[unseen:], Infinite)
	}
}
