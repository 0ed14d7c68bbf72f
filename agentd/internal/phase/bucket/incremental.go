package bucket

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// Incremental is the elimination of a run that follows sensors (Petcu and Faltings, "Superstabilizing, Fault-containing
// Distributed Combinatorial Optimization", 2005). It assumes a planned tree whose whole tables fit, and a model in which
// no pruning rests on a reading. A node keeps its children's tables. After a reading, UTIL goes up again only from the
// nodes that have the sensor, and VALUE goes down only to a child with new tables or with new values in its separator.
//
// A node's own table counts a change from its current value. So once it has taken another, it and all above it send
// their tables once more, with their totals.
//
// Say that the root x has the children y and z, and a reading changes a constraint on y. y sends its table, and x joins
// it with the one that it has kept from z. If x keeps its value, it tells only y, and z hears nothing.
type Incremental struct {
	*Elimination
	Steadiness
	journal *Journal
	sensors *model.Sensors
	leader  codec.Address
	weight  int64

	subtrees []subtree        // by child
	lots     [][]*table.Table // the sums of the tables of each lot of children, where known
	progress progress
}

// Steadiness is the index of the value that a variable has, or model.NoValue, and the cost of leaving it.
type Steadiness struct {
	Current    int
	SwitchCost dcop.Cost
}

// subtree is what a node keeps of a child from one revision to the next.
type subtree struct {
	tables     []*table.Table
	infeasible string
	updatedIn  int  // the revision, counted from 1
	stale      bool // it has sent tables since it was last sent values
	ranks      []int64
	cost       dcop.Cost // at those ranks
}

// progress is how far a node is in one revision.
type progress struct {
	revision int // counted from 1
	stage    stage
	awaited  int // below 0 if updates have come before the node knew of them
	check    int64

	owing     map[int]bool // the children whose tallies are awaited
	cost      dcop.Cost    // of the constraints that the node holds
	switching phase.Switching
	recount   bool // the node's tables have changed with the values
}

type stage uint8

const (
	unasked stage = iota
	updating
	updated
	tallying
	tallied
)

// lot is how many children's tables are added up ahead, so that a node with thousands need not join them all each time.
const lot = 64

// NewIncremental returns the phase, which takes the place of an elimination that has not begun.
func NewIncremental(e *Elimination, journal *Journal, sensors *model.Sensors, leader codec.Address, steadiness Steadiness) *Incremental {
	return &Incremental{
		Elimination: e, Steadiness: steadiness, journal: journal, sensors: sensors, leader: leader,
		subtrees: make([]subtree, len(e.children)), lots: make([][]*table.Table, len(e.children)/lot),
	}
}

// Handle takes frame and value from the parent, revise from the leader, and update and tally from the children.
func (n *Incremental) Handle(from codec.Address, message codec.Message) error {
	if revision := n.journal.revision + 1; n.progress.revision != revision {
		n.progress, n.journal.touched = progress{revision: revision}, append(n.journal.touched, n)
	}
	if _, opens := message.(*codec.Frame); opens != (n.round == nil) {
		return phase.ErrUnexpected
	}
	switch m := message.(type) {
	case *codec.Frame:
		return n.onFrame(from, m)
	case *codec.Revise:
		return n.onRevise(from, m)
	case *codec.Update:
		return n.onUpdate(from, m)
	case *codec.Value:
		return n.onValue(from, m)
	case *codec.Tally:
		return n.onTally(from, m)
	default:
		return phase.ErrUnexpected
	}
}

func (n *Incremental) onFrame(from codec.Address, frame *codec.Frame) error {
	if from != n.parent {
		return phase.ErrStranger
	}
	r, ok := n.readFrame(frame)
	if !ok || frame.Weight < 1 || !phase.ValidCount(frame.Weight) || !n.takeFirstFrame(r, frame) {
		return phase.ErrInvalid
	}
	n.round, n.weight = r, frame.Weight
	for i := range n.children {
		next := n.frameFor(&n.children[i], 0)
		next.Weight = n.weight
		n.out.Send(n.children[i].Address, next)
	}
	n.await(len(n.children))
	return nil
}

func (n *Incremental) onRevise(from codec.Address, revise *codec.Revise) error {
	switch p := &n.progress; {
	case from != n.leader:
		return phase.ErrStranger
	case p.stage != unasked:
		return phase.ErrUnexpected
	case revise.Children < int64(-p.awaited) || revise.Children > int64(len(n.children)):
		return phase.ErrInvalid
	}
	n.await(int(revise.Children))
	return nil
}

func (n *Incremental) await(updates int) {
	n.progress.stage = updating
	n.progress.awaited += updates
	n.updateIfComplete()
}

func (n *Incremental) onUpdate(from codec.Address, update *codec.Update) error {
	at, err := n.bucket.Child(from)
	if err != nil {
		return err
	}
	p, below := &n.progress, n.subtrees[at]
	if p.stage > updating || below.updatedIn == p.revision {
		return phase.ErrUnexpected
	}
	below.tables, err = n.readTables(&n.children[at], update.Tables, n.round.FreeContext())
	if err != nil {
		return err
	}
	below.infeasible, below.updatedIn, below.stale = update.Infeasible, p.revision, true
	p.awaited, p.check = p.awaited-1, p.check+update.Check
	if n.replace(at, below) {
		n.updateIfComplete()
	}
	return nil
}

// replace changes what is kept of a child. It reports false if that has ended the run.
func (n *Incremental) replace(at int, next subtree) bool {
	previous := n.subtrees[at]
	set := func(below subtree) {
		if at/lot < len(n.lots) && !slices.Equal(below.tables, n.subtrees[at].tables) {
			n.lots[at/lot] = nil
		}
		n.subtrees[at] = below
	}
	if !slices.Equal(previous.tables, next.tables) && !n.journal.exchange(bytesOf(previous.tables), bytesOf(next.tables)) {
		n.stop(table.ErrMemory)
		return false
	}
	n.journal.note(func() { set(previous) })
	set(next)
	return true
}

func (n *Incremental) updateIfComplete() {
	p := &n.progress
	if p.stage != updating || p.awaited > 0 {
		return
	}
	p.stage = updated
	tables, err := n.util()
	if err != nil {
		n.stop(err)
		return
	}
	update := &codec.Update{Tables: n.count(tables), Check: p.check + n.sensors.Check(n.local)}
	if forbidsAll(tables) {
		for i := range n.subtrees {
			update.Infeasible = cmp.Or(update.Infeasible, n.subtrees[i].infeasible)
		}
		update.Infeasible = cmp.Or(update.Infeasible, infeasibleReason(n.local.Variable, n.bucket.Held))
	}
	n.out.Send(n.parent, update)
}

// stop ends the run for a lack of memory. Any other failure is that of a revision that has been given up.
func (n *Incremental) stop(err error) {
	if errors.Is(err, table.ErrMemory) {
		n.out.Halt(phase.Unknown, n.round.overflow(n.engine.store.account.Limit()).Error())
	}
}

// util returns the lowest cost of the subtree for each row of the separator.
func (n *Incremental) util() ([]*table.Table, error) {
	context := n.round.FreeContext()
	tables, err := n.tablesIn(context)
	if err != nil {
		return nil, err
	}
	m := miniBuckets{joiner: n.joiner(n.filtersIn(context)), own: n.round.Dimension(n.round.self)}
	tables, _, err = m.eliminate(tables)
	return tables, cmp.Or(n.engine.ctx.Err(), err)
}

// tablesIn returns all tables of the bucket. Those of the node itself have only what a context leaves free.
func (n *Incremental) tablesIn(context model.Context) (tables []*table.Table, err error) {
	for i := range n.lots {
		if n.lots[i] == nil {
			sums, err := (&miniBuckets{joiner: n.joiner(nil)}).mergeTwins(tablesOf(n.subtrees[i*lot:][:lot]))
			if err := cmp.Or(n.engine.ctx.Err(), err); err != nil {
				return nil, err
			}
			n.lots[i] = sums
		}
		tables = append(tables, n.lots[i]...)
	}
	tables = append(tables, tablesOf(n.subtrees[len(n.lots)*lot:])...)
	scale := model.Scale{Objective: n.local.Objective, Decimals: int(n.round.rules.Decimals), Weight: n.weight}
	for _, c := range n.bucket.Held {
		t, err := n.local.Tabulate(c, n.round.Cluster, context, scale, n.engine.store)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	if n.Current != model.NoValue {
		tables = append(tables, n.changes(n.SwitchCost.Scale(scale.Decimals)*n.weight+min(n.weight-1, 1)))
	}
	return tables, nil
}

func tablesOf(subtrees []subtree) (tables []*table.Table) {
	for i := range subtrees {
		tables = append(tables, subtrees[i].tables...)
	}
	return tables
}

// changes returns the table that has a price for each of the node's values but the current one.
func (n *Incremental) changes(price int64) *table.Table {
	values := n.round.Variables[n.round.self].Values
	costs := slices.Repeat([]int64{price}, len(values))
	if rank, live := slices.BinarySearch(values, n.Current); live {
		costs[rank] = 0
	}
	if len(values) == 1 {
		return table.Constant(costs[0])
	}
	return table.FromCosts([]table.Dimension{n.round.Dimension(n.round.self)}, costs)
}
