package bench

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/dcop"
	"github.com/cecdpop/cecdpop/internal/display"
)

func TestASweepsFirstListIsItsAxis(t *testing.T) {
	got, err := Sweep(" random --variables 5,10  --unplanted=false,true")
	want := "[{random --variables X --unplanted=false variables [{5 [random --variables 5 --unplanted=false]  } {10 [random --variables 10 --unplanted=false]  }]} " +
		"{random --variables X --unplanted=true variables [{5 [random --variables 5 --unplanted=true]  } {10 [random --variables 10 --unplanted=true]  }]}]"
	if err != nil || fmt.Sprint(got) != want {
		t.Errorf("got %v, %v", got, err)
	}
	for _, wrong := range []string{"", "grid --rows 1,1", "grid --rows 1,", "grid --seed=2", "grid" + strings.Repeat(" --rows 1,2", 20)} {
		if _, err := Sweep(wrong); err == nil {
			t.Errorf("%q is taken", wrong)
		}
	}
}

// The ranks are those of the printed tables of the sign test.
func TestIntervalsAreThoseOfTheTables(t *testing.T) {
	for count, want := range map[int]string{5: "{3 NaN NaN}", 6: "{3.5 1 6}", 10: "{5.5 2 9}", 30: "{15.5 10 21}", 100: "{50.5 40 61}"} {
		var values []float64
		for value := count; value > 0; value-- {
			values = append(values, float64(value))
		}
		if got := fmt.Sprint(median(values)); got != want {
			t.Errorf("of %d: got %s, want %s", count, got, want)
		}
	}
	if got := timed(1, 1, 1, 1, 1, 1, 1, 1, 0, 0).solved(); fmt.Sprintf("%.3f", got) != "{0.800 0.490 0.943}" {
		t.Errorf("8 of 10: got %v", got)
	}
}

func optimal(cost int64, seconds float64) *agentd.Result {
	total := new(dcop.Whole(cost))
	return &agentd.Result{
		Status: agentd.Optimal, Objective: dcop.Minimize, Cost: total, Bound: total, Seconds: seconds,
		History: []agentd.Point{{Seconds: seconds / 2, Cost: new(dcop.Whole(cost + 10))}, {Seconds: seconds, Cost: total, Bound: total}},
	}
}

// timed has a proved run for each time, and a stopped one for each zero.
func timed(times ...float64) (p Point) {
	for _, seconds := range times {
		run := optimal(7, seconds)
		if seconds == 0 {
			run = &agentd.Result{Status: agentd.Unknown}
		}
		p.Runs = append(p.Runs, Trial{Result: run})
	}
	return p
}

func TestARunThatMetALimitCountsAsTheLargestAndTheWorst(t *testing.T) {
	p, metrics := timed(3, 0, 1, 0, 2), Plan{}.metrics()
	early, _ := p.totals(1)
	later, bound := p.totals(2)
	if p.effort(metrics[0]).value != 3 || !math.IsInf(early.value, 1) || later.value != 17 || !math.IsInf(bound.value, -1) || p.cost().value != 7 {
		t.Errorf("got %v, %v, %v, %v and %v", p.effort(metrics[0]), early, later, bound, p.cost())
	}
	if got := number(timed(1, 0).effort(metrics[0]).value); got != "" {
		t.Errorf("a point that is half lost has the median %s", got)
	}
}

func TestContradictionsAreFound(t *testing.T) {
	feasible := func(cost, bound int64) *agentd.Result {
		return &agentd.Result{Status: agentd.Feasible, Objective: dcop.Minimize, Cost: new(dcop.Whole(cost)), Bound: new(dcop.Whole(bound))}
	}
	for other, faults := range map[*agentd.Result]int{
		optimal(7, 2): 0, feasible(9, 7): 0, {Status: agentd.Unknown}: 0,
		optimal(8, 1): 1, optimal(6, 1): 1, feasible(6, 0): 1, feasible(9, 8): 1, {Status: agentd.Infeasible}: 1, {Status: Failed}: 1,
	} {
		if got := faultsAt([]Point{timed(1), {Runs: []Trial{{Result: other}}}}, 0, "x"); len(got) != faults {
			t.Errorf("7 against %s: got %q", claim(other), got)
		}
	}
}

func planOf(t *testing.T, sweep string, seeds int, algorithms ...string) Plan {
	experiments, err := Sweep(sweep)
	if err != nil {
		t.Fatal(err)
	}
	return Plan{Experiments: experiments, Algorithms: algorithms, Seeds: seeds, Timeout: time.Second, MaxMemory: 1024, Latencies: []time.Duration{0}}
}

// runWith counts the runs. Those of "weak" are stopped from the value 2 on, and the one after the last allowed is an error.
// An algorithm makes as many checks, and sends as many messages in a row, as its name has letters.
func runWith(t *testing.T, plan Plan, path string, allowed int) (outcome Outcome, runs int, err error) {
	journal, err := OpenJournal(path)
	if err != nil {
		return outcome, 0, err
	}
	defer func() { err = errors.Join(err, journal.Close()) }()
	outcome, err = Run(t.Context(), plan, journal, func(_ context.Context, task Task) (*agentd.Result, error) {
		if runs == allowed {
			return nil, context.Canceled
		}
		runs++
		if task.Algorithm == "weak" && task.Setting.X != "1" {
			return &agentd.Result{Status: agentd.Unknown, Reason: "=limit"}, nil
		}
		result, letters := optimal(-int64(task.Seed), float64(task.Seed)), int64(len(task.Algorithm))
		result.Stats = agentd.Stats{NCCC: letters * int64(task.Seed), SimulatedSeconds: 1 + float64(letters)*task.Latency.Seconds(), MaxMessageBytes: 1000 / letters}
		return result, nil
	}, func(Step) {})
	return outcome, runs, err
}

func TestAPlanGoesOnWhereItStopped(t *testing.T) {
	path, plan := filepath.Join(t.TempDir(), "runs.jsonl"), planOf(t, "grid --rows 1,2", 3, "a", "b")
	if outcome, runs, err := runWith(t, plan, path, 5); !errors.Is(err, context.Canceled) || runs != 5 || outcome.Done != 5 {
		t.Fatalf("got %d runs, %v", runs, err)
	}
	whole, _ := os.ReadFile(path)
	if err := os.WriteFile(path, whole[:len(whole)-20], 0o600); err != nil { // as a crash would leave it
		t.Fatal(err)
	}
	for _, want := range []int{8, 0} {
		if outcome, runs, err := runWith(t, plan, path, -1); err != nil || runs != want || outcome.Done != 12 {
			t.Fatalf("got %d runs and %v, want %d", runs, err, want)
		}
	}
	plan.Timeout *= 2
	if _, runs, err := runWith(t, plan, path, -1); err != nil || runs != 12 {
		t.Errorf("under another limit: got %d runs, %v", runs, err)
	}
}

func TestAJournalOfFormat1OpensAndAnyOtherFileIsLeftAlone(t *testing.T) {
	const sample = `{"format":1,"problem":"grid","seed":1,"algorithm":"a","timeout":1,"max_memory":1024,` +
		`"result":{"format":1,"status":"optimal","objective":"min","cost":4,"bound":4,"algorithm":"auto","seconds":0.5,"stats":{"messages":9}}}` + "\n"
	for contents, want := range map[string]string{
		sample: "", sample + `{"format":2}` + "\n": ":2: the line has format 2", "my notes": ":1: the line is not", sample + "{}\n": ":2: the line is not",
	} {
		path := filepath.Join(t.TempDir(), "runs.jsonl")
		if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
		outcome, runs, err := runWith(t, planOf(t, "grid", 1, "a"), path, -1)
		if after, _ := os.ReadFile(path); runs > 0 || string(after) != contents || (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), path+want) {
			t.Errorf("%q: got %d runs, %v", contents, runs, err)
		}
		var table bytes.Buffer
		if err == nil && (outcome.WriteRuns(&table) != nil || !strings.Contains(table.String(), ",0.5,9,0,0,,,,")) { // it has no checks, and not 0
			t.Errorf("got %s", &table)
		}
	}
}

func TestALostSeriesIsSkippedOnlyIfAsked(t *testing.T) {
	plan := planOf(t, "grid --rows 1,2,3", 12, "strong", "weak")
	for skips, want := range map[bool]int{false: 72, true: 36 + 12 + lostLead} {
		plan.SkipLost = skips
		if outcome, runs, err := runWith(t, plan, filepath.Join(t.TempDir(), "j"), -1); err != nil || runs != want || outcome.Done+outcome.Skipped != 72 {
			t.Errorf("skipping %v: got %d runs, %v", skips, runs, err)
		}
	}
}

func TestOnlyFinishedRunsAreRepeatedAtFurtherLatencies(t *testing.T) {
	path, plan := filepath.Join(t.TempDir(), "j"), planOf(t, "grid --rows 1,2", 2, "a", "weak")
	if _, runs, err := runWith(t, plan, path, -1); err != nil || runs != 8 {
		t.Fatalf("got %d runs, %v", runs, err)
	}
	plan.Latencies = []time.Duration{0, time.Second, time.Minute}
	var unfinished bytes.Buffer
	outcome, _, _ := runWith(t, plan, path, 3)
	if err := outcome.WriteTables(&unfinished); err != nil || !strings.Contains(unfinished.String(), "5 runs still to do") { // all but the first, and the two that met their limit
		t.Errorf("after three repeats: got %s, %v", &unfinished, err)
	}
	outcome, runs, err := runWith(t, plan, path, -1)
	var points, tables bytes.Buffer
	if err := errors.Join(err, outcome.WritePoints(&points), outcome.WriteTables(&tables)); err != nil || runs != 2*6-3 {
		t.Fatalf("got %d runs, %v", runs, err)
	}
	if text := points.String(); !strings.Contains(text, ",simulated_seconds_1m0s,") || !strings.Contains(text, ",6,,,1,,,5,,,241,,,250,,\n") {
		t.Errorf("got %s", text)
	}
	for _, want := range []string{"| `grid --rows X` | `2` | `1` |\n", "| `grid --rows X` | `weak` | 2 | 0.25 | 1.0 | 0.40 | 0.25 | 4.0 |\n"} {
		if !strings.Contains(tables.String(), want) {
			t.Errorf("%q is not in\n%s", want, &tables)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	plan := planOf(t, "grid --rows 1,2", 6, "a", "weak")
	plan.Experiments[0].Name = "=cmd|' /C calc'!A0;@SUM(1)\n<script>"
	outcome, _, err := runWith(t, plan, filepath.Join(t.TempDir(), "j"), -1)
	var runs, points, page bytes.Buffer
	if err := errors.Join(err, outcome.WriteRuns(&runs), outcome.WritePoints(&points), outcome.WritePage(&page)); err != nil {
		t.Fatal(err)
	}
	if got, want := code("a|`b`\n"), "`` a\\|`b`"+display.Text("\n")+" ``"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	records, err := csv.NewReader(&runs).ReadAll()
	if first, last := records[1], records[24]; err != nil || !strings.HasPrefix(first[0], "'=cmd") || !strings.Contains(first[0], ";'@SUM") ||
		strings.Contains(first[0], "\n") || first[6] != "-1" || last[len(last)-1] != "'=limit" {
		t.Errorf("got %q and %q, %v", first, last, err)
	}
	if !strings.Contains(points.String(), ",rows,1,a,6,6,-3.5,-6,-1,3.5,1,6,") {
		t.Errorf("got %s", &points)
	}
	if text := page.String(); strings.Contains(text, "<script") || strings.Contains(text, "NaN") || strings.Contains(text, "Inf") || !strings.Contains(text, "best total and bound, rows 2") {
		t.Errorf("got %s", text)
	}
}
