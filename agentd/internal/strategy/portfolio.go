package strategy

import (
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	// A line that fails gets half its share of the work, down to one in mostPenalty.
	mostPenalty = 64
	// largerShare is that of the tree, which alone can end a run that is not large, and of repair, without which there is no answer.
	largerShare = 3
	// longestSweep keeps a sweep short enough that little is lost if the run is stopped in it.
	longestSweep = 1.5e9
	// pieceIBound is where a piece's tables take about as long as its messages.
	pieceIBound = 1 << 12
	// firstRepairs go before all else while there is no assignment.
	firstRepairs = 4
	// patientTurns is how often each line must have failed before a run with no tree gives up.
	patientTurns = 8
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
// until there is an assignment, cost shifting, Max-Sum, pieces, and a [Prover] on a tree of the shifted and pruned
// problem. The line that has been charged least goes next. One that gains little is charged more for its work.
type Portfolio struct {
	size

	charged, penalty, turns [lines]int64
	line                    line
	step                    Step
	before                  Outcome // of the turn before

	// rivalled says that the cutoff stands for an assignment, and assigned that the nodes have one of their own.
	rivalled, assigned bool

	mending int // repairs that may still follow Max-Sum
	shift   shiftState
	tree    treeState
}

type shiftState struct {
	bound, reach int64
	closing      bool // the last sweep closed a good share of the gap
}

type treeState struct {
	manner  manner
	prover  Prover
	next    Step
	planned bool
	closing bool  // its last round closed a good share of the gap
	gap     int64 // between the best and the shifted bound, when it was planned
	// hopeless says that no tree or table will fit unless pruning narrows the problem.
	hopeless bool
}

// NewPortfolio returns the portfolio for a problem, and its first step.
func NewPortfolio(census codec.Echo) (Strategy, Step) {
	p := newPortfolio(census)
	return p, p.step
}

// newRivalled returns a portfolio that turns to Max-Sum only if the proof takes long.
func newRivalled(census codec.Echo) (Strategy, Step) {
	const headStart = 3e8
	p := newPortfolio(census)
	p.rivalled, p.step = true, Step{Action: Repair, From: codec.FromNothing, Passes: 1}
	p.tree.manner = direct
	p.charged[believing], p.penalty[believing] = headStart, mostPenalty/4
	return p, p.step
}

func newPortfolio(census codec.Echo) Portfolio {
	p := Portfolio{size: size{census: census}, before: Outcome{Best: table.Infinite, Bound: -table.Infinite}}
	p.tree.manner = steady
	for i := range p.penalty {
		p.penalty[i] = 1
	}
	p.step = Step{Action: Repair, From: codec.FromNothing, Passes: 1}
	if census.Hard {
		p.step.Passes = 4
		if p.large() {
			p.step.Passes = 24
		}
	}
	if census.Hinted {
		p.step.From = codec.FromHints
		p.step.Passes++
	}
	return p
}

// Next is part of [Strategy].
func (p Portfolio) Next(o Outcome) (Strategy, Step) {
	p.assigned, o.Solved = o.Solved, o.Solved || p.rivalled
	if o.Profile != nil {
		p.profile = *o.Profile
	}
	if o.Shifted != nil {
		gain := o.Shifted.Bound - p.shift.bound
		p.shift = shiftState{o.Shifted.Bound, o.Shifted.Reach, o.Solved && gain > (o.Best-p.shift.bound)/8}
	}
	work := p.work(p.step, o)
	switch {
	case p.line == proving && !p.large(), p.line == repairing:
		work /= largerShare
	case p.line == proving && o.Solved && o.Bound-p.shift.bound > (o.Best-p.shift.bound)/4:
		// The tree has left the shifted bound so far behind that more shifting is unlikely to count.
		p.charged[shifting] = model.AddCapped(p.charged[shifting], model.Capped(work))
	case p.line == shifting && p.turns[shifting] == 1 && p.census.Hard:
		// Max-Sum tends to break hard constraints, so the tree and the pieces go first.
		p.charged[believing] = max(p.charged[believing], model.Capped(3*work))
	}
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
		p.tree.planned, p.tree.hopeless, p.entries = true, false, o.Tree.Entries
		p.tree.prover, p.tree.next = newProver(o.Tree.Overview, p.tree.manner)
		return p.tree.next, true
	case p.step.Action == Replan:
		p.tree.hopeless = p.step.Entries == MostEntries(p.census)
	case p.line == proving:
		if p.step.Action == Eliminate {
			p.tree.closing = !p.large() && o.Solved && p.before.Solved && o.Best-o.Bound < (p.before.Best-p.before.Bound)/5*3
		}
		p.tree.prover, p.tree.next = p.tree.prover.Next(*o.OnTree)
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
	case p.line == shifting, p.line == proving:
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
		spent = spent && (!p.open(l, o) || p.penalty[l] == mostPenalty && p.turns[l] >= patientTurns)
	}
	switch {
	case spent && !p.open(proving, o):
		return Step{Action: GiveUp}
	case p.open(repairing, o) && p.turns[repairing] < firstRepairs:
		next = repairing
	case p.line == shifting && p.worthReplanning(o) && o.Best-p.shift.bound < p.shift.reach/4:
		next = proving
	case p.turns[shifting] >= 2 && p.shift.closing && p.mayGoOn(shifting):
		next = shifting
	case p.tree.planned && p.tree.closing && p.mayGoOn(proving):
		next = proving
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
		return p.maxSumStep(turn)
	case piecing:
		return Step{Action: Pieces, Passes: p.pieces(), Seed: turn << 8, IBound: min(pieceIBound*p.penalty[piecing], 1<<18)}
	default:
		return p.treeStep(o)
	}
}

func (p *Portfolio) open(l line, o Outcome) bool {
	const mostRepairs = 32
	switch l {
	case repairing:
		return !o.Solved && p.census.Hard && p.turns[l] < mostRepairs
	case piecing:
		return p.assigned && p.turns[believing]+p.turns[proving] > 0
	case proving:
		return !p.tree.hopeless || p.worthReplanning(o)
	default:
		return true
	}
}

// mayGoOn reports whether the others can wait for a line that may well close the gap by itself.
func (p *Portfolio) mayGoOn(l line) bool { return p.charged[l]/4 < p.allCharged()-p.charged[l] }

func (p *Portfolio) allCharged() (all int64) {
	for _, charged := range p.charged {
		all = model.AddCapped(all, charged)
	}
	return all
}

// passes doubles with each turn, up to a most and to the longest sweep.
func (p *Portfolio) passes(first, turn, most, links int64) int64 {
	return max(first, min(first<<min(turn-1, 16), most, int64(longestSweep/p.passWork(links))))
}

func (p *Portfolio) shiftStep(turn int64) Step {
	first := int64(8)
	switch { // most of the bound comes from the first few
	case p.passWork(p.profile.Links) > longestSweep/2:
		first = 4
	case p.large():
		first = 6
	}
	step := Step{Action: Shift, Passes: p.passes(first, turn, 128, p.profile.Links), Share: 96}
	switch {
	case turn <= 2:
	case p.shift.closing:
		step.Passes, step.Share = max(step.Passes, 16), 128
	default:
		step.Share = 0
	}
	return step
}

// maxSumStep gives the beliefs more time with each turn. A short sweep needs more reinforcement to settle.
func (p *Portfolio) maxSumStep(turn int64) Step {
	p.mending = 2
	step := Step{Action: MaxSum, Passes: max(p.passes(12, turn+1, 256, p.profile.Links), min(12*turn, 256)), Seed: turn}
	step.Share = [...]int64{80, 160, 112, 208}[turn%4]
	if step.Passes < 24 {
		step.Share = 200
	}
	return step
}

func (p *Portfolio) treeStep(o Outcome) Step {
	if p.tree.planned && (p.tree.next.Action != Eliminate || !p.worthReplanning(o)) && !p.muchNarrower(o) {
		return p.tree.next
	}
	// A tree may take as much work as all lines have had, so a very wide one waits until it is affordable.
	p.tree.planned, p.tree.gap = false, o.Best-p.shift.bound
	return Step{Action: Replan, Entries: min(max(p.allCharged()/entryWork/8, 1<<17), MostEntries(p.census))}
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
