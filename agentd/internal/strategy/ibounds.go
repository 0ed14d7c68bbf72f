package strategy

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// iBoundShare leaves room for a table's copies on the bus, and for the tables that it is made from.
	iBoundShare = 16
	// CheapWork is the joined cells up to which whole tables are plainly cheap: a few seconds.
	CheapWork = 1 << 33
	// cellsPerRow is how many cells of a round's tables take the time of one row of its beam.
	cellsPerRow   = 64
	completeBatch = 1 << 14
)

// Cheap reports whether whole tables fit, and take a few seconds at most.
func Cheap(tree codec.Overview) bool {
	return tree.Largest <= max(1, tree.Census.Memory/iBoundShare) && tree.Work <= CheapWork
}

// iBounds says which i-bounds and batches fit in memory on one tree.
type iBounds struct {
	tree    codec.Overview
	iBound  int64  // the current one
	highest int64  // that memory allows
	fitted  int64  // the highest that has fitted
	tables  Tables // and what it gave
}

func newIBounds(tree codec.Overview) iBounds {
	return iBounds{tree: tree, highest: max(1, tree.Census.Memory/iBoundShare)}
}

// retreat lowers the i-bound for good.
func (b *iBounds) retreat() Step {
	if b.iBound == 1 {
		return Step{Action: GiveUp}
	}
	lower := max(1, b.iBound/4)
	if b.fitted < b.iBound {
		lower = max(lower, b.fitted)
	}
	b.iBound, b.highest = lower, lower
	return Step{Action: Eliminate, IBound: lower}
}

// nextIBound returns one up to factor times larger, whose tables should fit in some room, or 0 if none is worth building.
func (b *iBounds) nextIBound(factor, room int64) int64 {
	next, largest := min(b.iBound, b.highest)*factor, b.tree.Largest
	if largest <= b.highest && b.iBound < largest && (b.tree.Work <= CheapWork || largest/factor <= next) {
		return largest
	}
	affordable := model.Capped(float64(b.iBound) * float64(room) / float64(b.tables.Held+1))
	next = min(next, affordable, b.highest)
	if next < 2*b.iBound {
		return 0
	}
	return next
}

// widestBatch returns how many rows each inexact node on a branch can hold in the memory that the tables leave.
func (b *iBounds) widestBatch() int64 {
	const rowOverhead = 128
	inexact := b.tables.Inexact
	rowBytes := float64(min(inexact, b.tree.Height+1))*float64(4*b.tree.Width+rowOverhead) + float64(8*inexact)
	return max(1, min(model.Capped(float64(b.tree.Census.Memory-b.tables.Held)/4/max(rowBytes, 1)), codec.MaxRows))
}
