package coordinate

import (
	"context"
	"slices"
	"strings"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

// pieces cuts pieces out of the graph, hands them out, and adds up what they gain.
type pieces struct {
	out    phase.Outbox
	graph  *pseudotree.Graph
	cutter *ordering.Cutter
	byName [][]int32 // each vertex's neighbours
	cells  float64   // the most that the tables of one piece may have

	number int64
	tops   map[codec.Address]bool // that have yet to answer
	gain   int64
	work   int64
}

func newPieces(out phase.Outbox, graph *pseudotree.Graph, memory int64) *pieces {
	const budgetPerCell, mostCells = 128, 1 << 23
	p := &pieces{out: out, graph: graph, cutter: ordering.NewCutter(graph.Graph), cells: float64(min(memory/budgetPerCell, mostCells))}
	for _, neighbours := range graph.Neighbours {
		p.byName = append(p.byName, slices.SortedFunc(slices.Values(neighbours), func(a, b int32) int {
			return strings.Compare(graph.Addresses[a].Variable, graph.Addresses[b].Variable)
		}))
	}
	return p
}

// handOut starts a piece, which may be empty.
func (p *pieces) handOut(ctx context.Context, iBound, seed int64) {
	const fullTables = 8 // about one table in so many is as large as it may be
	count := len(p.byName)
	piece := p.cutter.Cut(ctx, min(float64(iBound), fullTables*p.cells/float64(count)), p.cells, uint64(seed))
	p.number++
	p.tops, p.work = map[codec.Address]bool{}, model.AddCapped(p.work, model.Capped(piece.Cells))
	plans := make([]codec.Piece, count)
	for i, vertex := range piece.Order {
		plans[vertex].Number, plans[vertex].Place = p.number, int64(len(piece.Order)-i)
	}
	for _, vertex := range piece.Order {
		plan, address := &plans[vertex], p.graph.Addresses[vertex]
		plan.Places = make([]int64, len(p.byName[vertex]))
		for i, neighbour := range p.byName[vertex] {
			plan.Places[i] = plans[neighbour].Place
		}
		if parent := piece.Parent[vertex]; parent == ordering.None {
			p.tops[address] = true
		} else {
			plan.Parent, plans[parent].Children = &p.graph.Addresses[parent], append(plans[parent].Children, address)
		}
		slices.SortFunc(plan.Children, func(a, b codec.Address) int { return strings.Compare(a.Variable, b.Variable) })
		p.out.Send(address, plan)
	}
}

// hear takes the answer of a tree's top.
func (p *pieces) hear(from codec.Address, improved *codec.Improved) error {
	if improved.Gain < 0 || improved.Gain > 1<<61 {
		return phase.ErrInvalid
	}
	delete(p.tops, from)
	p.gain = model.AddCapped(p.gain, improved.Gain)
	return nil
}
