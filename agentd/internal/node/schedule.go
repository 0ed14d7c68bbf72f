package node

import (
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// What auto does when it cannot tell that whole tables are cheap. It climbs a ladder of table limits. Each rung gives
// a bound, a beam search for an assignment, and some rounds that re-solve a random part of the best assignment.
// A rung on which no table is split ends the run. On the highest rung that fits, complete searches for ever higher
// totals close the gap. Steps are measured in work, never in time, so every run takes the same ones.

const (
	// limitShare leaves room for a table's copies on the bus, and for the tables that it is made from.
	limitShare = 16
	firstLimit = 1 << 12
	// firstTraffic lowers the first rung on very wide trees, where many small tables pass through many nodes.
	firstTraffic = 1 << 23
	// rungFactor makes all earlier rungs together cheap beside the current one.
	rungFactor = 16
	// Whole tables are plainly cheap up to cheapWork joined cells: a few seconds.
	cheapWork = 1 << 33
	// From this work in all and for each node, a first rung costs next to nothing and gives an answer to stop with.
	longWork, longNodeWork = 1 << 32, 1 << 23

	// cellsPerRow is how many cells of a rung's tables take the time of one row of its beam.
	cellsPerRow   = 64
	completeBatch = 1 << 14
	exploringBeam = 32
	// explorationVisits bounds the nodes that fruitless rounds of exploring may visit on one rung.
	explorationVisits = 20_000
)

type schedule struct {
	codec.Overview
	limit    int64 // of the current rung
	maxLimit int64 // what memory allows
	fitted   int64 // the highest limit that has fitted
	loose    int64 // and what that rung gave
	held     int64

	beamWidth int64
	patience  int64 // rounds of exploring that may still fail on this rung
	seed      int64
	firstGap  int64 // between the first assignment and its bound

	// Complete searches raise the target by step, which adapts so that each takes about four times the work of the last.
	step, lastWork int64
}

func newSchedule(overview codec.Overview) schedule {
	s := schedule{Overview: overview, maxLimit: max(1, overview.Census.Memory/limitShare)}
	s.limit = max(1, min(firstLimit, s.maxLimit/rungFactor, firstTraffic/(s.Width+1)/(s.Height+1)))
	if s.wholeTablesFit() && s.Work <= cheapWork && (s.Work < longWork || s.Work/s.Census.Nodes < longNodeWork) {
		s.limit = max(1, s.Largest)
	}
	return s
}

func (s *schedule) wholeTablesFit() bool { return s.Largest <= s.maxLimit }

func (s *schedule) boundsBuilt(util *codec.Util) {
	s.fitted, s.loose, s.held = s.limit, util.Loose, util.Held
	s.beamWidth, s.step, s.lastWork = s.limit/cellsPerRow, 0, 0
}

// nextLimit returns the limit of the next rung, or 0 if there is none worth building.
func (s *schedule) nextLimit() int64 {
	next := min(s.limit, s.maxLimit) * rungFactor
	if s.wholeTablesFit() && s.limit < s.Largest && (s.Work <= cheapWork || s.Largest/rungFactor <= next) {
		return s.Largest
	}
	affordable := capped(float64(s.limit) * float64(s.Census.Memory/2) / float64(s.held+1))
	if next = min(next, affordable, s.maxLimit); next < 2*s.limit {
		return 0
	}
	return next
}

// widestBatch returns how many rows each loose node on a branch can hold in the memory that the tables leave.
func (s *schedule) widestBatch() int64 {
	const rowOverhead = 128
	rowBytes := float64(min(s.loose, s.Height+1))*float64(4*s.Width+rowOverhead) + float64(8*s.loose)
	return max(1, min(capped(float64(s.Census.Memory-s.held)/4/max(rowBytes, 1)), maxBatch))
}

func (s *schedule) beam(exploring bool) int64 {
	if exploring {
		return min(exploringBeam, s.widestBatch())
	}
	return max(1, min(s.beamWidth, s.widestBatch()))
}

func (s *schedule) searched(work int64) {
	switch {
	case s.step == 0:
		return
	case work < 3*s.lastWork || work < completeBatch:
		s.step = addCapped(s.step, s.step)
	case work > 6*s.lastWork:
		s.step = (s.step + 1) / 2
	}
	s.lastWork = work
}

// nextTarget returns the total below which the next complete search looks.
func (s *schedule) nextTarget(bound, best int64) int64 {
	const firstSteps = 16
	if s.step == 0 && best < table.Infinite {
		s.step = (best - bound) / firstSteps
	}
	if s.step = max(s.step, 1); best-bound <= s.step+s.step/2 {
		return best
	}
	return bound + s.step
}

func (s *schedule) fullPatience() int64 {
	return min(s.fitted>>15, explorationVisits/s.Census.Nodes+1) + 1
}

// nextStep is called when a round or a search has ended without a proof.
func (l *lead) nextStep(improved bool) {
	s := &l.schedule
	if !l.exploring() {
		if s.firstGap == 0 && l.cost != nil {
			s.firstGap = l.best - l.bound
		}
		next := s.nextLimit()
		if next == 0 || s.beam(false) < min(next/cellsPerRow/2, s.widestBatch()/4) && l.nearlyClosed() {
			l.searchFurther()
			return
		}
		if s.limit, s.patience = next, s.fullPatience(); next == s.Largest && s.Work <= cheapWork || l.littleToGain() {
			s.patience = 0
		}
	} else if s.patience--; improved {
		s.patience = s.fullPatience()
	}
	if l.cost == nil || s.patience <= 0 {
		l.openRound(s.limit, 0)
		return
	}
	s.seed++
	l.openRound(max(1, min(s.fitted/4, firstLimit<<(s.seed/2%3*3))), s.seed)
}

// nearlyClosed reports whether the beam has closed so much of the rung's gap that a wider one may well close the rest.
func (l *lead) nearlyClosed() bool {
	return l.best-l.bound <= (l.best-l.estimate)/3 || l.littleToGain()
}

// littleToGain reports whether so little of the first gap is left that only the proof is worth working on.
func (l *lead) littleToGain() bool { return l.best-l.bound <= l.schedule.firstGap/256 }

// searchFurther stays on the rung: wider beams while they fit, and then complete searches.
func (l *lead) searchFurther() {
	s := &l.schedule
	if s.beam(false) <= s.widestBatch()/4 {
		s.beamWidth = 4 * s.beam(false)
		l.query(l.best, s.beam(false), true)
		return
	}
	l.query(s.nextTarget(l.bound, l.best), min(completeBatch, s.widestBatch()), false)
}

// retreat is called when a round did not fit in memory.
func (l *lead) retreat(reason string) {
	s := &l.schedule
	switch {
	case l.exploring():
		l.nextStep(false)
	case s.limit == 1:
		l.root.halt(Unknown, reason)
	default:
		lower := max(1, s.limit/4)
		if s.fitted < s.limit {
			lower = max(lower, s.fitted)
		}
		s.limit, s.maxLimit = lower, lower
		l.openRound(s.limit, 0)
	}
}
