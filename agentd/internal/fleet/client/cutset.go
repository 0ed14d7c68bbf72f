package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/slicing"
	"github.com/cecdpop/cecdpop/agentd/internal/model"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/ordering"
)

const (
	// mostToSlice is the most variables of a problem that auto slices by itself. In a larger one, fixing a few changes little.
	mostToSlice = 1000
	// leastToSlice is the fewest joined cells. Less is soon done with any budget.
	leastToSlice = 1 << 24
	// mostEntries and planSteps keep the search for a wide problem's tree to a tenth of a second.
	mostEntries, planSteps = 1 << 22, 6_000_000
)

func checkSlices(options Submission) error {
	switch {
	case options.Slices < 0 || options.Slices > slicing.MaxParts:
		return fmt.Errorf("%d slices were asked for; a run may have from 1 to %d at first", options.Slices, slicing.MaxParts)
	case options.Slices > 1 && (options.Follow || len(options.External) > 0):
		return errors.New("a run with devices cannot be sliced")
	case options.Slices > 1 && node.IsIncomplete(options.Algorithm):
		return fmt.Errorf("%s proves nothing, so it cannot be sliced", options.Algorithm)
	default:
		return nil
	}
}

// planSlices returns the core and the stored cutset of a run that may be sliced. Planned is the tree that the agents will find, if any.
func planSlices(ctx context.Context, whole *dcop.Part, planned []node.Trace, spec runstore.Spec) (*runstore.Core, []runstore.Blob) {
	problem, asked := whole.Problem, spec.Slices > 1
	if !asked && (spec.Slices == 1 || spec.Algorithm != "auto" || isPriced(whole) || len(problem.Variables) > mostToSlice) {
		return nil, nil
	}
	tables := plannedTables(problem, planned)
	if planned == nil && !isPriced(whole) {
		graph := graphOf(problem)
		tree, err := ordering.Cheapest(ctx, graph, ordering.None, ordering.Limits{Entries: mostEntries, Work: math.Inf(1), Steps: planSteps, Bounded: true})
		if err == nil { // else the busiest variables will do
			tables = slicing.Tables(graph, tree)
		}
	}
	core := &runstore.Core{}
	for _, table := range tables {
		core.Largest = max(core.Largest, model.Capped(math.Exp2(table.Bits)))
		core.Work = model.AddCapped(core.Work, model.Capped(math.Exp2(table.Bits)))
	}
	if !asked && core.Work < leastToSlice {
		return nil, nil
	}
	cutset := slicing.Choose(problem, tables)
	if len(cutset.Variables) == 0 || !asked && !cutset.Saves(nil) {
		return nil, nil
	}
	stored, _ := json.Marshal(runstore.StoredCutset{Format: slicing.Format, Cutset: cutset, Cutoff: problem.Cutoff}) // it always has a JSON form
	return core, []runstore.Blob{{Name: runstore.CutsetBlob, Data: stored}}
}

func plannedTables(problem *dcop.Problem, planned []node.Trace) (tables []slicing.Table) {
	indices := make(map[string]int, len(problem.Variables))
	for index, variable := range problem.Variables {
		indices[variable.Name] = index
	}
	for _, n := range planned {
		table := slicing.Table{Bits: math.Log2(max(1, min(n.Cells*float64(n.LiveValues), math.MaxFloat64)))}
		for _, name := range append(slices.Clip(n.Separator), n.Variable) {
			if index, visible := indices[name]; visible {
				table.Variables = append(table.Variables, index)
			}
		}
		tables = append(tables, table)
	}
	return tables
}
