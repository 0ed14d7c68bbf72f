package bucket

import (
	"context"
	"sync"

	"github.com/cecdpop/cecdpop/agentd/internal/memory"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
)

// Method is what sets one algorithm's UTIL phase apart.
type Method struct {
	// Prunes asks for scope consistency and sparse tables. Without it, every cell is sent.
	Prunes bool
	// Adapts is for a planned tree: nodes may forget tables and settle for bounds, in more than one round.
	Adapts bool
	// PlanOnly passes the first frame on, and builds no table.
	PlanOnly bool
}

// heavyJoin is the number of joined cells from which a node takes a turn. Two such joins at once might not fit the
// budget where one after the other do, and each has all cores anyway.
const heavyJoin = 1 << 17

// Engine is what the nodes that step one after another share. All engines of a process have one memory budget.
type Engine struct {
	Method
	Counts phase.Counts
	ctx    context.Context
	store  *store
	turn   sync.Locker
	all    []*Engine

	// The newest round that any node of the process has begun, and the nodes here that have.
	round   int64
	inRound []*Elimination
}

// NewEngines returns an engine for each turn, and at least one. While a turn is held, no node of another engine may be
// in a step. Long computations give up when ctx ends.
func NewEngines(ctx context.Context, method Method, budget *memory.Account, turns []sync.Locker) []*Engine {
	if len(turns) == 0 {
		turns = []sync.Locker{new(sync.Mutex)}
	}
	engines, store := make([]*Engine, len(turns)), newStore(budget)
	for i, turn := range turns {
		engines[i] = &Engine{Method: method, ctx: ctx, store: store, turn: turn, all: engines}
	}
	return engines
}

// enter notes that a node has begun a round. The last is then over everywhere, so its tables need not wait for their frames.
func (g *Engine) enter(e *Elimination, round int64) {
	if round > g.round {
		g.begin(round)
	}
	g.inRound = append(g.inRound, e)
}

func (g *Engine) begin(round int64) {
	g.turn.Lock()
	defer g.turn.Unlock()
	for _, engine := range g.all {
		if round > engine.round { // or another has had its turn first
			for _, e := range engine.inRound {
				e.Release()
			}
			engine.round, engine.inRound = round, engine.inRound[:0]
		}
	}
}
