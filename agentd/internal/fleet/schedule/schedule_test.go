package schedule

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd/internal/fleet/roster"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/runstore"
	"github.com/cecdpop/cecdpop/agentd/internal/fleet/shard"
)

// newRun returns a run of six even shards, which is queued, or running on the named workers. Names sort as runs came.
func newRun(name string, change func(*runstore.Run), hosts ...string) *runstore.Run {
	run := &runstore.Run{
		Name: name, ID: name, State: runstore.Queued, Spec: runstore.Spec{MaxAttempts: 2},
		Shards: slices.Repeat([]shard.Weight{{Agents: 1, Load: 1}}, 6),
	}
	for _, host := range hosts {
		run.State, run.Attempt, run.Hosts = runstore.Running, 1, append(run.Hosts, runstore.Host{Worker: host, Name: host})
	}
	if change != nil {
		change(run)
	}
	return run
}

func TestDecide(t *testing.T) {
	members := []roster.Member{
		{ID: "a", Name: "a", Ready: true, MaxRuns: 1, Budget: 30},
		{ID: "b", Name: "b", Ready: true, MaxRuns: 2, Budget: 20, RunFormat: runstore.SumsFormat},
		{ID: "draining", Ready: true, Draining: true, MaxRuns: 9},
		{ID: "cut off", MaxRuns: 9},
	}
	alone := func(run *runstore.Run) { run.Alone = true }
	late := func(by time.Duration) func(*runstore.Run) {
		return func(run *runstore.Run) { run.Deadline = time.Now().Add(-by) }
	}
	for name, test := range map[string]struct {
		runs []*runstore.Run
		want string
	}{
		"runs spread, and queue in order": {
			[]*runstore.Run{newRun("3", nil), newRun("1", nil), newRun("2", nil)},
			"1 running #1 on a:3 b:3 in 20; 2 running #1 on b:6 in 20; 3 queued " + noRoom,
		},
		"a run of one shard takes the least busy worker, and its own budget": {
			[]*runstore.Run{newRun("1", nil, "b"), newRun("2", func(run *runstore.Run) { run.Shards, run.Spec.MaxMemory = run.Shards[:1], 25 })},
			"2 running #1 on a:1 in 25",
		},
		"nothing changes for a healthy run or a known reason": {
			[]*runstore.Run{newRun("1", nil, "a", "b", "draining"), newRun("2", nil, "b", "cut off"), newRun("3", func(run *runstore.Run) { run.Reason = noRoom })},
			"",
		},
		"a run that lost a worker starts again before later ones": {
			[]*runstore.Run{newRun("1", nil, "a", "lost"), newRun("2", nil)},
			"1 running #2 on a:3 b:3 in 20; 2 running #1 on b:6 in 20",
		},
		"a run with sums takes only workers that read them": {
			[]*runstore.Run{newRun("1", func(run *runstore.Run) { run.Format = runstore.SumsFormat })},
			"1 running #1 on b:6 in 20",
		},
		"a run that no worker reads holds up no other": {
			[]*runstore.Run{newRun("1", func(run *runstore.Run) { run.Format, run.Alone = runstore.SumsFormat+1, true }), newRun("2", nil)},
			"1 queued " + noReader + "; 2 running #1 on a:3 b:3 in 20",
		},
		"attempts are bounded": {
			[]*runstore.Run{newRun("1", func(run *runstore.Run) { run.Losses = 1 }, "lost")},
			`1 failed worker "lost" was lost in attempt 1`,
		},
		"a run waits to be alone, and is not overtaken": {
			[]*runstore.Run{newRun("1", nil, "a", "b"), newRun("2", alone), newRun("3", nil)},
			"2 queued " + noQuiet + "; 3 queued " + behind,
		},
		"it does not wait for a run that never ends, and keeps others out": {
			[]*runstore.Run{newRun("1", func(run *runstore.Run) { run.Spec.Follow = true }, "b"), newRun("2", alone), newRun("3", nil)},
			"2 running #1 on a:3 b:3 in 20; 3 queued " + noRoom,
		},
		"hosts get time to report at the deadline": {
			[]*runstore.Run{newRun("1", late(0), "a"), newRun("2", late(0)), newRun("3", late(2*StopGrace), "b")},
			"2 done the time limit was reached while it waited for a worker; 3 done the time limit was reached, and its workers did not report",
		},
	} {
		var lines []string
		for _, run := range Decide(test.runs, members, func(worker string) bool { return worker == "lost" }) {
			line := fmt.Sprint(run.Name, " ", run.State, " ", run.Reason)
			if run.State == runstore.Running {
				line += fmt.Sprintf("#%d on", run.Attempt)
				for _, host := range run.Hosts {
					line += fmt.Sprintf(" %s:%d", host.Name, host.Agents)
				}
				line += fmt.Sprint(" in ", run.Budget)
			}
			lines = append(lines, line)
		}
		if got := strings.Join(lines, "; "); !strings.HasPrefix(got, test.want) || test.want == "" && got != "" {
			t.Errorf("%s:\n got %s\nwant %s", name, got, test.want)
		}
	}
}
