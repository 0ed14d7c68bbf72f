// Package partition divides a graph into groups of equal size with few edges between them.
//
// It halves the graph again and again. Each cut is found on a coarse copy and refined on ever finer ones (multilevel
// bisection) by moving single vertices (Fiduccia and Mattheyses). It uses whole numbers and no chance, so every machine
// gives the same groups.
package partition

import (
	"iter"
	"slices"
	"sync"
)

const (
	// Graphs of at least this many vertices are worth a goroutine, and several tries at their first cut.
	large = 4096
	// In a whole graph of fewer vertices, every cut gets several tries.
	smallWhole = 1 << 15
	manyTries  = 6
)

// Groups returns each vertex's group, from 0 to count-1. Their sizes differ by at most one. Count must be from 1 to
// vertices. Edges is run twice, and may repeat itself.
func Groups(vertices int, edges iter.Seq2[int32, int32], count int) []int32 {
	d := divider{groups: make([]int32, vertices)}
	names := make([]int32, vertices)
	for v := range names {
		names[v] = int32(v)
	}
	d.divide(newGraph(vertices, edges), names, 0, count)
	return d.groups
}

type divider struct{ groups []int32 }

// divide gives count groups, numbered from first, to a part of the graph. Names are its vertices' numbers in the whole.
func (d divider) divide(g *graph, names []int32, first, count int) {
	if count == 1 || count == len(names) {
		for i, name := range names {
			d.groups[name] = int32(first + i%count)
		}
		return
	}
	tries := 1
	if len(names) >= large || len(d.groups) < smallWhole {
		tries = manyTries
	}
	half := count / 2
	sides := bisect(g, len(names)/count*half+len(names)%count/2, tries)
	left, leftNames := g.side(sides, 0, names)
	right, rightNames := g.side(sides, 1, names)
	var both sync.WaitGroup
	if len(names) >= large {
		both.Go(func() { d.divide(left, leftNames, first, half) })
	} else {
		d.divide(left, leftNames, first, half)
	}
	d.divide(right, rightNames, first+half, count-half)
	both.Wait()
}

// bisect returns each vertex's side, with the weight target on side 0. That is exact if each vertex weighs 1.
func bisect(g *graph, target, tries int) []uint8 {
	const coarsest = 64
	if g.size() > coarsest {
		coarse, clusters := g.coarsen(int32(max(2, 2*g.total/coarsest)))
		if coarse.size() < g.size()-g.size()/8 {
			coarseSides, sides := bisect(coarse, target, tries), make([]uint8, g.size())
			for v, cluster := range clusters {
				sides[v] = coarseSides[cluster]
			}
			refine(g, sides, target)
			return sides
		}
	}
	var best []uint8
	var bestScore score
	for try := range min(tries, g.size()) {
		sides, seed := slices.Repeat([]uint8{1}, g.size()), int32(try*(g.size()/min(tries, g.size())))
		if try < 2 {
			seed = g.farthestFrom(seed)
		}
		sides[seed] = 0
		if s := refine(g, sides, target); best == nil || s.beats(bestScore) {
			best, bestScore = sides, s
		}
	}
	return best
}
