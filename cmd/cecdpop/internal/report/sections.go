package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/codec"
)

const (
	topRows = 8
	// maxBands is the most rows in the summary by depth.
	maxBands = 16
)

// pass is what one pruning pass removed.
type pass struct {
	Name, Unit    string
	Before, After float64
}

// Removed returns the share that is gone, in percent.
func (p pass) Removed() float64 { return max(0, 100-percent(p.After, p.Before)) }

// pathPassNames names the pass that follows arc consistency, for the algorithms that prune.
var pathPassNames = map[agentd.Algorithm]string{
	agentd.Auto: "Scope consistency",
	agentd.CeC:  "Cross-edge consistency",
	agentd.BrC:  "Branch consistency",
}

func pruningPasses(f forest, algorithm agentd.Algorithm) []pass {
	pathPass, prunes := pathPassNames[algorithm]
	if !prunes {
		return nil
	}
	const pairs = "pairs on cross and back edges"
	values, arc := pass{Name: "Arc consistency", Unit: "values"}, pass{Name: "Arc consistency", Unit: pairs}
	path := pass{Name: pathPass + ", with each edge's own constraint", Unit: pairs}
	rows := pass{Name: "Rows left out of tables", Unit: "rows of UTIL messages"}
	for _, v := range f.vertices {
		values.Before += float64(v.Values)
		values.After += float64(v.LiveValues)
		for _, edge := range v.Edges {
			arc.Before += float64(edge.Pairs)
			arc.After += float64(edge.AfterArc)
			path.After += float64(edge.AfterPath)
		}
		if v.Parent != "" && v.Rows > 0 {
			rows.Before += v.Cells
			rows.After += float64(v.Rows)
		}
	}
	path.Before = arc.After
	return slices.DeleteFunc([]pass{values, arc, path, rows}, func(p pass) bool { return p.Before == 0 })
}

type prunedEdge struct {
	From string
	agentd.EdgeTrace
}

func mostPrunedEdges(f forest) []prunedEdge {
	var edges []prunedEdge
	for _, v := range f.vertices {
		for _, edge := range v.Edges {
			if edge.AfterPath < edge.Pairs {
				edges = append(edges, prunedEdge{v.Variable, edge})
			}
		}
	}
	slices.SortStableFunc(edges, func(a, b prunedEdge) int { return cmp.Compare(b.Pairs-b.AfterPath, a.Pairs-a.AfterPath) })
	return edges[:min(len(edges), topRows)]
}

// phaseBar is one row of the timeline. Left and Width are in percent of the run.
type phaseBar struct {
	Name, Purpose string
	agentd.PhaseStats
	Left, Width float64
}

var purposes = map[string]string{
	codec.PhaseHello:     "neighbours meet",
	codec.PhaseElect:     "root election",
	codec.PhaseArc:       "arc consistency",
	codec.PhaseOrder:     "the coordinator's orders",
	codec.PhaseImprove:   "local search",
	codec.PhaseShift:     "cost shifting",
	codec.PhaseTree:      "building the tree",
	codec.PhaseCluster:   "cluster removal",
	codec.PhaseLCA:       "common ancestors",
	codec.PhasePath:      "path construction",
	codec.PhaseCrossEdge: "consistency along paths",
	codec.PhaseScope:     "separators go down",
	codec.PhaseUtil:      "tables go up",
	codec.PhaseSearch:    "bounded search",
	codec.PhaseValue:     "values go down",
	codec.PhaseResult:    "all learn the total",
}

// timeline returns the phases in the order in which they began, and the length of the time axis.
func timeline(result *agentd.Result) (bars []phaseBar, seconds float64) {
	phases := result.Stats.Phases
	seconds = result.Seconds
	for _, phase := range phases {
		seconds = max(seconds, phase.End)
	}
	for _, name := range slices.Sorted(maps.Keys(phases)) {
		phase := phases[name]
		bars = append(bars, phaseBar{name, purposes[name], phase, percent(phase.Start, seconds), percent(phase.End-phase.Start, seconds)})
	}
	slices.SortStableFunc(bars, func(a, b phaseBar) int { return cmp.Compare(a.Start, b.Start) })
	return bars, seconds
}

// band sums up a range of depths. The shares are in percent of the largest band.
type band struct {
	Depths                string
	Nodes, Edges, Width   int
	Rows                  float64
	NodesShare, RowsShare float64
}

func depthBands(f forest) []band {
	levels := 1
	for _, v := range f.vertices {
		levels = max(levels, v.Depth+1)
	}
	step := (levels + maxBands - 1) / maxBands
	bands := make([]band, (levels+step-1)/step)
	var most band
	for _, v := range f.vertices {
		b := &bands[max(v.Depth, 0)/step]
		b.Nodes, b.Edges, b.Width, b.Rows = b.Nodes+1, b.Edges+len(v.Edges), max(b.Width, len(v.Separator), v.Totals.Width), b.Rows+float64(v.Rows)
		most.Nodes, most.Rows = max(most.Nodes, b.Nodes), max(most.Rows, b.Rows)
	}
	for i := range bands {
		b := &bands[i]
		b.Depths = fmt.Sprint(i * step)
		if last := min((i+1)*step, levels) - 1; last > i*step {
			b.Depths += fmt.Sprint("–", last)
		}
		b.NodesShare, b.RowsShare = percent(float64(b.Nodes), float64(most.Nodes)), percent(b.Rows, most.Rows)
	}
	return bands
}

func percent(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return min(max(100*(part/whole), 0), 100)
}
