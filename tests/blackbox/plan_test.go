package blackbox

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/agentd"
)

func TestPlanPredictsWhatSolveDoes(t *testing.T) {
	path := generate(t, "random --variables 9 --domain 3 --hard 0")
	var plan struct {
		Trees []struct {
			Algorithm     string
			Width, Height int
			Cells         float64
			Largest       struct{ Cells float64 }
		}
	}
	if err := json.Unmarshal([]byte(succeed(t, "plan", path, "--json")), &plan); err != nil || len(plan.Trees) != len(agentd.Algorithms()) {
		t.Fatalf("%+v, %v", plan, err)
	}
	for _, tree := range plan.Trees {
		stats := solve(t, path, "--algo", tree.Algorithm).Stats
		if tree.Width != stats.Width || tree.Height != stats.Height || int64(tree.Cells) != stats.UtilRows || int64(tree.Largest.Cells) != stats.MaxUtilRows {
			t.Errorf("planned %+v, but the run had %+v", tree, stats)
		}
	}
}

func TestPlanAdvises(t *testing.T) {
	mustContain(t, succeed(t, "plan", triangle), "sends the largest table", "fit the budget")
	mustContain(t, succeed(t, "plan", hopeless(t), "--max-memory", "1GiB"), "over budget", "search with bounds")
	mustContain(t, succeed(t, "plan", infeasible), "auto: no tree: the problem is infeasible")

	penalties := writeFile(t, "penalties.yaml", strings.ReplaceAll(readFile(t, triangle), "float('inf')", "10000"))
	mustContain(t, succeed(t, "plan", penalties), "--hard-at=10000", "The optimum stays the same")
	if advice := succeed(t, "plan", penalties, "--hard-at=10000"); strings.Contains(advice, "--hard-at") {
		t.Errorf("the advice outlives taking it:\n%s", advice)
	}
}

func TestPlanWritesDOT(t *testing.T) {
	dot := succeed(t, "plan", triangle, "--algo", "cec", "--root", "hall", "--dot")
	mustContain(t, dot, "digraph", `n0 [label="hall"];`, "n0 -> n1;", "n0 -> n2;", "style=dashed")
}
