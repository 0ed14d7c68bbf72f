package strategy

import (
	"math/bits"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// proverIBound is where a node's tables take about as long as its messages, so that a lower one would save little.
	proverIBound = 1 << 14
	// denseFactor is no smaller than most domains, so that each round has larger tables than the last. Sparse tables
	// grow more slowly than their i-bound, and take iBoundFactor.
	denseFactor = 10
	// searchPatience is how many times the work of the next round a search may take, since that round needs one too.
	searchPatience = 3
	// A complete search aims at 2^(searchGrowth/logScale) times the work of the last.
	searchGrowth, logScale = 40, 16
)

// manner is how a prover weighs the end of the proof against what it finds on the way.
type manner struct {
	// beam and batch are the most rows of a node in a beam, and in a complete search.
	beam, batch int64
	// leap is from how many half strides away a complete search goes for the best cost.
	leap     int64
	byteWork float64
}

var (
	// steady keeps the cost and the bound improving.
	steady = manner{beam: completeBatch, batch: completeBatch, leap: 3, byteWork: byteWork}
	// direct is for a slice with a rival. That is seldom beaten, and a slice's bound counts for little until it is a proof,
	// so only the last search is of use. Its batches stay in the cache, which the slices on other cores share.
	direct = manner{beam: 1 << 10, batch: 1 << 12, leap: 8, byteWork: byteWork / 2}
)

// Prover raises the bound on a tree until it meets the best cost. Larger mini-buckets make a search shorter, and take
// longer to build. So after each search it predicts the work of the proof, from how the work has grown with the bound,
// and builds larger ones only if that is the cheaper way. Searches are ever wider beams, and then complete ones.
type Prover struct {
	iBounds
	manner
	beamWidth int64
	searched  int64 // rows, at this i-bound
	// The last two searches at this i-bound that have raised the bound.
	earlier, last trial
}

// trial is the bound that a search has reached, and the logarithm of its work.
type trial struct{ bound, logWork int64 }

// NewProver returns the prover for a tree, and its first step.
func NewProver(tree codec.Overview) (Prover, Step) { return newProver(tree, steady) }

func newProver(tree codec.Overview, m manner) (Prover, Step) {
	p := Prover{iBounds: newIBounds(tree), manner: m}
	p.iBound = max(1, min(proverIBound, p.highest/denseFactor, tree.Census.Memory/8/tree.Census.Nodes))
	return p, Step{Action: Eliminate, IBound: p.iBound}
}

// Next returns the step that follows an outcome, and the prover to ask after that step.
func (p Prover) Next(o Outcome) (Prover, Step) {
	var step Step
	switch {
	case o.Overflow:
		step = p.retreat()
	case o.Tables != nil:
		p.fitted, p.tables, p.searched = p.iBound, *o.Tables, 0
		p.beamWidth = max(1, min(p.iBound/cellsPerRow/4, p.widestBeam()))
		p.last = trial{o.Tables.Estimate, logOf(o.Tables.Inexact)}
		p.earlier = p.last
		step = Step{Action: Search, Target: o.Best, Batch: p.beamWidth, Beam: true}
	default:
		p.searched = model.AddCapped(p.searched, o.Work)
		if o.Floor > p.last.bound {
			p.earlier, p.last = p.last, trial{o.Floor, logOf(o.Work)}
		}
		step = p.afterSearch(o)
	}
	return p, step
}

func (p *Prover) afterSearch(o Outcome) Step {
	factor := int64(denseFactor)
	if p.tree.Census.Hard {
		factor = iBoundFactor
	}
	next := p.nextIBound(factor, p.tree.Census.Memory/3)
	rows := p.rowsWorth(next)
	if next > 0 && !p.searchIsCheaper(o, rows) {
		p.iBound = next
		return Step{Action: Eliminate, IBound: next}
	}
	if p.beamWidth <= p.widestBeam()/4 {
		p.beamWidth *= 4
		return Step{Action: Search, Target: o.Best, Batch: p.beamWidth, Beam: true}
	}
	target := o.Best
	if stride := p.stride(); o.Best < table.Infinite && o.Best-p.last.bound > model.Capped(float64(stride)*float64(p.leap)/2) {
		target = p.last.bound + stride
	}
	return Step{Action: Search, Target: target, Batch: min(p.batch, p.widestBatch()), Budget: searchPatience * rows}
}

// rowsWorth returns how many rows of a search take as long as a round at some i-bound, and 0 for none.
func (p *Prover) rowsWorth(iBound int64) int64 {
	if iBound == 0 {
		return 0
	}
	bytes := float64(p.tables.Held) * float64(iBound) / float64(p.iBound)
	return max(1, model.Capped((float64(bytes*p.byteWork)+float64(p.tree.Census.Nodes*joinWork))/rowWork))
}

func (p *Prover) widestBeam() int64 { return min(p.beam, p.widestBatch()) }

// withinReach reports whether the searches have closed a good share of the gap that the tables left.
func (p *Prover) withinReach(o Outcome) bool {
	return p.last.bound-p.tables.Estimate > (o.Best-p.tables.Estimate)/3
}

// searchIsCheaper compares the proof at this i-bound with a round at the next, which is worth so many rows.
// Until the searches have had a fair
// share of that round's work, it is too early to tell.
func (p *Prover) searchIsCheaper(o Outcome, rows int64) bool {
	if p.searched < rows/32 || p.searched < rows/2 && p.withinReach(o) {
		return true
	}
	gained, grown := p.last.bound-p.earlier.bound, max(1, p.last.logWork-p.earlier.logWork)
	ahead := float64(o.Best-p.last.bound) * float64(grown)
	return gained > 0 && p.searched/searchPatience < rows && ahead <= float64(gained)*float64(logOf(searchPatience*rows)-p.last.logWork)
}

// stride returns by how much the next complete search should raise the bound.
func (p *Prover) stride() int64 {
	gained, grown := p.last.bound-p.earlier.bound, max(searchGrowth*2/3, p.last.logWork-p.earlier.logWork)
	return max(1, model.Capped(float64(gained)*searchGrowth/float64(grown)))
}

// logOf returns about logScale times the binary logarithm, in whole numbers so that all processors agree.
func logOf(number int64) int64 {
	length := bits.Len64(uint64(max(number, 1)))
	return int64(length)*logScale + int64(uint64(max(number, 1))<<(65-length)>>60)
}
