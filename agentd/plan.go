package agentd

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
	"github.com/cecdpop/cecdpop/agentd/internal/table"
	"github.com/cecdpop/cecdpop/dcop"
)

// Plan returns the pseudo-tree that [Solve] would use, with the predicted size of each table.
// It runs the real nodes up to the UTIL phase, in memory. If arc consistency finds the problem infeasible,
// there is no tree, and some node has no live values.
func Plan(ctx context.Context, problem *dcop.Problem, options Options) (*Trace, error) {
	resolved, err := options.resolve(problem)
	if err != nil {
		return nil, err
	}
	if slices.Contains(IncompleteAlgorithms(), options.Algorithm) {
		return nil, &dcop.OptionError{Option: "Algorithm", Err: fmt.Errorf("%s has no tree to plan", options.Algorithm)}
	}
	nodes, err := host.Plan(ctx, problem.Whole(), resolved.Algorithm, resolved.Root, resolved.MaxMemory)
	if err != nil {
		return nil, err
	}
	return exportTrace(solve.NewTrace(nodes)), nil
}

// TableMemory predicts the bytes that tables would need if all agents shared one process, for a trace that [Plan]
// made with the same options. It is an upper estimate wherever hard constraints let tables leave rows out.
func (t *Trace) TableMemory(options Options) float64 {
	var all, largest float64
	for _, n := range t.Nodes {
		if len(n.Separator) > 0 || n.Cells > 1 {
			all, largest = all+n.Bytes+n.Totals.OtherCells*table.UsualCellBytes, max(largest, n.Bytes)
		}
	}
	return table.PredictMemory(all, largest, cmp.Or(options.MaxMemory, DefaultMaxMemory()), cmp.Or(options.Algorithm, Auto) == Auto)
}
