package agentd

import (
	"cmp"
	"errors"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/client"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/solve"
)

// The internal packages cannot import this one, and aliases of their types would hide the fields from the
// documentation. So what they return is converted here.

// relay makes a callback for an exported type serve for the internal one. No callback stays none.
func relay[Internal, Exported any](callback func(Exported), export func(Internal) Exported) func(Internal) {
	if callback == nil {
		return nil
	}
	return func(value Internal) { callback(export(value)) }
}

func exportProgress(progress solve.Progress) Progress {
	return Progress{Phase: progress.Phase, Cost: progress.Cost, Bound: progress.Bound, Slices: (*Slices)(progress.Slices)}
}

func exportResultOrError(result *solve.Result, err error) (*Result, error) {
	if failure, ok := errors.AsType[*client.RunError](err); ok {
		return nil, &RunError{Run: failure.Run, Reason: failure.Reason, Cause: Cause(failure.Cause)}
	}
	if err != nil {
		return nil, err
	}
	return exportResult(result), nil
}

func exportResult(r *solve.Result) *Result {
	return &Result{
		Format: r.Format, Status: Status(r.Status), Objective: r.Objective, Cost: r.Cost, Bound: r.Bound,
		Assignment: r.Assignment, Readings: r.Readings, Reason: r.Reason, Cause: Cause(r.Cause), RoundedTo: r.RoundedTo,
		Changes: r.Changes, SwitchCost: r.SwitchCost, Held: r.Held,
		Algorithm: Algorithm(r.Algorithm), Seconds: r.Seconds, History: exportHistory(r.History),
		Stats: exportStats(r.Stats), Slices: (*Slices)(r.Slices), Trace: exportTrace(r.Trace),
	}
}

func exportHistory(history []solve.Point) (points []Point) {
	for _, point := range history {
		points = append(points, Point(point))
	}
	return points
}

func exportStats(s solve.Stats) Stats {
	phases := make(map[string]PhaseStats, len(s.Phases))
	for name, phase := range s.Phases {
		phases[name] = PhaseStats(phase)
	}
	return Stats{
		Agents: s.Agents, Width: s.Width, Height: s.Height, Messages: s.Messages, Bytes: s.Bytes,
		UtilRows: s.UtilRows, MaxUtilRows: s.MaxUtilRows, SearchRows: s.SearchRows,
		ValuesPruned: s.ValuesPruned, PairsPruned: s.PairsPruned, Phases: phases,
		NCCC: s.NCCC, SimulatedSeconds: s.SimulatedSeconds, MaxMessageBytes: s.MaxMessageBytes,
	}
}

func exportTrace(trace *solve.Trace) *Trace {
	if trace == nil {
		return nil
	}
	nodes := make([]NodeTrace, len(trace.Nodes))
	for i, n := range trace.Nodes {
		nodes[i] = NodeTrace{
			Variable: n.Variable, Agent: n.Agent, Parent: n.Parent, Depth: n.Depth, Separator: n.Separator,
			Cells: n.Cells, Rows: n.Rows, Bytes: n.Bytes, Values: n.Values, LiveValues: n.LiveValues, Totals: TotalsTrace(n.Totals),
		}
		for _, edge := range n.Edges {
			nodes[i].Edges = append(nodes[i].Edges, EdgeTrace(edge))
		}
	}
	return &Trace{Nodes: nodes, PricedSums: trace.PricedSums}
}

func exportLiveStatus(s solve.LiveStatus) LiveStatus {
	readings := make(map[string]LiveReading, len(s.Readings))
	for name, reading := range s.Readings {
		readings[name] = LiveReading(reading)
	}
	return LiveStatus{
		Format: s.Format, State: LiveState(s.State), Status: Status(s.Status), Cost: s.Cost, Bound: s.Bound, Reason: s.Reason,
		Missing: s.Missing, Held: s.Held, Readings: readings, From: s.From, Since: s.Since, Time: s.Time,
	}
}

func exportRunOrError(record *runstore.Run, err error) (*Run, error) {
	if err != nil {
		return nil, err
	}
	return exportRun(record), nil
}

func exportRun(record *runstore.Run) *Run {
	run := &Run{
		Name: record.Name, Title: record.Spec.Title, State: RunState(record.State), Status: Status(record.Status), Cost: record.Cost,
		Reason: record.Reason, Algorithm: Algorithm(record.Spec.Algorithm), Agents: record.Spec.Agents, Follow: record.Spec.Follow, Sums: record.Format == runstore.SumsFormat,
		Cause: Cause(record.Cause), Attempt: record.Attempt, Workers: []RunWorker{},
		Submitted: record.Submitted, Started: record.Started, Finished: record.Finished, id: record.ID,
	}
	if run.State == Done {
		run.Status = cmp.Or(run.Status, Unknown)
	}
	if record.Progress != nil {
		run.Slices = new(Slices(record.Progress.Slices))
		for _, share := range record.Progress.Workers {
			run.Workers = append(run.Workers, RunWorker{Name: share.Worker, Agents: run.Agents, Slices: share.Done})
		}
		return run
	}
	for _, lease := range record.Hosts {
		run.Workers = append(run.Workers, RunWorker{Name: lease.Name, Agents: lease.Agents})
	}
	return run
}
