package strategy

import "github.com/cecdpop/cecdpop/codec"

// Work is counted in nominal nanoseconds. Only the ratios matter: they decide how the lines of work share the time.
const (
	messageWork = 6000
	hopWork     = 50_000 // a message that all others wait for
	joinWork    = 50_000 // a node's set-up of its joins
	entryWork   = 2500   // a variable of one separator, in one round
	byteWork    = 15     // of the tables that a round keeps
	rowWork     = 700
	pieceCell   = 12
)

// size is what the work of a step depends on.
type size struct {
	census  codec.Echo
	profile codec.Profile
	entries int64 // of the tree's separators
}

// large reports whether each step takes so long that the first answer must come from the first few.
func (s size) large() bool { return s.census.Nodes > 1000 }

func (s size) passWork(links int64) float64 {
	const hops = 8
	return float64(links)*messageWork/2 + float64(s.profile.Cells) + hops*hopWork
}

// byteWork is higher where many constraints are hard, since sparse tables are small for their work.
func (s size) byteWork() float64 {
	if OftenHard(s.profile) {
		return 4 * byteWork
	}
	return byteWork
}

// pieces returns how many to solve in one step. Each step ends with pricing, so on a small graph it should have several.
func (s size) pieces() int64 { return max(2, min(4, 15_000/s.census.Nodes)) }

// work estimates what a step took. Each product is rounded by itself, so that a fused multiply-add on another
// processor cannot lead to other steps.
func (s size) work(step Step, o Outcome) float64 {
	nodes, passes := float64(s.census.Nodes), float64(step.Passes)
	times := func(count, each float64) float64 { return float64(count * each) }
	order := times(nodes, 3*messageWork)
	switch step.Action {
	case Repair:
		return order + times(passes, s.passWork(s.profile.HardLinks)) + times(2, s.passWork(s.profile.Links))
	case Shift, MaxSum:
		return order + times(passes+1, s.passWork(s.profile.Links))
	case Pieces:
		return order + times(passes, times(nodes, 3*messageWork+joinWork/2)) + times(float64(o.Work), pieceCell)
	case Replan:
		return times(3, order) + times(4, s.passWork(s.profile.Links))
	case Eliminate:
		work := times(nodes, 2*messageWork+joinWork) + times(float64(s.entries), entryWork)
		if o.OnTree.Tables != nil {
			work += times(float64(o.OnTree.Tables.Held), s.byteWork())
		}
		return work
	default:
		return times(min(nodes, 2*float64(o.OnTree.Work/step.Batch+1)), 2*hopWork) + times(float64(o.OnTree.Work), rowWork)
	}
}

// OftenHard reports whether so many constraints are hard that tables are likely to be sparse.
func OftenHard(profile codec.Profile) bool { return profile.HardLinks > profile.Links/3 }
