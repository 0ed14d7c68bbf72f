package improve

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/factor"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// maxOptions bounds the cells of a piece's table, whatever a message says.
const maxOptions = 1 << 22

// Piece is a node's part in the pieces that the leader cuts out of the graph, one after another.
//
// Tables hold changes of the total, and rank 0 of every variable is its current value. So the first cell of a child's
// table says whether it has anything to gain by itself, and a subtree in which nothing would change hears no more.
type Piece struct {
	ctx     context.Context
	out     phase.Outbox
	graph   *factor.Graph
	current *factor.Assignment
	leader  codec.Address

	plan     *codec.Piece
	early    []offer        // of the next piece
	children []*table.Table // by their place in the plan; nil until it has come
	missing  int
	bucket   []*table.Table    // nil unless the node waits for a choice
	scope    []table.Dimension // of the table that it sent

	awaited map[codec.Address]int // answers to choices and moves
	gain    int64
}

type offer struct {
	from    codec.Address
	options *codec.Options
}

// NewPiece returns the phase. Ending ctx makes it give up.
func NewPiece(ctx context.Context, out phase.Outbox, graph *factor.Graph, current *factor.Assignment, leader codec.Address) *Piece {
	return &Piece{ctx: ctx, out: out, graph: graph, current: current, leader: leader, plan: &codec.Piece{}}
}

// Handle takes piece, options, choice, moved, noted and improved.
func (p *Piece) Handle(from codec.Address, message codec.Message) error {
	switch m := message.(type) {
	case *codec.Piece:
		return p.onPiece(from, m)
	case *codec.Options:
		return p.onOptions(from, m)
	case *codec.Choice:
		return p.onChoice(from, m)
	case *codec.Moved:
		return p.onMoved(from, m)
	default:
		if p.awaited[from] == 0 {
			return phase.ErrUnexpected
		}
		p.awaited[from]--
		if p.awaited[from] == 0 {
			delete(p.awaited, from)
		}
		p.reportIfAnswered()
		return nil
	}
}

// linked yields the neighbours that the node has in the leader's graph.
func (p *Piece) linked() (neighbours []int) {
	for i := range p.graph.Neighbours {
		if other := &p.graph.Neighbours[i]; !other.Tie && other.Live.Count() > 1 {
			neighbours = append(neighbours, i)
		}
	}
	return neighbours
}

func (p *Piece) onPiece(from codec.Address, plan *codec.Piece) error {
	if from != p.leader {
		return phase.ErrStranger
	}
	if plan.Number <= p.plan.Number || len(p.awaited) > 0 || p.current.Own == model.NoValue || slices.Contains(p.valuesInView(), model.NoValue) {
		return phase.ErrUnexpected
	}
	invalid := func(place int64) bool { return !phase.ValidCount(place) || place == plan.Place }
	if plan.Place < 1 || !phase.ValidCount(plan.Place) || len(plan.Places) != len(p.linked()) || slices.ContainsFunc(plan.Places, invalid) {
		return phase.ErrInvalid
	}
	early := p.early
	p.plan, p.bucket, p.early = plan, nil, nil
	p.children, p.missing = make([]*table.Table, len(plan.Children)), len(plan.Children)
	p.offerIfComplete()
	var err error
	for _, o := range early {
		err = errors.Join(err, p.onOptions(o.from, o.options))
	}
	return err
}

// valuesInView returns the current values of the neighbours that share a factor with the node.
func (p *Piece) valuesInView() (values []int) {
	for i, shared := range p.graph.Shared {
		if len(shared) > 0 {
			values = append(values, p.current.Neighbours[i])
		}
	}
	return values
}

func (p *Piece) onOptions(from codec.Address, options *codec.Options) error {
	if options.Number > p.plan.Number && len(p.early) <= 2*len(p.graph.Neighbours) {
		p.early = append(p.early, offer{from, options})
		return nil
	}
	child, found := slices.BinarySearchFunc(p.plan.Children, from, func(a, b codec.Address) int { return strings.Compare(a.Variable, b.Variable) })
	if !found || p.plan.Children[child] != from {
		return phase.ErrStranger
	}
	if options.Number != p.plan.Number || p.missing == 0 || p.children[child] != nil {
		return phase.ErrUnexpected
	}
	sizes := options.Sizes
	tables, err := bucket.ReadTables([]codec.Table{options.Table}, func(place int64) (table.Dimension, bool) {
		if len(sizes) == 0 || sizes[0] < 1 || sizes[0] > dcop.MaxDomain || !phase.ValidCount(place) {
			return table.Dimension{}, false
		}
		size := int(sizes[0])
		sizes = sizes[1:]
		return table.Dimension{Variable: int(place), Size: size}, true
	})
	if err != nil {
		return err
	}
	p.children[child] = tables[0]
	p.missing--
	p.offerIfComplete()
	return nil
}

// offerIfComplete eliminates the node's variable once it has the table of each child.
func (p *Piece) offerIfComplete() {
	if p.missing > 0 {
		return
	}
	tables := append(p.ownTables(), p.children...)
	if !p.consistent(table.Union(tables...)) {
		p.out.Halt(phase.Failed, "the tables of a piece do not fit together at "+p.graph.Variable)
		return
	}
	options, err := table.Join{Tables: tables, Dense: true, Memory: unlimited{}}.Eliminate(p.ctx)
	if err != nil {
		return // the run has been stopped
	}
	p.bucket, p.scope = tables, options.Scope()
	p.out.Meter().Count(table.Combinations(p.scope) * float64(p.graph.Live.Count()*len(tables)))
	if p.plan.Parent == nil {
		p.gain = -options.At(nil)
		p.choose(nil)
		return
	}
	message := &codec.Options{Number: p.plan.Number, Table: bucket.WireTable(options)}
	for _, dimension := range p.scope {
		message.Sizes = append(message.Sizes, int64(dimension.Size))
	}
	p.out.Send(*p.plan.Parent, message)
}

// consistent reports whether the node's variable is the last of a cluster that is not too large, and has one size for
// each place. Only a faulty peer can make it otherwise.
func (p *Piece) consistent(cluster []table.Dimension) bool {
	places := slices.CompactFunc(slices.Clone(cluster), func(a, b table.Dimension) bool { return a.Variable == b.Variable })
	return len(places) == len(cluster) && len(cluster) > 0 && cluster[len(cluster)-1].Variable == int(p.plan.Place) &&
		table.Combinations(cluster[:len(cluster)-1]) <= maxOptions && (p.plan.Parent != nil || len(cluster) == 1)
}

// unlimited is the memory of a piece's joins. The leader keeps all tables of a piece within a small share of the budget.
type unlimited struct{}

func (unlimited) Reserve(int64) bool { return true }
func (unlimited) Release(int64)      {}

func (p *Piece) onChoice(from codec.Address, choice *codec.Choice) error {
	if p.plan.Parent == nil || from != *p.plan.Parent {
		return phase.ErrStranger
	}
	if p.bucket == nil {
		return phase.ErrUnexpected
	}
	if !slices.EqualFunc(choice.Ranks, p.scope, func(rank int64, d table.Dimension) bool { return rank >= 0 && rank < int64(d.Size) }) {
		return phase.ErrInvalid
	}
	p.gain = 0
	p.choose(choice.Ranks)
	return nil
}

// choose takes the best rank, the first of equals, given those of the separator.
func (p *Piece) choose(separator []int64) {
	ranks := append(slices.Clone(separator), 0)
	ranksOf := func(t *table.Table) (own []int) {
		for _, dimension := range t.Scope() {
			at := slices.Index(p.scope, dimension)
			if at < 0 {
				at = len(separator)
			}
			own = append(own, int(ranks[at]))
		}
		return own
	}
	values := inPlay(p.graph.Live, p.current.Own)
	costs := make([]int64, len(values))
	for _, t := range p.bucket {
		row := ranksOf(t)
		for rank := range costs {
			if t.Ends(int(p.plan.Place)) {
				row[len(row)-1] = rank
			}
			costs[rank] = addChanges(costs[rank], t.Row(row))
		}
	}
	p.out.Meter().Count(float64(len(values) * len(p.bucket)))
	best := slices.Index(costs, slices.Min(costs))
	ranks[len(separator)] = int64(best)
	p.awaited = map[codec.Address]int{}
	for child, options := range p.children {
		if row := ranksOf(options); slices.ContainsFunc(row, func(rank int) bool { return rank != 0 }) || options.Row(row) < 0 {
			p.ask(p.plan.Children[child], &codec.Choice{Ranks: model.Context(row).All()})
		}
	}
	if best != 0 {
		p.current.Own = values[best]
		for i, shared := range p.graph.Shared {
			if len(shared) > 0 {
				p.ask(p.graph.Neighbours[i].Address, &codec.Moved{Value: int64(p.current.Own)})
			}
		}
	}
	p.bucket = nil
	p.reportIfAnswered()
}

func (p *Piece) ask(to codec.Address, message codec.Message) {
	p.awaited[to]++
	p.out.Send(to, message)
}

func (p *Piece) onMoved(from codec.Address, moved *codec.Moved) error {
	sender := p.graph.Sender(from)
	if sender == model.Nobody {
		return phase.ErrStranger
	}
	if other := &p.graph.Neighbours[sender]; moved.Value < 0 || moved.Value >= int64(other.Size) || !other.Live.Has(int(moved.Value)) {
		return phase.ErrInvalid
	}
	p.current.Neighbours[sender] = int(moved.Value)
	p.out.Send(from, &codec.Noted{})
	return nil
}

func (p *Piece) reportIfAnswered() {
	if len(p.awaited) > 0 {
		return
	}
	to := p.leader
	if p.plan.Parent != nil {
		to = *p.plan.Parent
	}
	p.out.Send(to, &codec.Improved{Gain: p.gain})
}
