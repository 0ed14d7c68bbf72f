package blackbox

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

func TestBenchRunsWhatGenAndSolveWouldAndOnlyOnce(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	bench := []string{"bench", harness.Repo(t, "examples", "coloring.yaml"), "--gen", "ising --rows 2,3 --columns 3", "--algo", "cec,dpop", "--algo", "auto --gap 50", "--seeds", "2", "--out", out, "--latency", "0,1h"}
	var journals []string
	for range 2 {
		if output := harness.Run(t, bench...); output.Code != 0 || !strings.HasPrefix(output.Stdout, "18 runs. See ") {
			t.Fatalf("got %v", output)
		}
		journal, _ := os.ReadFile(filepath.Join(out, "runs.jsonl"))
		journals = append(journals, string(journal))
	}
	table, _ := os.ReadFile(filepath.Join(out, "runs.csv"))
	records, err := csv.NewReader(strings.NewReader(string(table))).ReadAll()
	if err != nil || len(records) != 19 || journals[0] != journals[1] {
		t.Fatalf("got %q, %v", records, err)
	}
	seconds, err := strconv.ParseFloat(records[1][max(0, slices.Index(records[0], "simulated_seconds_1h0m0s"))], 64)
	if err != nil || seconds < 3600 {
		t.Errorf("the latency has not reached the runs: %q", records[:2])
	}
	problem := harness.Run(t, "gen", "ising", "--rows", "3", "--columns", "3", "--seed", "2").Stdout
	want := "ising --rows X --columns 3,rows,3,dpop,2,optimal," + harness.Decode[agentd.Result](t, harness.Pipe(t, problem, "solve", "-", "--json"), 0).Cost.String() + ","
	if !strings.Contains(string(table), want) {
		t.Errorf("no line begins with %s in\n%s", want, table)
	}
}

func TestBenchSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	for arguments, want := range map[string]struct {
		code int
		text string
	}{
		"--gen|grids":                        {2, "name a kind of problem"},
		"--gen|grid --rows 2,0":              {2, "the number of rows is 0"},
		"--gen|grid|--algo|cec,dpo":          {2, `--algo "dpo"`},
		"--gen|grid|--algo|auto --timeout 1": {2, "--timeout cannot differ"},
		"--gen|grid|--seeds|0":               {2, "--seeds"},
		"--gen|grid|--latency|1ms,1000us":    {2, "--latency 1ms"},
		"missing.yaml":                       {1, "missing.yaml"},
		"--gen|grid|--algo|cec --root none":  {1, "cec --root none failed: "},
	} {
		output := harness.Run(t, append(strings.Split("bench|"+arguments, "|"), "--out", t.TempDir())...)
		if output.Code != want.code || !strings.Contains(output.Stderr, want.text) {
			t.Errorf("%s: got %v", arguments, output)
		}
	}
}
