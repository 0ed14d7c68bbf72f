package coordinate

import (
	"context"
	"math"

	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/phase"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/bucket"
	"github.com/cecdpop/cecdpop/agentd/internal/phase/pseudotree"
	"github.com/cecdpop/cecdpop/agentd/internal/strategy"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

// LastingTree is [CheapTree] for followers, who keep all its tables. MostWork, if set, is a limit on its joined cells.
func LastingTree(ctx context.Context, graph *pseudotree.Graph, root string, census codec.Echo, policy strategy.Policy, mostWork int64) (*pseudotree.Tree, *pseudotree.Branches) {
	// A revision may hold a table three times, and a join reserves three more, all in the widest cells.
	const bytesPerCell = 6 * 8
	return graph.Shallow(ctx, root, census, cheapLimits(census), func(t *pseudotree.Tree) bool {
		return policy.Narrow(t.Overview) && t.Cells*bytesPerCell <= float64(census.Memory) && (mostWork == 0 || t.Overview.Work <= mostWork)
	})
}

// Reviser is the coordinator of a tree that followers keep. It stands in for the root's parent in each revision.
type Reviser struct {
	root     string
	fresh    standing // as each revision begins
	weight   int64
	estimate int64
}

// NewReviser returns the coordinator. It counts the changes below the costs if all totals then still fit.
func NewReviser(root string, goal Goal, census codec.Echo) *Reviser {
	r := &Reviser{root: root, fresh: *newStanding(goal, census), weight: 1}
	if largest := float64(census.Magnitude+1) * math.Pow10(r.fresh.scale.Decimals); largest*float64(census.Nodes+1) < dcop.MaxTotal {
		r.weight = census.Nodes + 1
	}
	return r
}

// Frame returns the message that opens the first solve.
func (r *Reviser) Frame() *codec.Frame {
	return &codec.Frame{Round: codec.Round{Number: 1, Decimals: int64(r.fresh.scale.Decimals)}, Weight: r.weight}
}

// Handle takes the root's update or tally. It returns a value for the root, the result, or a halt.
func (r *Reviser) Handle(message codec.Message) codec.Message {
	if update, ok := message.(*codec.Update); ok {
		return r.onUpdate(update)
	}
	return r.onTally(message.(*codec.Tally))
}

func (r *Reviser) onUpdate(update *codec.Update) codec.Message {
	weighted, err := bucket.ReadConstant(update.Tables)
	switch {
	case err != nil:
		return &codec.Halt{Status: phase.Failed, Reason: err.Error()}
	case update.Check != 0:
		return &codec.Halt{Status: phase.Failed, Reason: "the parts disagree: a shared constraint differs at these readings"}
	case weighted == table.Infinite:
		return &codec.Result{Status: phase.Infeasible, Reason: update.Infeasible, Final: true}
	}
	changes := (weighted%r.weight + r.weight) % r.weight
	r.estimate = (weighted - changes) / r.weight
	if s := r.fresh; r.estimate >= s.best {
		s.bound = r.estimate
		return s.news(false, r.root)
	}
	return &codec.Value{}
}

func (r *Reviser) onTally(tally *codec.Tally) codec.Message {
	s := r.fresh
	s.bound = r.estimate
	cost, err := model.ParseTotal(tally.Cost)
	adopted := false
	if err == nil {
		s.switching, err = phase.ReadSwitching(tally.Switching)
	}
	if err == nil {
		adopted, err = s.offer(cost.Add(model.Penalty(s.Objective, s.switching.Cost)), r.estimate)
	}
	if err != nil {
		return &codec.Halt{Status: phase.Failed, Reason: err.Error()}
	}
	result := s.news(adopted, r.root)
	if !adopted { // only rounding had let it below the cutoff, and the nodes have taken its values
		return &codec.Halt{Status: result.Status, Reason: result.Reason}
	}
	return result
}
