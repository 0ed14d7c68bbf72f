package blackbox

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/tests/internal/harness"
	"github.com/cecdpop/cecdpop/tests/internal/sums"
)

var fuse = sums.Fuse{Appliances: 40, Agents: 7, Limits: []int{60, 25}}

func requireOptimum(t *testing.T, result *agentd.Result, want string) {
	t.Helper()
	if result.Status != agentd.Optimal || result.Cost.String() != want {
		t.Fatalf("got %s %v (%s), want the optimum %s", result.Status, result.Cost, result.Reason, want)
	}
}

func requireNothingHidden(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if before, after, found := strings.Cut(text, sums.HiddenMark); found {
			t.Errorf("a hidden variable shows: %s%s%.40s", before[max(0, len(before)-60):], sums.HiddenMark, after)
		}
	}
}

func TestEveryAlgorithmSolvesALongSumAndHidesItsTotals(t *testing.T) {
	path := writeFile(t, "fuse.yaml", fuse.YAML())
	for _, algorithm := range agentd.Algorithms() {
		t.Run(string(algorithm), func(t *testing.T) {
			report := filepath.Join(t.TempDir(), "report.html")
			output := harness.Run(t, "solve", path, "--json", "--algo", string(algorithm), "--report", report)
			result := decode(t, output)
			requireOptimum(t, result, fuse.Optimum(60))
			checkPrice(t, path, result)
			if len(result.Assignment) != fuse.Appliances || result.Stats.Agents != fuse.Agents {
				t.Errorf("%d values and %d agents", len(result.Assignment), result.Stats.Agents)
			}
			mustContain(t, readFile(t, report), ">x39<", "<svg")
			requireNothingHidden(t, output.Stdout, output.Stderr, readFile(t, report),
				succeed(t, "plan", path, "--algo", string(algorithm), "--json"), succeed(t, "plan", path, "--algo", string(algorithm), "--dot"))
		})
	}
	requireOptimum(t, solve(t, path, "--set", "limit=25"), fuse.Optimum(25))
}

func TestWideSumsGetAnAnswerFromAutoAndAReasonFromTheOthers(t *testing.T) {
	path := writeFile(t, "servers.yaml", sums.Servers(48))
	report := filepath.Join(t.TempDir(), "report.html")
	result := solve(t, path, "--gap", "20", "--report", report)
	if result.Cost == nil || result.Bound == nil || result.Bound.Compare(*result.Cost) > 0 || result.Stats.Agents != 48 {
		t.Fatalf("got %+v", result)
	}
	checkPrice(t, path, result)
	mustContain(t, readFile(t, report), "proved bound")
	for _, algorithm := range agentd.Algorithms()[1:] {
		stopped := solve(t, path, "--algo", string(algorithm), "--max-memory", "1MiB")
		if stopped.Status != agentd.Unknown {
			t.Errorf("%s ends %s", algorithm, stopped.Status)
		}
		mustContain(t, stopped.Reason, "auto")
		requireNothingHidden(t, stopped.Reason)
	}
}

func TestPlanCountsRunningTotalsAndNamesPricedSums(t *testing.T) {
	path := writeFile(t, "fuse.yaml", fuse.YAML())
	mustContain(t, succeed(t, "plan", path), "a sum has running totals", "Whole tables fit")
	type planned struct {
		Trees []struct {
			Width int
			Cells float64
		}
	}
	tree := harness.Decode[planned](t, harness.Run(t, "plan", path, "--algo", "dpop", "--json"), 0).Trees[0]
	stats := solve(t, path, "--algo", "dpop").Stats
	if tree.Width != stats.Width || tree.Cells < float64(stats.UtilRows) {
		t.Errorf("the plan is %+v, but the run had the width %d and sent %d rows", tree, stats.Width, stats.UtilRows)
	}
	wide := succeed(t, "plan", writeFile(t, "servers.yaml", sums.Servers(48)), "--algo", "auto")
	mustContain(t, wide, "too wide for 8 sums (server0, ", "--timeout")
}

func TestCheckCountsSumsAndNamesABrokenOne(t *testing.T) {
	path := writeFile(t, "fuse.yaml", fuse.YAML())
	mustContain(t, succeed(t, "check", path), "1 sum among them")
	var allOn strings.Builder
	for i := range fuse.Appliances {
		fmt.Fprintf(&allOn, "x%d: 1\n", i)
	}
	mustContain(t, harness.Background(t, "check", path, "--assignment", writeFile(t, "on.yaml", allOn.String())).Exits(3).Stdout, "forbidden by fuse")
}

func TestConvertKeepsASumOrSaysWhyNot(t *testing.T) {
	path, folder := writeFile(t, "fuse.yaml", fuse.YAML()), t.TempDir()
	for _, name := range []string{"again.yaml", "fuse.xml", "back.yaml"} {
		out := filepath.Join(folder, name)
		succeed(t, "convert", path, out)
		requireOptimum(t, solve(t, out), fuse.Optimum(60))
		path = out
	}
	mustContain(t, readFile(t, filepath.Join(folder, "fuse.xml")), "global:weightedSum")
	harness.Background(t, "convert", path, filepath.Join(folder, "fuse.wcsp")).Exits(1, `wcsp cannot hold constraint "fuse"`, "YAML holds every sum")

	small := sums.Fuse{Appliances: 14, Agents: 2, Limits: []int{20}}
	succeed(t, "convert", writeFile(t, "small.yaml", small.YAML()), filepath.Join(folder, "small.wcsp"))
	requireOptimum(t, solve(t, filepath.Join(folder, "small.wcsp")), small.Optimum(20))
}

func TestTenThousandTermsGoThroughEveryCommand(t *testing.T) {
	long := sums.Fuse{Appliances: 10_000, Agents: 4, Limits: []int{12}}
	path, folder := writeFile(t, "long.yaml", long.YAML()), t.TempDir()
	mustContain(t, succeed(t, "check", path), "over up to 10,001 variables")
	mustContain(t, succeed(t, "split", path, "--out", folder), "4 parts")
	mustContain(t, succeed(t, "plan", path, "--algo", "auto", "--timeout", "0"), "sum")
	for _, name := range []string{"again.yaml", "long.xml"} {
		succeed(t, "convert", path, filepath.Join(folder, name))
		mustContain(t, succeed(t, "check", filepath.Join(folder, name)), "1 sum among them")
	}
	requireOptimum(t, solve(t, path), long.Optimum(12))

	long.Agents = long.Appliances
	harness.Background(t, "split", writeFile(t, "long.yaml", long.YAML()), "--out", folder).Exits(1, `constraint "fuse"`, "--distribution")
}
