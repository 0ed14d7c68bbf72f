package strategy

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

// Work is counted in nominal nanoseconds. Only the ratios matter: they decide how the lines of work share the time.
const (
	messageWork = 3000
	hopWork     = 30_000 // a message that all others wait for
	joinWork    = 15_000 // a node's set-up of one join
	entryWork   = 1500   // a variable of one separator, in one round
	byteWork    = 5      // of the tables that a round keeps
	rowWork     = 100
	pieceCell   = 12
)

const (
	// A line that fails gets half its share of the work, down to one in mostPenalty.
	mostPenalty = 64
	// longestSweep keeps a sweep short enough that little is lost if the run is stopped in it.
	longestSweep = 1e9
)

// line is a way of getting on. Each step belongs to one.
type line uint8

const (
	repairing line = iota
	shifting
	believing
	piecing
	proving
	lines
)

// Portfolio is what auto does on a problem that is too wide for whole tables. Five lines of work take turns: repair
// until there is an assignment, cost shifting, Max-Sum, pieces, and the [Ladder] on a tree of the shifted and pruned
// problem. The line that has been charged least goes next. One that gains little is charged more for its work.
type Portfolio struct {
	census  codec.Echo
	profile codec.Profile

	charged, penalty, turns [lines]int64
	line                    line
	step                    Step
	before                  Outcome // of the step before

	mending int // repairs that may still follow Max-Sum
	shift   shiftState
	tree    treeState
}

type shiftState struct {
	bound, reach int64
	closing      bool // the last sweep closed a good share of the gap
}

type treeState struct {
	ladder  Ladder
	next    Step
	planned bool
	gap     int64 // between the best and the shifted bound, when it was planned
	entries int64 // of all its separators
	// hopeless says that no tree or table will fit unless pruning narrows the problem.
	hopeless bool
}

// NewPortfolio returns the portfolio for a problem, and its first step.
func NewPortfolio(census codec.Echo) (Strategy, Step) {
	p := Portfolio{census: census, before: Outcome{Best: table.Infinite, Bound: -table.Infinite}}
	for i := range p.penalty {
		p.penalty[i] = 1
	}
	p.step = Step{Action: Repair, From: codec.FromNothing, Passes: 1}
	if census.Hard {
		p.step.Passes = 16
	}
	if census.Hinted {
		p.step.From = codec.FromHints
		p.step.Passes++
	}
	return p, p.step
}

// Next is part of [Strategy].
func (p Portfolio) Next(o Outcome) (Strategy, Step) {
	if o.Profile != nil {
		p.profile = *o.Profile
	}
	if o.Shifted != nil {
		gain := o.Shifted.Bound - p.shift.bound
		p.shift = shiftState{o.Shifted.Bound, o.Shifted.Reach, o.Solved && gain > (o.Best-p.shift.bound)/8}
	}
	work := p.work(o)
	step, follows := p.followUp(o)
	if !follows {
		p.judge(o)
	}
	p.charged[p.line] = model.AddCapped(p.charged[p.line], model.Capped(work*float64(p.penalty[p.line])))
	if !follows {
		p.before = o
		step = p.choose(o)
	}
	p.step = step
	return p, step
}

// followUp returns the step that must come next within the same line, if there is one.
func (p *Portfolio) followUp(o Outcome) (Step, bool) {
	switch {
	case p.line == believing && o.Broken && p.mending > 0:
		p.mending--
		return Step{Action: Repair, Passes: 16, Seed: p.turns[believing]<<8 + int64(p.mending)}, true
	case p.step.Action == Replan && o.Tree != nil:
		p.tree.planned, p.tree.hopeless, p.tree.entries = true, false, o.Tree.Entries
		p.tree.ladder, p.tree.next = NewPlainLadder(o.Tree.Overview)
		return p.tree.next, true
	case p.step.Action == Replan:
		p.tree.hopeless = p.step.Entries == MostEntries(p.census)
	case p.line == proving:
		p.tree.ladder, p.tree.next = p.tree.ladder.Next(*o.OnTree)
		if p.tree.next.Action == GiveUp {
			p.tree.planned, p.tree.hopeless = false, true
		}
		return p.tree.next, o.OnTree.NeedsSearch()
	}
	return Step{}, false
}

// judge sets the penalty of the line that has just had its turn.
func (p *Portfolio) judge(o Outcome) {
	const worthwhile = 1000 // the part of the gap that a better assignment must close
	penalty := &p.penalty[p.line]
	switch {
	case p.line == repairing:
	case p.line == proving && p.tree.planned:
		*penalty = 1
	case p.line == shifting && (p.shift.closing || p.turns[shifting] < 2):
		*penalty = 1
	case p.line == shifting:
		*penalty = min(8**penalty, mostPenalty)
	case !o.Solved || o.Best == p.before.Best:
		*penalty = min(2**penalty, mostPenalty)
	case p.before.Best-o.Best >= (o.Best-o.Bound)/worthwhile:
		*penalty = 1
	}
}

func (p *Portfolio) choose(o Outcome) Step {
	next, spent := lines, true
	for l := range lines {
		if p.open(l, o) && (next == lines || p.charged[l] < p.charged[next]) {
			next = l
		}
		spent = spent && (!p.open(l, o) || p.penalty[l] == mostPenalty && p.turns[l] >= 8 || p.turns[l] >= 32 && l == repairing)
	}
	if p.tree.hopeless && !p.open(proving, o) && spent {
		return Step{Action: GiveUp}
	}
	p.line = next
	p.turns[next]++
	turn := p.turns[next]
	switch next {
	case repairing:
		return Step{Action: Repair, Passes: p.passes(16, turn, 512, p.profile.HardLinks), Seed: turn}
	case shifting:
		return p.shiftStep(turn)
	case believing:
		p.mending = 2
		return Step{Action: MaxSum, Passes: p.passes(24, turn, 256, p.profile.Links), Seed: turn, Share: [...]int64{80, 160, 112, 208}[turn%4]}
	case piecing:
		return Step{Action: Pieces, Passes: 4, Seed: turn << 8, IBound: min(firstIBound*p.penalty[piecing], 1<<18)}
	default:
		return p.treeStep(o)
	}
}

func (p *Portfolio) open(l line, o Outcome) bool {
	switch l {
	case repairing:
		return !o.Solved && p.census.Hard && p.turns[l] < 32
	case piecing:
		return o.Solved && p.turns[believing] > 0
	case proving:
		return p.turns[shifting] >= 2 && (!p.tree.hopeless || p.worthReplanning(o))
	default:
		return true
	}
}

// passes doubles with each turn, up to a most and to the longest sweep.
func (p *Portfolio) passes(first, turn, most, links int64) int64 {
	return max(first, min(first<<min(turn-1, 16), most, int64(longestSweep/p.passWork(links))))
}

func (p *Portfolio) shiftStep(turn int64) Step {
	step := Step{Action: Shift, Passes: p.passes(8, turn, 128, p.profile.Links), Share: 96}
	switch {
	case turn <= 2:
		step.Passes = 8 * turn
	case p.shift.closing:
		step.Passes, step.Share = max(step.Passes, 16), 128
	default:
		step.Share = 0
	}
	return step
}

func (p *Portfolio) treeStep(o Outcome) Step {
	if p.tree.planned && (p.tree.next.Action != Eliminate || !p.worthReplanning(o)) && !p.muchNarrower(o) {
		return p.tree.next
	}
	// A tree may take as much work as all lines have had, so a very wide one waits until it is affordable.
	var all int64
	for _, charged := range p.charged {
		all = model.AddCapped(all, charged)
	}
	p.tree.planned, p.tree.gap = false, o.Best-p.shift.bound
	return Step{Action: Replan, Entries: min(max(all/entryWork/8, 1<<17), MostEntries(p.census))}
}

// worthReplanning reports whether the gap has so narrowed since the last plan that pruning will remove more.
func (p *Portfolio) worthReplanning(o Outcome) bool {
	gap := o.Best - p.shift.bound
	return gap <= p.shift.reach && gap < p.tree.gap/2
}

// muchNarrower is worthReplanning in the middle of a search, which would be lost.
func (p *Portfolio) muchNarrower(o Outcome) bool {
	return p.worthReplanning(o) && o.Best-p.shift.bound < p.tree.gap/4
}

// MostEntries is how many variables the separators of a tree may have in all.
func MostEntries(census codec.Echo) int64 {
	const entryBytes = 256 // in plans, frames and nodes
	return min(max(census.Memory/entryBytes, 1<<18), 1<<31-1)
}

func (p *Portfolio) passWork(links int64) float64 {
	const hops = 8
	return float64(links)*messageWork/2 + float64(p.profile.Cells) + hops*hopWork
}

// work estimates what the last step took. Each product is rounded by itself, so that a fused multiply-add on another
// processor cannot lead to other steps.
func (p *Portfolio) work(o Outcome) float64 {
	nodes, passes := float64(p.census.Nodes), float64(p.step.Passes)
	times := func(count, each float64) float64 { return float64(count * each) }
	order := times(nodes, 3*messageWork)
	switch p.step.Action {
	case Repair:
		return order + times(passes, p.passWork(p.profile.HardLinks)) + times(2, p.passWork(p.profile.Links))
	case Shift, MaxSum:
		return order + times(passes+1, p.passWork(p.profile.Links))
	case Pieces:
		return order + times(passes, times(nodes, 3*messageWork+joinWork)+p.passWork(p.profile.Links)/2) + times(float64(o.Work), pieceCell)
	case Replan:
		return times(3, order) + times(8, p.passWork(p.profile.Links))
	case Eliminate:
		work := times(nodes, 2*messageWork+joinWork) + times(float64(p.tree.entries), entryWork)
		if o.OnTree.Tables != nil {
			work += times(float64(o.OnTree.Tables.Held), byteWork)
		}
		return work
	default:
		return times(nodes, 2*hopWork) + times(float64(o.OnTree.Work), rowWork)
	}
}
