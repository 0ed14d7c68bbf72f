package strategy

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	firstIBound = 1 << 12
	// firstTraffic lowers the first i-bound on very wide trees, where many small tables pass through many nodes.
	firstTraffic = 1 << 23
	// iBoundFactor makes all earlier rounds together cheap beside the current one.
	iBoundFactor = 16
	// From this work in all and for each node, a first bounded round costs next to nothing and gives an answer to stop with.
	longWork, longNodeWork = 1 << 32, 1 << 23

	neighbourhoodBeam = 32
	// neighbourhoodVisits bounds the nodes that fruitless rounds of large-neighbourhood search may visit at one i-bound.
	neighbourhoodVisits = 20_000
)

// Ladder is what auto does on the one tree of a narrow problem, and of any with an agent of version 1. It climbs through ever larger
// i-bounds. Each gives a bound, a beam search for an assignment, and some rounds of large-neighbourhood search. A round
// in which no table is split ends the run. At the highest i-bound that fits, complete searches for ever higher totals
// close the gap.
type Ladder struct {
	iBounds

	beamWidth int64
	firstGap  int64 // between the first assignment and its bound

	inNeighbourhood bool
	seed            int64
	patience        int64 // rounds of large-neighbourhood search that may still fail at this i-bound

	// Complete searches raise the target by stride, which adapts so that each takes about four times the work of the last.
	stride, lastWork int64
}

// NewLadder returns the ladder for a tree, and its first step.
func NewLadder(tree codec.Overview) (Ladder, Step) {
	l := Ladder{iBounds: newIBounds(tree)}
	l.iBound = max(1, min(firstIBound, l.highest/iBoundFactor, firstTraffic/(tree.Width+1)/(tree.Height+1)))
	if Cheap(tree) && (tree.Work < longWork || tree.Work/tree.Census.Nodes < longNodeWork) {
		l.iBound = max(1, tree.Largest)
	}
	return l, Step{Action: Eliminate, IBound: l.iBound}
}

// Next returns the step that follows an outcome, and the ladder to ask after that step.
func (l Ladder) Next(o Outcome) (Ladder, Step) {
	var step Step
	switch {
	case l.inNeighbourhood && o.NeedsSearch():
		step = Step{Action: Search, Target: o.Best, Batch: min(neighbourhoodBeam, l.widestBatch()), Beam: true}
	case l.inNeighbourhood:
		l.patience--
		if o.Improved {
			l.patience = l.fullPatience()
		}
		step = l.nextRound(o)
	case o.Overflow:
		step = l.retreat()
	case o.Tables != nil:
		l.fitted, l.tables = l.iBound, *o.Tables
		l.beamWidth, l.stride, l.lastWork = l.iBound/cellsPerRow, 0, 0
		step = Step{Action: Search, Target: o.Best, Batch: l.beam(), Beam: true}
		if !o.NeedsSearch() {
			step = l.climb(o)
		}
	default:
		l.adaptStride(o.Work)
		step = l.climb(o)
	}
	return l, step
}

// climb leaves the current i-bound for the next, unless that is not worth building.
func (l *Ladder) climb(o Outcome) Step {
	if l.firstGap == 0 && o.Solved {
		l.firstGap = o.Best - o.Bound
	}
	next := l.nextIBound(iBoundFactor, l.tree.Census.Memory/2)
	if next == 0 || l.beam() < min(next/cellsPerRow/2, l.widestBatch()/4) && l.nearlyClosed(o) {
		return l.searchFurther(o)
	}
	l.iBound, l.patience = next, l.fullPatience()
	if next == l.tree.Largest && l.tree.Work <= CheapWork || l.littleToGain(o) {
		l.patience = 0
	}
	return l.nextRound(o)
}

func (l *Ladder) nextRound(o Outcome) Step {
	l.inNeighbourhood = o.Solved && l.patience > 0
	if !l.inNeighbourhood {
		return Step{Action: Eliminate, IBound: l.iBound}
	}
	l.seed++
	return Step{Action: Eliminate, IBound: max(1, min(l.fitted/4, firstIBound<<(l.seed/2%3*3))), Seed: l.seed}
}

// searchFurther stays at the i-bound: wider beams while they fit, and then complete searches.
func (l *Ladder) searchFurther(o Outcome) Step {
	if l.beam() <= l.widestBatch()/4 {
		l.beamWidth = 4 * l.beam()
		return Step{Action: Search, Target: o.Best, Batch: l.beam(), Beam: true}
	}
	return Step{Action: Search, Target: l.nextTarget(o), Batch: min(completeBatch, l.widestBatch())}
}

func (l *Ladder) beam() int64 { return max(1, min(l.beamWidth, l.widestBatch())) }

func (l *Ladder) adaptStride(work int64) {
	switch {
	case l.stride == 0:
		return
	case work < 3*l.lastWork || work < completeBatch:
		l.stride = model.AddCapped(l.stride, l.stride)
	case work > 6*l.lastWork:
		l.stride = (l.stride + 1) / 2
	}
	l.lastWork = work
}

// nextTarget returns the total below which the next complete search looks.
func (l *Ladder) nextTarget(o Outcome) int64 {
	const firstStrides = 16
	gap := o.Best - o.Bound
	if l.stride == 0 && o.Best < table.Infinite {
		l.stride = gap / firstStrides
	}
	l.stride = max(l.stride, 1)
	if gap <= l.stride+l.stride/2 {
		return o.Best
	}
	return o.Bound + l.stride
}

func (l *Ladder) fullPatience() int64 {
	return min(l.fitted>>15, neighbourhoodVisits/l.tree.Census.Nodes+1) + 1
}

// nearlyClosed reports whether the beam has closed so much of the round's gap that a wider one may well close the rest.
func (l *Ladder) nearlyClosed(o Outcome) bool {
	return o.Best-o.Bound <= (o.Best-l.tables.Estimate)/3 || l.littleToGain(o)
}

// littleToGain reports whether so little of the first gap is left that only the proof is worth working on.
func (l *Ladder) littleToGain(o Outcome) bool { return o.Best-o.Bound <= l.firstGap/256 }
