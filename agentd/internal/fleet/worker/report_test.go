package worker

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/cecdpop/cecdpop/agentd/internal/host"
	"github.com/cecdpop/cecdpop/agentd/internal/node"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/dcop"
)

const withinGap = "the proved gap is within 5%"

// heard returns the report of a host whose variable took the value n in outcome n, up to last, and that then ended as given.
func heard(variable string, last int, end node.Verdict) hostReport {
	report := hostReport{StopReason: "time"}
	report.Outcome.Status = node.Unknown
	for n := 1; n <= last; n++ {
		cost := dcop.Whole(int64(100 - n))
		report.Outcome = host.Outcome{
			Verdict: node.Verdict{Sequence: n, Status: node.Feasible, Cost: &cost}, Assignment: dcop.Assignment{variable: dcop.Int(int64(n))},
		}
		if n < last || end.Status != node.Optimal && end.Reason != withinGap {
			report.remember(report.Outcome)
		}
	}
	if end.Status != "" {
		report.Outcome.Final, report.Outcome.Status, report.Outcome.Reason = true, end.Status, end.Reason
		report.Outcome.Cause = end.Cause
	}
	return report
}

func TestHostsAgreeOnTheLastOutcomeThatAllHeard(t *testing.T) {
	stopped, optimal, halted := node.Verdict{}, node.Verdict{Status: node.Optimal}, node.Verdict{Status: node.Feasible, Reason: "memory"}
	near := node.Verdict{Status: node.Feasible, Reason: withinGap, Cause: codec.CauseGap}
	for _, test := range []struct {
		x, y hostReport
		want string
	}{
		{heard("x", 5, optimal), heard("y", 5, optimal), `optimal 95 map[x:5 y:5] ""`},
		{heard("x", 5, optimal), heard("y", 4, stopped), `feasible 96 map[x:4 y:4] "time"`},
		{heard("x", 9, stopped), heard("y", 8, stopped), `feasible 92 map[x:8 y:8] "time"`},
		{heard("x", 3, halted), heard("y", 2, stopped), `feasible 98 map[x:2 y:2] "memory"`},
		{heard("x", 5, near), heard("y", 5, near), `feasible 95 map[x:5 y:5] "` + withinGap + `"`},
		{heard("x", 5, near), heard("y", 4, stopped), `feasible 96 map[x:4 y:4] "time"`},
		{heard("x", 1, stopped), heard("y", 0, stopped), `unknown <nil> map[] "time"`},
		{heard("x", 0, stopped), heard("y", 0, node.Verdict{Status: node.Infeasible, Reason: "y"}), `infeasible <nil> map[] "y"`},
	} {
		for _, reports := range [][]hostReport{{test.x, test.y}, {test.y, test.x}} {
			outcome := agree(reports)
			if got := fmt.Sprintf("%s %v %v %q", outcome.Status, outcome.Cost, outcome.Assignment, outcome.Reason); got != test.want {
				t.Errorf("got %s, want %s", got, test.want)
			}
		}
	}
}

func TestAHostMayBeAnyNumberOfBoundsAheadOfAnother(t *testing.T) {
	// Only every 20th verdict has a new assignment.
	upTo := func(variable string, last int) hostReport {
		var report hostReport
		for n := 1; n <= last; n++ {
			report.Outcome = host.Outcome{
				Verdict:    node.Verdict{Sequence: n, Status: node.Feasible, Cost: new(dcop.Whole(int64(900 - n/20))), Bound: new(dcop.Whole(int64(n)))},
				Assignment: dcop.Assignment{variable: dcop.Int(int64(n / 20))},
			}
			report.remember(report.Outcome)
		}
		var stored hostReport
		if text, err := json.Marshal(report); err != nil || json.Unmarshal(text, &stored) != nil || len(stored.Earlier) >= 2*rememberedOutcomes {
			t.Fatalf("%s, %v", text, err)
		}
		return stored
	}
	for behind := 1; behind < 100; behind++ {
		for ahead := behind; ahead/20 < behind/20+rememberedOutcomes; ahead += 3 {
			outcome := agree([]hostReport{upTo("x", ahead), upTo("y", behind)})
			if got, want := fmt.Sprint(outcome.Bound, outcome.Assignment), fmt.Sprintf("%d map[x:%d y:%[2]d]", behind, behind/20); got != want {
				t.Fatalf("after %d and %d verdicts: got %s, want %s", ahead, behind, got, want)
			}
		}
	}
}

// Workers of two versions share runs during an upgrade, so a report of format 1 must keep its meaning.
func TestReportOfFormat1StaysReadable(t *testing.T) {
	const sample = `{"Outcome":{"Sequence":2,"Final":true,"Status":"feasible","Reason":"memory","Cost":1.5,"Bound":1,"Assignment":{"x":"on"}},
		"Stats":{"Agents":3,"UtilRows":4},"Earlier":[{"Sequence":1}],"StopReason":"time","Crowded":true}`
	var r hostReport
	err := json.Unmarshal([]byte(sample), &r)
	o := r.Outcome
	got := fmt.Sprintln(o.Sequence, o.Final, o.Status, o.Reason, o.Cost, o.Bound, o.Assignment, r.Stats.Agents, r.Stats.UtilRows, len(r.Earlier), r.StopReason, r.Crowded)
	if want := "2 true feasible memory 1.5 1 map[x:on] 3 4 1 time true\n"; err != nil || got != want {
		t.Errorf("got %s%v", got, err)
	}
}
